import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flightval import InputError
from flightval.core.values import Series
from flightval.reconstruct.spool import spool_length

TIME_S = np.arange(0, 130, 0.05)
RUN_S = (TIME_S - 5).clip(0, 100)
TURNS = 20 * RUN_S - 0.1 * RUN_S**2  # 1,200 rpm at first, so over a turn between samples
LAYERS = {"layer_turns": (400, 350, 300), "layer_lengths_m": (120, 70, 30)}
LENGTH_M = np.interp(TURNS, [0, 400, 750, 1050], [0, 120, 190, 220])


def counter(per_turn, wrap=None, offset=0.37, lost=slice(0)):
    counts = np.floor((TURNS + offset) * per_turn) % (wrap or np.inf)
    counts[lost] = np.nan
    return Series(TIME_S, counts, "")


def error_m(length):
    return length.values - np.interp(length.time_s, TIME_S, LENGTH_M)


def test_the_layers_set_the_length():
    found = spool_length(counter(6), 6, **LAYERS)
    assert abs(error_m(found["length"])).max() < 0.3 / 6
    assert found["final_length"].value == pytest.approx(215, abs=0.02)
    assert found["peak_rate"].value == pytest.approx(1200, rel=0.01)
    assert found["peak_speed"].value == pytest.approx(6, rel=0.01)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0, 1), st.floats(0, 1), st.sampled_from([64, 256, 4096]), st.integers(3, 12))
def test_the_encoder_is_placed_by_the_counter_wherever_their_zeros_lie(a, b, wrap, per_turn):
    coarse, fine = counter(per_turn, wrap, a, slice(500, 530)), counter(4096, 4096, b)
    length = spool_length(coarse, per_turn, wrap=wrap, encoder=fine, **LAYERS)["length"]
    assert abs(error_m(length)).max() < 0.3 / 4096
    assert "coarse count" not in [each.kind for each in length.problems]


def test_a_wild_count_is_dropped_and_a_long_drop_out_reported():
    counts = counter(6, 256, lost=slice(500, 580)).values.copy()
    counts[900] = (counts[900] + 128) % 256
    length = spool_length(Series(TIME_S, counts), 6, wrap=256, **LAYERS)["length"]
    assert abs(error_m(length)).max() < 0.3 / 6
    found = {each.kind: each.count for each in length.problems}
    assert found == {"missing": 80, "wild count": 1, "wraps guessed": 1}


def test_mistakes_are_named():
    with pytest.raises(InputError, match="if it wraps, give that count as 'wrap'"):
        spool_length(counter(6, 4096), 6, **LAYERS)
    with pytest.raises(InputError, match=r"the layers hold 0 to 1050\.0"):
        spool_length(counter(6), 4, **LAYERS)
    with pytest.raises(InputError, match="the encoder does not follow the counter"):
        spool_length(counter(6), 6, encoder=counter(-4096, 4096), **LAYERS)
    with pytest.raises(InputError, match="one number for all"):
        spool_length(counter(6), 6, (1, 2), (1, 2, 3))
