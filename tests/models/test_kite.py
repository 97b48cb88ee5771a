"""The kite study, against figures that were worked out from the files with numpy."""

import numpy as np
import pytest

import flightval
from flightval.models.kite import kite_force, kite_pulse


def test_periods_and_force_of_three_cycles(recordings):
    results = flightval.run("kite-tether")

    def periods_s(name):
        return [
            1 / results.values[f"{name}{n}"]["modes"].modes[0].frequency_hz for n in (65, 66, 67)
        ]

    assert periods_s("swing") == pytest.approx([21.2, 21.4, 20.9], abs=0.15)
    assert periods_s("pulse") == pytest.approx([10.0, 11.0, 10.9], abs=0.1)
    assert results.values["pull67"]["coefficient"].value == pytest.approx(8.26, abs=0.01)
    own, *others = (claim.items[0].error for claim in results.claims[3:])
    assert own == pytest.approx(417, abs=1)
    # A coefficient from another cycle must do worse than each cycle's own, though not by much.
    assert all(best < error < 1.03 * best for error, best in zip(others, (353, 424), strict=True))


def test_only_the_fitted_cycle_is_calibrated(recordings):
    loose = {f"claim[{k}].tolerance": "20 %" for k in (3, 4, 5)}
    verdicts = [claim.verdict for claim in flightval.run("kite-tether", set=loose).claims[3:]]
    assert verdicts == ["calibrated", "validated", "validated"]


def test_inputs_that_cannot_serve_are_refused():
    with pytest.raises(flightval.InputError, match="must be one channel"):
        kite_force(flightval.Series(np.arange(4), np.ones((4, 3)), "m/s"), 8)
    with pytest.raises(flightval.InputError, match="no swing was found"):
        kite_pulse(flightval.Modes(()))
