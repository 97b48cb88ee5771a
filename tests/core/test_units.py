import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval import InputError
from flightval.core.units import convert, parse_quantity


@pytest.mark.parametrize(
    ("written", "unit", "expected"),
    [
        ("1.174 km", "m", 1174),
        ("2 ft", "m", 0.6096),
        ("5 %", "", 0.05),
        (0.3, "", 0.3),
        ("60 rpm", "Hz", 1),
        ("1 Hz", "rad/s", math.tau),
        ("180 °/s", "Hz", 0.5),
        ("116.2 N·m²", "N m2", 116.2),
        ("−3 µT", "nT", -3000),
        ("20 °C", "K", 293.15),
        ("2 kgf", "N", 19.6133),
        ("1e3m", "km", 1),
    ],
)
def test_quantities(written, unit, expected):
    assert parse_quantity(written, unit) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("written", "unit", "says"),
    [
        ("3 kg", "m", "wrong unit"),
        (1174, "m", "needs a unit"),
        ("1,5 m", "m", "decimal point"),
        ("1 174 m", "m", "thousands"),
        ("3 1/s", "rad/s", "wrong unit"),
        ("3 furlongz", "m", "not a unit"),
        ("1e999 m", "m", "too large"),
        (True, "", "not a number"),
        ("nan m", "m", "not a number"),
    ],
)
def test_refusals(written, unit, says):
    with pytest.raises(InputError, match=says):
        parse_quantity(written, unit)


def test_a_difference_of_temperature_takes_no_offset():
    assert convert(2.0, "deg_C", "K", difference=True) == pytest.approx(2)


@given(st.text(max_size=30))
def test_any_text_is_a_finite_number_or_a_clear_error(text):
    try:
        value = parse_quantity(f"2 {text}", "m")
    except InputError:
        return
    assert math.isfinite(value)
