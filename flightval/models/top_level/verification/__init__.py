"""Steps that check the top-level model against what is known exactly."""
