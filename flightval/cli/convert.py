"""``flightval convert``."""


def command() -> None:
    """convert."""
