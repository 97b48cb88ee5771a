"""``flightval modes``."""


def command() -> None:
    """modes."""
