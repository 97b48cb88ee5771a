import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval import InputError, Mode, Modes
from flightval.validation.comparison import Pair, Scope, Tolerance
from flightval.validation.modes import compare
from flightval.validation.uncertainty import Variation


def lines(*given, sigma=None, **fields):
    pairs = [each if isinstance(each, tuple) else (each, "") for each in given]
    return Modes(tuple(Mode(hz, sigma, label=label) for hz, label in pairs), **fields)


def score(predicted, measured, variations=(), **scope):
    return compare(Pair(predicted, measured), Scope(**scope), Tolerance(5, "%"), variations)


def brief(found):
    return [(item.predicted, item.pairing, item.verdict) for item in found.items]


def test_unpaired_lines_on_both_sides_are_shown():
    found = score(lines(1.01, 9.0), lines(1.0, 3.0, sigma=0.001))
    assert brief(found) == [(1.01, "frequency", "validated"), (None, "unpaired", "not validated")]
    assert [line.frequency_hz for line in found.unseen] == [9.0]


def test_a_label_wins_over_a_nearer_frequency():
    found = score(lines((1.0, "b"), (2.0, "a")), lines((1.0, "a")))
    assert brief(found) == [(2.0, "label", "not validated")]


def test_different_labels_never_pair():
    assert brief(score(lines((1.0, "b")), lines((1.0, "a")))) == [
        (None, "unpaired", "not validated")
    ]


def test_two_candidates_make_a_pair_ambiguous():
    assert brief(score(lines(0.99, 1.02), lines(1.0))) == [(0.99, "ambiguous", "inconclusive")]


def test_one_prediction_cannot_serve_two_lines():
    assert brief(score(lines(1.01), lines(1.0, 1.03))) == [
        (1.01, "ambiguous", "inconclusive"),
        (None, "unpaired", "not validated"),
    ]


def test_close_lines_that_all_have_partners_keep_their_order():
    assert brief(score(lines(1.03, 1.02), lines(1.0, 1.02))) == [
        (1.02, "frequency", "validated"),
        (1.03, "frequency", "validated"),
    ]


def test_a_near_miss_is_shown_with_its_error():
    (item,) = score(lines(1.1), lines(1.0)).items
    assert (item.verdict, item.error) == ("not validated", pytest.approx(0.1))


def test_a_line_cannot_borrow_the_partner_of_one_outside_the_band():
    found = score(lines(1.04), lines(1.0, 1.04), band_hz=(0.5, 1.02))
    assert (brief(found), found.left_out) == ([(None, "unpaired", "not validated")], ("1.04 Hz",))


def test_signs_count_only_where_both_sides_know_them():
    backward = lines(-1.0, signed=True)
    assert score(backward, lines(1.0)).items[0].verdict == "validated"
    assert score(backward, lines(1.0, signed=True)).items[0].verdict == "not validated"


def test_frames_must_agree():
    with pytest.raises(InputError, match="frame"):
        score(lines(1.0, frame="inertial"), lines(1.0, frame="body"))


def test_a_varied_line_is_followed_and_not_swapped_for_its_neighbour():
    measured = lines(1.0, 1.2, 1.4)
    moved = [
        Pair(lines(*(hz + shift for hz in (1.0, 1.2, 1.4))), measured) for shift in (-0.2, 0.2)
    ]
    found = score(lines(1.0, 1.2, 1.4), measured, [Variation("EA", tuple(moved))])
    assert [item.uncertainty for item in found.items] == pytest.approx([0.1] * 3)


frequencies = st.lists(st.floats(0.1, 10), max_size=7, unique=True)


@given(frequencies, frequencies)
def test_every_line_is_accounted_for_exactly_once(predicted, measured):
    found = score(lines(*predicted), lines(*measured, sigma=0.01))
    assert [item.referent for item in found.items] == sorted(measured)
    used = [item.predicted for item in found.items if item.predicted is not None]
    assert sorted(used + [line.frequency_hz for line in found.unseen]) == sorted(predicted)
    assert all(abs(i.error) <= 0.05 * i.referent for i in found.items if i.verdict == "validated")


def test_a_strong_line_is_not_followed_to_a_weak_one_that_took_its_rank():
    def found(*weak_hz):
        return Modes((Mode(1.0, amplitude=5.0), *(Mode(hz, amplitude=0.01) for hz in weak_hz)))

    measured = lines(1.0)
    moved = Variation("EA", (Pair(found(0.2, 3.0), measured),) * 2)
    (item,) = score(found(3.0, 3.1), measured, [moved]).items
    assert (item.verdict, item.uncertainty) == ("validated", 0)


def test_an_undetermined_fit_refutes_no_line():
    (item,) = score(lines(2.0), lines(1.0), [Variation("fit.ea", ())]).items
    assert (item.verdict, item.pairing) == ("inconclusive", "unpaired")
    assert "do not determine" in item.notes[-1]
