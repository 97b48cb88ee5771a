"""Gravity and the Earth's frames."""
