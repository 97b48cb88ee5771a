"""Real recordings, against figures from a plain spectrum or from one fitted sinusoid."""

import numpy as np
import pytest

import flightval

# Of one sinusoid and a constant, fitted to the z channel of each pass.
ELFIN_PERIODS_S = [2.8850, 2.8449, 2.8472, 2.8479, 2.8484, 2.8489]
ELFIN_PERIODS_S += [2.8495, 2.8533, 2.8537, 2.8508, 2.8516, 2.8558]


@pytest.mark.parametrize(
    ("channel", "lines_hz"), [("gyro", [0.656, 0.964]), ("field", [1.67, 0.646, 0.954])]
)
def test_the_nose_cone_wobbles_at_two_frequencies(cli, recordings, channel, lines_hz):
    path = recordings / "ncsu-rockets" / "government_work_1_nosecone.csv"
    options = ["--profile", "ncsu-firm", "--from", 147.825, "--to", 154.825, "--json"]
    modes = cli("modes", path, "--channel", channel, *options).json["modes"]
    assert len(modes) <= 3
    for mode, line_hz in zip(modes[: len(lines_hz)], lines_hz, strict=True):
        assert mode["frequency_hz"] == pytest.approx(line_hz, abs=0.02)
        # Seven seconds of irregular motion fix no frequency to better than a tenth of a bin.
        assert (mode["flags"], mode["frequency_sigma_hz"] > 0.014) == (["peak only"], True)


@pytest.fixture(scope="module")
def passes(recordings):
    (field,) = (
        flightval.read(recordings / "elfin-a" / "ela_l1_fgs_20220112_v01.cdf")
        .read(["ela_fgs"])
        .values()
    )
    starts = np.flatnonzero(np.diff(field.time_s) > 60) + 1
    return [field.between(tuple(run[[0, -1]])) for run in np.split(field.time_s, starts)]


@pytest.mark.parametrize(("number", "axes"), [*((k, "2") for k in range(12)), (3, "")])
def test_the_spin_is_the_strongest_mode_of_an_elfin_pass_and_stands_alone(passes, number, axes):
    found = flightval.find_modes(passes[number].pick(axes) if axes else passes[number])
    spin, *others = found.modes
    assert 1 / spin.frequency_hz == pytest.approx(ELFIN_PERIODS_S[number], abs=0.001)
    assert all(mode.amplitude < 0.01 * spin.amplitude for mode in others)
    assert all(abs(m.frequency_hz - spin.frequency_hz) > 2 * found.resolution_hz for m in others)


def test_a_whole_flight_stops_the_search_with_advice(recordings):
    path = recordings / "ncsu-rockets" / "jackpot_launch_4.csv"
    found = flightval.find_modes(flightval.read(path, "ncsu-firm")["gyro"])
    assert "--from and --to" in next(p.message for p in found.problems if p.kind == "many lines")
