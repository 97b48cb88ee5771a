import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval.core.errors import InputError
from flightval.core.values import Series
from flightval.models.orbit_spin.lines import strongest_lines

TIME_S = np.linspace(0, 10, 1001)


@given(st.floats(1, 10), st.floats(1, 20), st.floats(0.01, 0.9), st.floats(0, 6))
def test_two_sinusoids_on_an_offset(first_hz, apart_hz, weaker, phase):
    turns = 2 * np.pi * TIME_S
    values = 7 + np.cos(first_hz * turns + phase) + weaker * np.sin((first_hz + apart_hz) * turns)
    found = strongest_lines(Series(TIME_S, values, "m"), 3)["modes"]
    assert [mode.frequency_hz for mode in found.modes] == pytest.approx(
        [first_hz, first_hz + apart_hz], abs=1e-3
    )
    assert [mode.amplitude for mode in found.modes] == pytest.approx([1, weaker], rel=0.01)
    assert [(problem.kind, problem.count) for problem in found.problems] == [("too few lines", 1)]


@pytest.mark.parametrize("level", [0.0, 3.3])
def test_a_constant_has_no_line(level):
    assert not strongest_lines(Series(TIME_S, np.full(1001, level), "m"), 1)["modes"].modes


def test_an_uneven_record_is_refused():
    with pytest.raises(InputError, match="uneven"):
        strongest_lines(Series(TIME_S**2, np.sin(TIME_S), "m"), 1)
