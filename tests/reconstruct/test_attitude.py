from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import binomtest, chi2

from flightval import InputError, Series
from flightval.core.clock import Window
from flightval.reconstruct.attitude import smooth_attitude
from flightval.reconstruct.attitude_inputs import Magnetometer
from flightval.reconstruct.attitudes import error_covariance, error_rad
from flightval.reconstruct.rates import body_rates
from flightval.reconstruct.turning import carry, linearise_motion, turn_by
from tests.reconstruct.flights import BODIES, fixes, flight, tumble


def errors(found, truth):
    """Of the attitude: in degrees, and squared in its own covariance. And the rows of the truth."""
    rows = np.searchsorted(truth.time_s, found["attitude"].time_s)
    true = Series(truth.time_s[rows], truth.attitudes[rows].as_quat(scalar_first=True))
    error, weight = (
        error_rad(found["attitude"], true),
        np.linalg.inv(error_covariance(found["attitude"])),
    )
    return np.degrees(error), np.einsum("ni,nij,nj->n", error, weight, error), rows


def kinds(found):
    return {each.kind for each in found["attitude"].problems} - {"spin axis"}


def scores(estimate, truth):
    return np.abs(estimate.value - truth) / estimate.sigma


@pytest.mark.parametrize("name", BODIES)
@pytest.mark.parametrize("mix", ["camera", "camera field", "camera gyro", "camera gyro field"])
def test_any_mix_with_a_camera_beats_it_and_calibrates_the_rest(name, mix):
    truth = flight(name)
    given, true = truth.sensors(mix, np.random.default_rng(0))
    found = smooth_attitude(**given, reference=truth.reference if "field" in mix else None)
    error_deg, squares, _ = errors(found, truth)
    assert (np.sqrt((error_deg**2).mean(axis=0)) < [0.1, 0.1, 0.25]).all()
    assert squares.mean() < chi2.ppf(0.999, 3)
    assert (found["unobservable"].outcome, kinds(found)) == ("none", set())
    for sensor, (mounting, gain, offset) in true.items():
        assert scores(found[f"{sensor}_mounting"], mounting).max() < 4.5
        assert scores(found[f"{sensor}_gain"], gain).max() < 4.5
        assert (
            scores(found["field_offset" if sensor == "field" else "gyro_bias"], offset).max() < 4.5
        )


def test_the_intervals_cover_the_truth():
    truth, inside = flight("tethered"), []
    pointing = truth.attitudes.apply([0, 0, 1])
    coning = np.arccos(pointing @ truth.reference.values[0] / 48)
    for seed in range(50):
        rng = np.random.default_rng(seed)
        found = smooth_attitude(**truth.sensors("camera field", rng)[0], reference=truth.reference)
        _, squares, rows = errors(found, truth)
        at = rng.integers(rows.size)
        off = abs(found["coning"].values[at] - coning[rows[at]]) / found["coning"].sigma[at]
        inside.append([squares[at] < chi2.ppf(0.95, 3), off < 1.96])
    assert min(binomtest(each, 50, 0.95).pvalue for each in np.sum(inside, axis=0)) > 1e-3


def test_momentum_and_nutation_of_a_free_body():
    time_s, inertia, rate = np.arange(0, 200, 0.5), (38.6, 38.6, 49.1), (0.017, 0, 0.528)
    seen = fixes(time_s, tumble(time_s, inertia, rate)[0], np.random.default_rng(0))
    found = smooth_attitude(
        seen, inertia_kg_m2=inertia, cone_about=np.multiply(inertia, rate).tolist()
    )
    half_angle = np.arctan(38.6 * 0.017 / (49.1 * 0.528))
    for name, true in (
        ("momentum", np.multiply(inertia, rate)),
        ("nutation", half_angle),
        ("coning", half_angle),
    ):
        assert (np.abs(found[name].values - true) < 5 * found[name].sigma).all()
    assert np.median(found["nutation"].sigma) < 0.02 * half_angle
    assert np.isnan(smooth_attitude(seen)["nutation"].values).all()


def test_a_sudden_change_of_spin_is_followed_through_a_gap_and_wrong_fixes():
    time_s, rng = np.arange(0, 400, 0.5), np.random.default_rng(0)
    time_s = time_s[(time_s < 60) | (time_s > 85)]
    braking_s = np.clip(time_s - 200, 0, 3)
    angle = 0.9 * time_s - 0.1 * braking_s * (time_s - 200 - braking_s / 2)
    seen = Rotation.from_rotvec(np.outer(angle, [0, 0, 1])).as_quat()
    seen[[0, 300, 500, 501]] = Rotation.random(4, rng=rng).as_quat()
    found = smooth_attitude(fixes(time_s, Rotation.from_quat(seen), rng))
    spin, true_hz = found["spin"], (0.9 - 0.1 * braking_s) / (2 * np.pi)
    assert np.mean(np.abs(spin.values - true_hz) < 3 * spin.sigma) > 0.97
    assert np.median(np.abs(spin.values - true_hz)) < 1e-5
    assert kinds(found) == {"outlier"}


def test_fixes_many_turns_apart_need_the_magnetometer_or_a_hint():
    truth = replace(flight("slowing"), camera=np.arange(0, 1000, 43))
    given = truth.sensors("camera field", np.random.default_rng(0))[0]
    found = smooth_attitude(**given, reference=truth.reference, inertia_kg_m2=truth.inertia)
    assert np.abs(errors(found, truth)[0]).max() < 0.5
    time_s = np.arange(0, 100, 1.9)
    seen = fixes(
        time_s, Rotation.from_rotvec(np.outer(time_s, [0, 0, 4.4])), np.random.default_rng(0)
    )
    assert smooth_attitude(seen, spin_hz=0.65)["spin"].values == pytest.approx(
        4.4 / 2 / np.pi, rel=1e-3
    )


@pytest.mark.parametrize("mix", ["field", "gyro field"])
@pytest.mark.parametrize(("turn_rad", "outcome"), [(0.05, "about the field"), (1.0, "none")])
def test_without_fixes_only_a_field_that_turns_shows_the_rotation_about_it(mix, turn_rad, outcome):
    truth = flight("slowing", turn_rad=turn_rad)
    given = truth.sensors(mix, np.random.default_rng(0), offset_ut=0.5)[0]
    found = smooth_attitude(
        **given,
        reference=truth.reference,
        inertia_kg_m2=truth.inertia,
        magnetometer=Magnetometer(offset_sigma=0.01),
    )
    assert found["unobservable"].outcome == outcome
    _, squares, rows = errors(found, truth)
    assert outcome != "none" or squares.mean() < chi2.ppf(0.999, 3)
    assert found["spin"].values == pytest.approx(truth.rates[rows, 2] / 2 / np.pi, rel=0.02)


def test_a_gyro_alone_drifts_as_its_bias_allows():
    time_s = np.arange(0, 10, 0.1)
    found = smooth_attitude(
        rate_rad_per_s=Series(time_s, np.random.default_rng(0).normal(0, 1e-5, (100, 3)))
    )
    drift_rad = np.sqrt(error_covariance(found["attitude"])[:, 0, 0])
    assert drift_rad == pytest.approx(0.02 * time_s, abs=1e-3)
    assert found["unobservable"].outcome == "several"


def test_mountings_are_honoured_and_a_left_handed_magnetometer_is_reported():
    truth, turn = flight("tumbling"), Rotation.from_euler("x", 90, degrees=True)
    given = truth.sensors("field", np.random.default_rng(0))[0]
    seen = fixes(truth.time_s[::10], truth.attitudes[::10] * turn, np.random.default_rng(1))
    found = smooth_attitude(
        Series(seen.time_s, seen.values),
        Series(truth.time_s, given["field"].values * [100, 100, -100], "count"),
        reference=truth.reference,
        camera_mounting=turn.as_matrix().T,
    )
    assert np.abs(errors(found, truth)[0]).max() < 0.2
    assert found["field_mounting"].value == pytest.approx(np.diag([1, 1, -1]), abs=0.01)
    assert kinds(found) == {"left-handed"}


def test_a_gyro_at_the_end_of_its_range_is_not_believed():
    truth = flight("slowing")
    given = truth.sensors("camera gyro", np.random.default_rng(0), turned=False)[0]
    clipped = Series(truth.time_s, given["rate_rad_per_s"].values.clip(-3.7, 3.7))
    found = smooth_attitude(given["fixes"], rate_rad_per_s=clipped, at=clipped)
    assert kinds(found) - {"outside"} == {"saturated"}
    assert found["spin"].values[0] == pytest.approx(4 / 2 / np.pi, rel=0.005)


def test_a_gyro_in_the_wrong_unit_does_not_pass_in_silence():
    truth = flight("tumbling")
    given = truth.sensors("camera gyro", np.random.default_rng(0))[0]
    wrong = Series(truth.time_s, np.radians(given["rate_rad_per_s"].values))
    assert kinds(smooth_attitude(given["fixes"], rate_rad_per_s=wrong, window=Window(0, 15)))


ONES = Series(np.arange(20), np.ones((20, 3)))
STILL = Series(np.arange(20), np.tile([1.0, 0, 0, 0], (20, 1)))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "at least one of"),
        ({"fixes": ONES}, "needs 4 real components"),
        ({"fixes": Series(STILL.time_s, 2 * STILL.values)}, "of length one"),
        ({"fixes": replace(STILL, components=tuple("xyzw"))}, "list its columns as w, x, y, z"),
        ({"fixes": STILL, "inertia_kg_m2": (1, 1, 3)}, "no body has this inertia"),
        ({"fixes": STILL, "camera_mounting": -np.eye(3)}, "left-handed"),
        (
            {"fixes": STILL, "rate_rad_per_s": replace(ONES, time_s=ONES.time_s + 50)},
            "share no time",
        ),
        (
            {"field": ONES, "reference": replace(ONES, time_s=ONES.time_s + 50)},
            "the reference runs",
        ),
        ({"rate_rad_per_s": replace(ONES, time_s=ONES.time_s * 1e5)}, "shorter 'window'"),
        ({"field": Series(ONES.time_s, 0 * ONES.values)}, "reads zero"),
        ({"fixes": STILL, "field": ONES}, "does not turn with the body"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        smooth_attitude(**given)


@pytest.mark.parametrize("given", [{"fixes": STILL}, {"field": ONES}])
def test_a_body_at_rest_with_perfect_sensors(given):
    assert smooth_attitude(**given)["rate"].values == pytest.approx(0, abs=1e-6)


def test_the_motions_slopes_are_its_derivatives():
    rng, step_s = np.random.default_rng(0), np.array([0.2])
    law, rates = rng.normal(0, 0.3, 9), np.tile(rng.normal(size=3), (2, 1))
    matrices = carry(np.eye(3), step_s, rates, 0 * rates, 0 * rates)
    missed = linearise_motion(step_s, matrices, rates, law)[1][0]
    turn_by(matrices, np.array([0 * missed, missed]))
    transition, defect, drive = linearise_motion(step_s, matrices, rates, law)
    for index, change in enumerate(1e-6 * np.eye(15)):
        moved, other = matrices.copy(), law + change[6:]
        turn_by(moved, np.array([change[:6], np.zeros(6)]))
        other[6:] = (Rotation.from_rotvec(law[6:]) * Rotation.from_rotvec(change[12:])).as_rotvec()
        found = linearise_motion(step_s, moved, rates + np.outer([1, 0], change[3:6]), other)[1]
        assert (found - defect)[0] / 1e-6 == pytest.approx(
            np.hstack([transition[0], drive[0]])[:, index], abs=5e-6
        )


def test_three_point_rates_are_of_the_second_order_on_uneven_fixes():
    truth, worst = flight("tumbling"), []
    for scale in (1, 2):
        rows = scale * np.cumsum(np.tile([1, 2], 360 // scale))
        found = body_rates(
            Series(truth.time_s[rows], truth.attitudes[rows].as_quat(scalar_first=True))
        )
        worst.append(np.std(found["rate"].values - truth.rates[rows[1:-1]]))
    assert np.log2(worst[1] / worst[0]) == pytest.approx(2, abs=0.2)
    assert worst[0] < 2e-3


def test_three_point_rates_of_a_wobble_read_low_by_the_known_gain():
    time_s = np.arange(200.0)
    tilt = Rotation.from_rotvec(np.outer(0.02 * np.sin(2 * np.pi * 0.115 * time_s), [1, 0, 0]))
    found = body_rates(Series(time_s, tilt.as_quat(scalar_first=True)))["rate"]
    assert found.values[:, 0].max() / (0.02 * 2 * np.pi * 0.115) == pytest.approx(0.915, abs=0.002)


def test_three_point_rates_count_whole_turns_and_have_an_honest_covariance():
    rng = np.random.default_rng(0)
    time_s = np.cumsum(rng.choice([1.0, 1.0, 2.0, 3.0], 1500))
    found = body_rates(fixes(time_s, Rotation.from_rotvec(np.outer(time_s, [0, 0, 2.0])), rng))[
        "rate"
    ]
    off = (found.values - [0, 0, 2]) / found.sigma
    assert off.std(axis=0) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("field", [(6, 0, 44), (32, 0, 31)])
def test_a_few_fixes_show_a_wide_cone_about_the_field(field):
    time_s, inertia, rng = np.arange(0, 100, 0.08), (37.9, 37.9, 5.88), np.random.default_rng(0)
    attitudes = tumble(time_s, inertia, (0.45, 0, 4.46))[0]
    reference, rows = np.tile(field, (time_s.size, 1)), np.sort(rng.choice(1250, 15, replace=False))

    def nutation(rows):
        return smooth_attitude(
            fixes(time_s[rows], attitudes[rows], rng),
            Series(time_s, rng.normal(attitudes.inv().apply(reference), 0.05), "uT"),
            reference=Series(time_s, reference, "uT"),
            inertia_kg_m2=inertia,
            magnetometer=Magnetometer(np.eye(3), offset_sigma=0.03),
        )

    found = nutation(rows)
    assert found["nutation"].values == pytest.approx(
        np.arctan(37.9 * 0.45 / 5.88 / 4.46), abs=0.005
    )
    assert kinds(found) == set()
    assert "sparse fixes" in kinds(nutation(rows[:1]))


def test_wild_and_stuck_readings_do_no_harm():
    truth, rng = flight("slowing"), np.random.default_rng(0)
    given = truth.sensors("camera gyro field", rng)[0]
    for key in ("field", "rate_rad_per_s"):
        values = given[key].values.copy()
        values[rng.random(len(values)) < 0.03] += 50 * values.std()
        values[300:330], values[600:605] = values[300], 1e6
        given[key] = replace(given[key], values=values)
    found = smooth_attitude(**given, reference=truth.reference)
    assert (errors(found, truth)[0].std(axis=0) < [0.1, 0.1, 0.25]).all()
    assert kinds(found) == {"outlier", "stuck"}
