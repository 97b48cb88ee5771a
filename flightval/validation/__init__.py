"""From two values to a verdict. Only arithmetic happens here."""
