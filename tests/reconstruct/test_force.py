from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from flightval import InputError
from flightval.core.clock import Window
from flightval.core.values import Series
from flightval.reconstruct.force import Gauges, tether_force

TIME_S = np.arange(0, 120, 0.05)
MATRIX = np.array([[0.2, 0.01, 0.0], [-0.02, 0.25, 0.003], [0.01, 0.0, 0.9]])
TENSION_N = np.where(TIME_S < 90, 0.05 + 2 / (1 + np.exp((TIME_S - 50) / 1.5)), 0)
TURN = 0.5 * TIME_S
FORCE_N = TENSION_N[:, None] * np.stack(
    [np.sin(0.1) * np.cos(TURN), np.sin(0.1) * np.sin(TURN), np.full(TURN.size, np.cos(0.1))], 1
)


def gauges(seed, noise_v=0.002, gain=1.0, gain_sigma=0.0, until_s=np.inf):
    random = np.random.default_rng(seed)
    volts = gain * FORCE_N @ np.linalg.inv(MATRIX).T + [0.3, -1.0, 0.2]
    volts += random.normal(0, noise_v, volts.shape)
    keep = until_s > TIME_S
    return Gauges(Series(TIME_S[keep], volts[keep], "V"), MATRIX, gain_sigma)


def kinds(found):
    return {each.kind for each in found["force"].problems}


def test_the_zero_is_taken_after_the_cut_and_not_in_the_recoil():
    found = tether_force({"foil": gauges(0)})
    assert found["zero"].value[0] == pytest.approx(MATRIX @ [0.3, -1.0, 0.2], abs=4e-4)
    assert found["tension"].between((75, 89)).values.mean() == pytest.approx(0.05, abs=1e-3)
    assert found["root_angle"].between((0, 40)).values == pytest.approx(0.1, abs=0.002)
    assert np.isnan(found["root_angle"].between((91, 120)).values).mean() > 0.98
    assert kinds(found) == {"zero taken"}


@pytest.mark.parametrize("noise_v", [1e-4, 0.002, 0.02])
def test_a_record_that_ends_in_the_recoil_has_no_zero(noise_v):
    with pytest.raises(InputError, match=r"no cut was found.*Give 'unloaded'"):
        tether_force({"foil": gauges(0, noise_v, until_s=89)})


def test_two_sets_are_weighted_by_their_noise_and_fill_each_others_gaps():
    coarse = gauges(1, 0.004)
    holed = np.where((abs(TIME_S - 20) < 2)[:, None], np.nan, gauges(2).readings.values)
    fine = Gauges(Series(TIME_S, holed, "V"), MATRIX)
    force = tether_force({"foil": coarse, "piezo": fine})["force"]
    error_n = force.values - FORCE_N
    assert error_n[600:, 2].std() == pytest.approx(0.9 / np.hypot(1 / 0.002, 1 / 0.004), rel=0.06)
    assert force.sigma[400, 2] == pytest.approx(0.9 * 0.004, rel=0.1)


def test_a_wrong_calibration_shows():
    found = tether_force({"foil": gauges(1), "piezo": gauges(2, gain=1.05)})
    assert "gauges disagree" in kinds(found)
    ratio = found["gain_ratio"].pick("piezo")
    assert ratio.value == pytest.approx(1.05, abs=3 * ratio.sigma)
    assert ratio.sigma < 1e-3
    assert (abs(found["tension"].values - TENSION_N) < 2 * found["tension"].sigma)[:800].all()


def test_the_intervals_cover_the_truth():
    covered = []
    for seed in range(200):
        gains = np.random.default_rng([seed, 1]).normal(1, 0.002, 2)
        sets = {n: gauges(2 * seed + i, 0.003, gains[i], 0.002) for i, n in enumerate("ab")}
        tension = tether_force(sets, Window(95, 120))["tension"]
        covered += list((abs(tension.values - TENSION_N) < 1.96 * tension.sigma)[[200, 1600]])
    assert stats.binomtest(sum(covered), len(covered), 0.95).pvalue > 1e-3


def test_a_converter_too_coarse_to_show_noise_still_has_a_sigma():
    exact = gauges(0, 0.0)
    rounded = replace(
        exact, readings=Series(TIME_S, np.round(exact.readings.values / 0.007) * 0.007, "V")
    )
    force = tether_force({"foil": rounded})["force"]
    assert (abs(force.values - FORCE_N) < 3 * force.sigma).all()


def test_mistakes_are_named():
    with pytest.raises(InputError, match="'foil': the calibration is singular"):
        tether_force({"foil": replace(gauges(0), calibration_n_per_v=np.ones((3, 3)))})
    with pytest.raises(InputError, match="a zero needs 20; widen"):
        tether_force({"foil": gauges(0)}, Window(100, 100.5))
    late = Series(TIME_S + 0.01, gauges(1).readings.values, "V")
    with pytest.raises(InputError, match="share no sample time"):
        tether_force({"foil": gauges(0), "piezo": Gauges(late, MATRIX)})


def test_a_force_that_a_profile_calibrated_needs_only_its_zero():
    volts = gauges(0).readings
    newtons = Series(TIME_S, volts.values @ MATRIX.T, "N").to("lbf")
    force = tether_force({"foil": Gauges(newtons)})["force"]
    assert force.values == pytest.approx(
        tether_force({"foil": gauges(0)})["force"].values, abs=1e-4
    )
    with pytest.raises(InputError, match="volts need a 'calibration'"):
        tether_force({"foil": Gauges(volts)})
