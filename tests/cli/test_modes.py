"""``flightval modes`` on files whose lines are known."""

import numpy as np
import pytest

TIME_S = np.arange(100, 160, 0.05)


def saved(path, columns, time_s=TIME_S):
    header = ",".join(["time (s)", *columns])
    table = np.column_stack([time_s, *columns.values()])
    np.savetxt(path, table, delimiter=",", header=header, comments="")
    return path


@pytest.fixture
def record(tmp_path):
    """A decaying line that turns backwards at 0.7 Hz, and a steady one along x at 2.1 Hz."""
    noise = np.random.default_rng(1).normal(0, 0.01, (3, TIME_S.size))
    whirl = 2 * np.exp((-0.03 - 2j * np.pi * 0.7) * (TIME_S - 100))
    x = 5 + whirl.real + 0.2 * np.cos(2 * np.pi * 2.1 * TIME_S) + noise[0]
    columns = {"x (N)": x, "y (mN)": 1000 * (whirl.imag + noise[1]), '"hiss, raw (V)"': noise[2]}
    return saved(tmp_path / "force.csv", columns | {"flat": 0 * x, "gone": np.nan * x})


def test_json_gives_the_modes_strongest_first(cli, record):
    result = cli("modes", record, "--channel", "x", "--json").json
    first, second = result["modes"]
    assert abs(first["frequency_hz"] - 0.7) < 4 * first["frequency_sigma_hz"] < 1e-4
    assert first["decay_per_s"] == pytest.approx(0.03, rel=0.01)
    assert first["damping_ratio"] == pytest.approx(0.03 / (2 * np.pi * 0.7), rel=0.01)
    assert first["amplitude"] == pytest.approx(2, rel=0.01)
    assert (first["drift_hz_per_s"], first["flags"]) == (0, [])
    assert second["frequency_hz"] == pytest.approx(2.1, abs=1e-3)
    assert result["band_hz"] == pytest.approx([0, 10])
    assert result["resolution_hz"] == pytest.approx(1 / 60)
    assert (result["unit"], result["problems"]) == ("N", [])


def test_the_amplitude_is_that_at_the_start_of_the_window(cli, record):
    result = cli("modes", record, "--channel", "x", "--from", 120, "--to", 150, "--json").json
    assert result["modes"][0]["amplitude"] == pytest.approx(2 * np.exp(-0.6), rel=0.01)
    assert result["span_s"] == pytest.approx([120, 150], abs=0.051)


def test_channels_are_brought_to_one_unit_and_give_a_shape(cli, record):
    result = cli("modes", record, "--channel", "x, y", "--json").json
    x, y = (complex(*each) for each in result["modes"][0]["shape"])
    assert y / x == pytest.approx(1j, abs=0.01)
    assert result["channels"] == ["x", "y"]


def test_signed_keeps_the_sense_of_rotation(cli, record):
    modes = cli("modes", record, "--channel", "x,y", "--signed", "--json").json["modes"]
    assert modes[0]["frequency_hz"] == pytest.approx(-0.7, abs=1e-4)
    assert sorted(m["frequency_hz"] for m in modes[1:]) == pytest.approx([-2.1, 2.1], abs=1e-3)


def test_band_and_spin_take_units(cli, record):
    options = ["--band", "1,180 rpm", "--spin", "42 rpm", "--json"]
    result = cli("modes", record, "--channel", "x", *options).json
    assert result["band_hz"] == pytest.approx([1, 3])
    assert [mode["flags"] for mode in result["modes"]] == [["spin harmonic 3"]]


def test_a_law_is_read_from_the_same_file(cli, tmp_path):
    length_m = 500 + 10 * (TIME_S - 100)
    force = np.cos(2 * np.pi * 80 * np.log(length_m))  # 800 m/s over the length
    force += np.random.default_rng(2).normal(0, 0.1, TIME_S.size)
    path = saved(tmp_path / "deploy.csv", {"force": force, "length": length_m})
    (mode,) = cli("modes", path, "--channel", "force", "--law", "length", "--json").json["modes"]
    assert mode["frequency_hz"] == pytest.approx(800 / length_m.mean(), rel=2e-4)
    assert mode["drift_hz_per_s"] == pytest.approx(-8000 / length_m.mean() ** 2, rel=0.01)


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        (["--channel", "hiss, raw"], "no mode"),
        (["--channel", "flat"], "constant"),
        (["--channel", "x", "--to", "100.21"], "too short"),
    ],
)
def test_a_record_without_modes_says_why(cli, record, options, kind):
    done = cli("modes", record, *options, "--json")
    assert (done.code, done.json["modes"]) == (0, [])
    assert kind in [problem["kind"] for problem in done.json["problems"]]
    assert "No modes" in cli("modes", record, *options).out


def test_unlike_units_are_reported(cli, record):
    result = cli("modes", record, "--channel", "hiss, raw,x", "--json").json
    assert (result["channels"], result["unit"]) == (["hiss, raw", "x"], None)
    assert [problem["kind"] for problem in result["problems"]] == ["mixed units"]


def test_the_table_shows_values_with_their_uncertainties(cli, record):
    out = cli("modes", record, "--channel", "x,y").out
    assert "resolution 0.0167 Hz" in out
    assert "amplitude (N)" in out
    assert out.count("±") == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--channel", "xx"], "did you mean 'x'"),
        (["--channel", "x,x"], "named twice"),
        (["--channel", "x", "--signed"], "needs two channels"),
        (["--channel", "x", "--band", "2"], "two frequencies"),
        (["--channel", "x", "--band", "2,1"], "must rise"),
        (["--channel", "x", "--band", "20,30"], "outside what the record can show"),
        (["--channel", "x", "--spin", "3 m"], "--spin: wrong unit"),
        (["--channel", "x", "--method", "force"], "did you mean 'forced'"),
        (["--channel", "x", "--from", "500"], "it covers 100 s to 159.95 s"),
        (["--channel", "x", "--law", "y"], "must be positive"),
    ],
)
def test_bad_input_gets_one_message(cli, record, options, message):
    done = cli("modes", record, *options)
    assert (done.code, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize("options", [["x,y"], ["x,y", "--signed"], ["hiss, raw"], ["flat"]])
def test_plot_shows_record_fit_residual_spectrum_and_map(cli, record, tmp_path, options):
    done = cli("modes", record, "--channel", *options, "--plot", tmp_path / "a.svg", "--json")
    assert done.code == 0, done.err
    drawing = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(each in drawing for each in (">record<", ">fit<", ">Residual", ">Density", ">Time"))


@pytest.mark.parametrize(("name", "message"), [("a.csv", "must end in"), ("no/a.png", "not exist")])
def test_a_plot_that_cannot_be_written_is_refused(cli, record, tmp_path, name, message):
    done = cli("modes", record, "--channel", "x", "--plot", tmp_path / name)
    assert (done.code, message in done.err) == (2, True)
