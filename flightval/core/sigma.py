"""A standard uncertainty as people write it."""

from flightval.core.errors import InputError, located
from flightval.core.units import parse_quantity, split_quantity


def relative_sigma(written: object) -> float | None:
    """The share of its value that "5 %" stands for; None for a sigma with a unit."""
    number, unit = split_quantity(written)
    return number / 100 if unit in ("%", "percent") else None


def parse_sigma(written: object, value: float | None, unit: str) -> float:
    """Read "500 N", or "5 %" of `value`, as a number in `unit`."""
    with located("sigma"):
        if split_quantity(written)[0] < 0:
            raise InputError(f"{written!r} is negative")
        if (share := relative_sigma(written)) is None:
            return parse_quantity(written, unit, difference=True)
        if value is None:
            raise InputError("per cent needs a number beside it; give this sigma a unit")
        return abs(value) * share
