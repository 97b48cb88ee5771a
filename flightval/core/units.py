"""Units at the edge: users write "1174 m", astropy checks it, kernels get a bare float.

Values carry their unit as text. "" is a pure number, and None is a unit that nobody stated.
"""

import math
import re
import unicodedata
import warnings
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np

from flightval.core.errors import InputError

Numbers = TypeVar("Numbers", float, np.ndarray)

_LONGEST_UNIT = 80
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
# Spellings that astropy lacks. Only whole words are replaced.
_SPELLINGS = {
    "°C": "deg_C",
    "degC": "deg_C",
    "°F": "deg_F",
    "degF": "deg_F",
    "°": "deg",
    "degrees": "deg",
    "radians": "rad",
    "sec": "s",
    "secs": "s",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
    "days": "d",
    "meters": "m",
    "metre": "m",
    "metres": "m",
    "feet": "ft",
    "volts": "V",
    "counts": "count",
    "gauss": "G",
    "hz": "Hz",
    "rev": "cycle",
    "turn": "cycle",
    "turns": "cycle",
}


@cache
def _extra_units() -> list[Any]:
    from astropy import units as u

    gravity = 9.80665 * u.m / u.s**2
    return [
        *(getattr(u.imperial, name) for name in ("ft", "inch", "mi", "nmi", "lb", "lbf", "psi")),
        u.imperial.deg_F,
        u.def_unit("rpm", u.cycle / u.min),
        u.def_unit("g0", gravity),
        u.def_unit("mg0", gravity / 1000),
        u.def_unit("kgf", u.kg * gravity),
        u.def_unit("mbar", u.hPa),
        u.def_unit("ppm", 1e-6 * u.one),
    ]


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Any:
    """The astropy unit that `text` names."""
    from astropy import units as u

    if len(text) > _LONGEST_UNIT:
        raise InputError(f"a unit has at most {_LONGEST_UNIT} characters; this has {len(text)}")
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("·", " ").strip()
    plain = re.sub(r"°?[A-Za-z]+|°", lambda word: _SPELLINGS.get(word[0], word[0]), plain)
    try:
        with warnings.catch_warnings(), u.add_enabled_units(_extra_units()):
            warnings.simplefilter("ignore", u.UnitsWarning)
            unit = u.Unit(plain)
    except (ValueError, TypeError, ArithmeticError):
        unit = None
    # A number in a unit is nearly always a slip: "1,5 m" or "1 174 m".
    if not isinstance(unit, u.UnitBase) or re.match(r"[-+.,\d](?<!1)|1(?!\s*/|$)", plain):
        raise InputError(f"{text!r} is not a unit; write one such as 'm', 'kg/m' or 'N m2'")
    return unit


def is_unit(text: str) -> bool:
    """Whether `text` names a unit."""
    try:
        parse_unit(text)
    except InputError:
        return False
    return True


@lru_cache(maxsize=1024)
def _scale_and_offset(source: str, target: str) -> tuple[float, float]:
    from astropy import units as u

    def in_turns(unit: Any) -> Any:
        # Hz counts turns, so it converts to rad/s or rpm. A bare 1/s could be either, and does not.
        for base, power in zip(unit.bases, unit.powers, strict=True):
            if base.name.endswith("Hz"):
                unit = unit * u.cycle**power
        return unit

    have, want = parse_unit(source), parse_unit(target)
    for a, b in ((have, want), (in_turns(have), in_turns(want))):
        if a.is_equivalent(b):
            return float(a.to(b)), 0.0
    if have.is_equivalent(want, u.temperature()):
        zero, hundred = have.to(want, np.array([0.0, 100.0]), u.temperature())
        return float(hundred - zero) / 100, float(zero)
    raise InputError(f"{_describe(source)} cannot be converted to {_describe(target)}")


def _describe(unit: str) -> str:
    if not unit:
        return "a pure number"
    kind = str(parse_unit(unit).physical_type).split("/")[0]
    return repr(unit) if kind == "unknown" else f"{unit!r} ({kind})"


def convert(
    values: Numbers, source: str | None, target: str | None, *, difference: bool = False
) -> Numbers:
    """`values` in another unit. A `difference`, such as a sigma, takes no temperature offset."""
    if source == target:
        return values
    if source is None or target is None:
        raise InputError(
            f"a value with no stated unit cannot be matched to {_describe(source or target or '')};"
            " give the channel a unit in a profile"
        )
    scale, offset = _scale_and_offset(source, target)
    return values * scale if difference or not offset else values * scale + offset


def converts(source: str | None, target: str | None) -> bool:
    """Whether two units are of one kind."""
    try:
        convert(1.0, source, target)
    except InputError:
        return False
    return True


def looks_like_quantity(text: str) -> bool:
    """Whether `text` starts with a number, as "5 %" does and "rod.modes" does not."""
    return _QUANTITY.match(text.strip().replace("−", "-")) is not None


def split_quantity(written: object) -> tuple[float, str]:
    """The number and the unit of "1174 m". A bare number has the unit ""."""
    if isinstance(written, int | float) and not isinstance(written, bool):
        written = repr(written)
    match = isinstance(written, str) and _QUANTITY.fullmatch(written.strip().replace("−", "-"))
    if not match:
        raise InputError(f'{written!r} is not a number with a unit, such as "1174 m"')
    number, unit = float(match[1]), match[2]
    if not math.isfinite(number):
        raise InputError(f"{written!r} is too large")
    if re.match(r"[,.'\d]", unit) and not re.match(r"1\s*/", unit):
        raise InputError(f"{written!r}: write a decimal point and no thousands separator")
    unit = f"1{unit}" if unit.startswith("/") else unit
    parse_unit(unit)
    return number, unit


def parse_quantity(written: object, unit: str, *, difference: bool = False) -> float:
    """What the user wrote, as a number in `unit`."""
    number, given = split_quantity(written)
    if unit and not given:
        raise InputError(f'{written!r} needs a unit, as in "{number:g} {unit}"')
    try:
        return convert(number, given, unit, difference=difference)
    except InputError as error:
        example = f'"{number:g} {unit}"' if unit else f"{number:g}"
        raise InputError(
            f"wrong unit in {written!r}: {error}; write it in the form {example}"
        ) from None
