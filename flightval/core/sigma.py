"""A standard uncertainty as people write it."""

from flightval.core.errors import InputError, located
from flightval.core.units import parse_quantity, split_quantity


def parse_sigma(written: object, value: float | None, unit: str) -> float:
    """Read "500 N", or "5 %" of `value`, as a number in `unit`."""
    with located("sigma"):
        number, given = split_quantity(written)
        if number < 0:
            raise InputError(f"{written!r} is negative")
        if given != "%":
            return parse_quantity(written, unit, difference=True)
        if value is None:
            raise InputError("per cent needs a number beside it; give this sigma a unit")
        return abs(value) * number / 100
