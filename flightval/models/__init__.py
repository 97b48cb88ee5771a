"""From the system description to predictions."""
