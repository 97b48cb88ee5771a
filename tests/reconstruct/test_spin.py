import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import flightval
from flightval import InputError, Series
from flightval.core.clock import Window
from flightval.reconstruct.ellipsoid import fit_ellipsoid
from flightval.reconstruct.field_calibration import magnetometer_calibration
from flightval.reconstruct.spin import find_spin, magnetometer_spin


def record(time_s, turns, *, seed=0, noise=0.01, cone_rad=1.0, offset=3.0):
    """A unit field from a spinning sensor that is skewed, unevenly scaled and far off zero."""
    rng = np.random.default_rng(seed)
    angle = -2 * np.pi * turns
    across = np.sin(cone_rad) * np.exp(1j * angle)
    field = np.stack([across.real, across.imag, np.cos(cone_rad) + 0 * angle], axis=1)
    mounting = Rotation.random(rng=rng)
    read = mounting.apply(field) * rng.uniform(0.85, 1.15, 3) + offset * rng.normal(size=3)
    return Series(time_s, read + rng.normal(0, noise, read.shape)), mounting.apply([0, 0, 1])


@settings(max_examples=25)
@given(
    spin_hz=st.floats(0.01, 30),
    per_turn=st.floats(3.2, 200),
    change=st.floats(-0.4, 0),
    cone_rad=st.floats(0.3, 2.8),
    seed=st.integers(0, 999),
)
def test_any_spin_about_any_axis_is_found(spin_hz, per_turn, change, cone_rad, seed):
    share = np.linspace(0, 1, int(20 * per_turn))
    turns = 20 * (share + change * share**2 / 2)
    field, axis = record(share * 20 / spin_hz, turns, seed=seed, cone_rad=cone_rad)
    (found,) = find_spin(field).segments
    assert abs(found.spin_hz - spin_hz * (1 + change / 2)) < 5 * found.spin_sigma_hz
    assert found.spin_sigma_hz < 1e-3 * spin_hz
    assert found.turns == pytest.approx(turns[-1], abs=0.03)
    assert found.axis @ axis > 0.97


def test_the_sigma_of_the_mean_is_its_scatter():
    time_s = np.arange(0, 30, 0.05)
    found = [find_spin(record(time_s, 0.4 * time_s, seed=s)[0]).segments[0] for s in range(60)]
    scores = [(each.spin_hz - 0.4) / each.spin_sigma_hz for each in found]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=3.3 / np.sqrt(120))


@pytest.mark.parametrize("gap_turns", [0.5, 0.95, 1.0, 1.1, 2.3])
def test_a_drop_out_loses_no_turn(gap_turns):
    time_s = np.arange(0, 200, 0.1)
    time_s = time_s[time_s % 25 < 25 - gap_turns / 0.35]
    turns = 0.35 * time_s + 0.3 * np.sin(time_s / 20)
    found = magnetometer_spin(record(time_s, turns)[0])
    assert found["phase"].values / (2 * np.pi) == pytest.approx(turns, abs=0.02)
    assert found["rate"].values == pytest.approx(0.35 + 0.015 * np.cos(time_s / 20), rel=0.02)
    assert "drop-outs bridged" in found["spin"].problems[-1].message


def test_a_long_gap_starts_a_new_segment():
    time_s = np.concatenate([np.arange(0, 40, 0.1), np.arange(500, 540, 0.1)])
    found = find_spin(record(time_s, time_s * np.where(time_s < 99, 0.5, 0.8))[0]).segments
    assert [each.spin_hz for each in found] == pytest.approx([0.5, 0.8], rel=1e-3)


@pytest.mark.parametrize("length", [15, 60, 400])
@pytest.mark.parametrize("fault", ["stuck", "noise", "zeros", "huge", "offset"])
def test_a_corrupt_stretch_is_flagged_and_spoils_no_rate(fault, length):
    time_s = np.arange(0, 150, 0.05)
    values = record(time_s, 0.7 * time_s)[0].values.copy()
    part, rng = values[1000 : 1000 + length], np.random.default_rng(1)
    part[:] = {
        "stuck": part[0],
        "noise": values.mean(axis=0) + rng.normal(0, 0.7, part.shape),
        "zeros": 0.0,
        "huge": rng.normal(0, 1e6, part.shape),
        "offset": part + np.array([2.0, -2.0, 2.0]),
    }[fault]
    found = find_spin(Series(time_s, values))
    assert "corrupt stretch" in [each.kind for each in found.problems]
    assert sum(np.ptp(each.time_s) for each in found.segments) > 120
    for each in found.segments:
        assert "corrupt stretch" in each.flags
        assert each.spin_hz == pytest.approx(0.7, rel=1e-3)


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("count", [5, 40, 3000])
def test_noise_or_a_constant_has_no_spin(count, noise):
    values = 20 + noise * np.random.default_rng(count).normal(size=(count, 3))
    field = Series(np.arange(count), values)
    assert find_spin(field).segments == []
    with pytest.raises(InputError, match="does not circle"):
        magnetometer_spin(field)


def test_a_field_that_turns_is_taken_out_and_the_cone_is_measured():
    time_s = np.arange(0, 100, 0.1)
    along_track = Rotation.from_rotvec(np.outer(time_s, [0, 0, 0.02])).apply([0.6, 0, 0.8])
    body = Rotation.from_rotvec(np.outer(time_s, [0, 0, np.pi]))
    field = Series(time_s, body.inv().apply(along_track))
    pointing = Series([0, 100], [[0, 0, 1]] * 2)
    assert magnetometer_spin(field)["spin"].value == pytest.approx(0.5 - 0.01 / np.pi)
    found = magnetometer_spin(field, reference=Series(time_s, along_track), pointing=pointing)
    assert found["spin"].value == pytest.approx(0.5)
    assert found["coning"].values == pytest.approx(np.arccos(0.8))


def test_piccard_is_within_two_per_cent_of_its_gyro(recordings):
    table = np.genfromtxt(
        next((recordings / "piccard").glob("*.csv")), delimiter=",", skip_header=1
    )
    time_s, field = table[:, 4], Series(table[:, 4], table[:, 22:25])
    turned = np.cumsum(table[:, 19] * np.diff(time_s, prepend=time_s[0])) / 360
    for span_s in [(2, 6), (6, 10), (10, 15), (15, 20), (20, 30)]:
        inside = (time_s >= span_s[0]) & (time_s <= span_s[1])
        (found,) = find_spin(field, Window(*span_s)).segments
        gyro_hz = np.polyfit(time_s[inside], turned[inside], 1)[0]
        assert found.spin_hz == pytest.approx(gyro_hz, rel=0.02)


def test_every_elfin_pass_has_its_period(recordings):
    path = recordings / "elfin-a" / "ela_l1_fgs_20220112_v01.cdf"
    found = find_spin(flightval.read(path, "elfin-fgm")["field"]).segments
    # Of one sinusoid and a constant, fitted to each pass.
    periods_s = [2.8850, 2.8449, 2.8472, 2.8479, 2.8484, 2.8489]
    periods_s += [2.8495, 2.8533, 2.8537, 2.8508, 2.8516, 2.8558]
    assert [1 / each.spin_hz for each in found] == pytest.approx(periods_s, abs=2e-4)


def test_the_command_gives_elfins_inertial_period_by_igrf(cli, recordings):
    field, state = sorted((recordings / "elfin-a").glob("*.cdf"))
    track = ["--track", state, "--position", "ela_pos_gei", "--pointing", "ela_att_gei"]
    found = cli("spin", field, "--field", "ela_fgs", *track, "--json").json["segments"]
    # Of IGRF, spun about the given axis and fitted to each pass.
    periods_s = [2.8875, 2.8474, 2.8493, 2.8499, 2.8505, 2.8511]
    periods_s += [2.8517, 2.8558, 2.8563, 2.8533, 2.8542, 2.8579]
    assert [1 / each["inertial_spin_hz"] for each in found] == pytest.approx(periods_s, abs=2e-4)


def test_the_command_gives_the_cone_only_if_the_offset_is_known(cli, tmp_path):
    time_s = np.arange(0, 30, 0.05)
    field = record(time_s, 0.4 * time_s, offset=0.01, cone_rad=0.7)[0]
    table = np.column_stack([time_s, field.values])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="time,x,y,z", comments="")
    command = ["spin", tmp_path / "a.csv", "--field", "x,y,z"]
    assert "not seen" in cli(*command).out
    (found,) = cli(*command, "--offset-sigma", 0.01, "--json").json["segments"]
    assert abs(found["coning_deg"] - np.degrees(0.7)) < 3 * found["coning_sigma_deg"] < 10
    assert (
        "both files need dates" in cli(*command, "--track", command[1], "--position", "x,y,z").err
    )


@pytest.mark.parametrize("known", [False, True])
def test_a_tumble_calibrates_offset_and_gain_with_honest_sigmas(known):
    scores, time_s = [], np.arange(300)
    size = 45 + known * 10 * np.sin(time_s / 50)
    reference = Series(time_s, np.outer(size, [0, 0, 1000]), "nT") if known else None
    for seed in range(40):
        rng = np.random.default_rng(seed)
        field, offset = (
            Rotation.random(300, rng=rng).apply([0, 0, 1]) * size[:, None],
            rng.normal(0, 80, 3),
        )
        gain = rng.normal(0, 0.02, (3, 3))
        gain = np.eye(3) + gain + gain.T
        gain /= 1 if known else np.trace(gain) / 3
        read = field @ gain + rng.normal(offset, 0.1, field.shape)
        read[::50] += 300
        found = magnetometer_calibration(Series(time_s, read, "uT"), reference)
        assert np.median(np.abs(found["field"].values - field)) < 0.1
        assert found["gain"].value == pytest.approx(gain, abs=0.002)
        scores += [*(found["offset"].value - offset) / found["offset"].sigma]
    assert np.std(scores) == pytest.approx(1, abs=3.3 / np.sqrt(240))


def test_a_spinners_offset_along_its_axis_needs_the_size_of_the_field():
    time_s = np.arange(0, 30, 0.05)
    field = Rotation.from_rotvec(np.outer(time_s, [0, 0, -2])).apply([30, 0, 40])
    read = Series(
        time_s, np.random.default_rng(0).normal(field + np.array([70, -60, 9]), 0.1), "uT"
    )
    found = magnetometer_calibration(read)["offset"]
    assert [each.kind for each in found.problems] == ["unobservable"]
    assert (np.abs(found.value - [70, -60, 9]) < 2 * found.sigma).all()
    reference = Series(time_s, 0 * field + [0, 0, 50], "uT")
    found = magnetometer_calibration(read, reference, gain_sigma=0.002)["offset"]
    assert found.value == pytest.approx([70, -60, 9], abs=0.1)
    assert found.problems == ()


@pytest.mark.parametrize("cone_rad", np.linspace(0.3, 1.3, 6))
def test_a_noiseless_circle_leaves_the_prior_where_it_shows_nothing(cone_rad):
    turn = np.pi * np.arange(0, 100, 0.1)
    readings = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn + 1 / np.tan(cone_rad)])
    shape = fit_ellipsoid(readings * np.sin(cone_rad), np.ones(turn.size), 1.0, 0.05, None)
    shares = np.linalg.eigvalsh(shape.covariance / np.outer(shape.prior_sigma, shape.prior_sigma))
    # The mean and two harmonics of a turn fix five of the ten parameters.
    assert shares == pytest.approx([0] * 5 + [1] * 5, abs=1e-6)
