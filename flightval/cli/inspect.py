"""``flightval inspect``."""


def command() -> None:
    """inspect."""
