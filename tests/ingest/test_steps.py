import numpy as np
import pytest

import flightval
from flightval import InputError
from flightval.core.clock import Clock, Instant
from flightval.core.values import File, Series, Table
from flightval.ingest import steps
from flightval.study.cache import Cache

CLOCK = Clock("launch", Instant.from_utc("1995-11-07T06:38:00"))
TIME_S = 174 + np.arange(400) / 20
PCM = """title = "t"
[pcm]
sync = "FAF320"
frame_rate = "20 Hz"
word_bits = 12
words = 7
counter = "frame"
sampled = "{sampled}"
[pcm.word]
frame = 1
force = {{ at = 2, type = "u12[3]" }}
turns = 5
fast = {{ at = [6, 7], type = "i12" }}
[channel.force]
saturation = [0, 4095]
bias = 2048
matrix = [[0.002, 0.0001, 0], [0, 0.002, 0], [0, 0, 0.003]]
axes = ["y", "-x", "z"]
unit = "N"
[channel.turns]
wrap = 4096
unit = "count"
[channel.fast]
fill = -2048
polynomial = [1, 0.01, 1e-7]
unit = "V"
"""


def force_n(time_s):
    return np.stack([np.sin(time_s), np.cos(2 * time_s), 0.01 * time_s], axis=1)


def series(values, unit, time_s=TIME_S):
    return Series(time_s, values, unit, clock=CLOCK, origin="simulated")


def through(profile, outputs, **given):
    profile = profile and steps.ProfileName.from_study(str(profile))
    file = steps.write(profile=profile, **given)["file"]
    return steps.read(file, outputs, profile)


@pytest.mark.parametrize("sampled", ["frame", "word"])
def test_pcm_comes_back_to_half_a_count(write, sampled, counts):
    fine_s = 174 + np.arange(8000) / 400
    fast = np.where(abs(fine_s - 180) < 0.1, np.nan, 5 * np.sin(fine_s))
    channels = {
        "force": series(force_n(fine_s), "N", fine_s).to("lbf"),
        "turns": series((2000 * (fine_s - 174)) % 4096, "count", fine_s),
        "fast": series(fast, "V", fine_s),
    }
    profile = write(PCM.format(sampled=sampled), "p.toml")
    found = through(profile, tuple(channels), channels=channels, slips_s=(185.0,))
    force, turns, fast = found.values()
    assert (force.clock, force.origin, len(force), len(fast)) == (CLOCK, "simulated", 399, 798)
    skew = 0.012 if sampled == "word" else 0
    assert force.values == pytest.approx(force_n(force.time_s), abs=0.0016 + skew)
    assert turns.values == pytest.approx(2000 * (turns.time_s - 174), abs=0.501)
    known = ~np.isnan(fast.values)
    assert fast.values[known] == pytest.approx(5 * np.sin(fast.time_s[known]), abs=0.0052)
    assert counts(fast)["fill value"] == (~known).sum() > 6
    assert (counts(force)["lost lock"], "skew" in counts(force)) == (1, sampled == "word")


def test_a_missing_sample_loses_its_frame(write, counts):
    raw = np.full((400, 3), 2100.0)
    raw[100:110, 1] = np.nan
    profile = write(PCM.format(sampled="frame"), "p.toml")
    force = through(profile, ("force",), channels={"force": series(raw, "count")})["force"]
    assert force.time_s == pytest.approx(np.delete(TIME_S, range(100, 110)), abs=1e-9)
    assert counts(force)["lost frame"] == 10


def test_tables_come_back_through_the_mission_profiles():
    given = {
        "range": series(1e3 * TIME_S, "m").to("km"),
        "azimuth": series(np.where(TIME_S == 175, np.nan, TIME_S), "deg"),
        "elevation": series(np.ones(200), "rad", TIME_S[::2]),
    }
    found = through("tradat", tuple(given), channels=given)
    assert found["range"].to("m").values == pytest.approx(1e3 * TIME_S)
    assert np.array_equal(found["azimuth"].values, given["azimuth"].values, equal_nan=True)
    assert found["elevation"].values[::2] == pytest.approx(np.degrees(1))
    assert found["range"].clock == CLOCK

    turn = np.stack([np.cos(TIME_S / 2), 0 * TIME_S, 0 * TIME_S, np.sin(TIME_S / 2)], axis=1)
    found = through("attitude-camera", ("attitude",), channels={"attitude": series(turn, "")})
    assert np.array_equal(found["attitude"].values, turn)

    columns = {"time": [1, 1, 2], "x": [5, 6, 7.5], "y": [1, 2, 3], "brightness": [9, 8, 7]}
    table = Table(columns, {"time": "s", "x": "pixel", "y": "pixel"})
    for profile in ("star-centroids", None):
        back = through(profile, ("table",), table=table)["table"]
        assert {name: each.tolist() for name, each in back.columns.items()} == columns


@pytest.mark.parametrize(
    ("profile", "channel", "unit", "width"),
    [
        ("tether-force-sensor", "foil", "N", 3),
        ("tether-force-sensor", "piezo", "N", 3),
        ("magnetometer", "field", "nT", 3),
        ("spool-counter", "angle", "rad", 1),
    ],
)
def test_instrument_profiles_undo_themselves(profile, channel, unit, width):
    rules = steps.ProfileName.from_study(profile).rules
    values = force_n(TIME_S) if width == 3 else 3 * (TIME_S - 174)
    given = {name: series(values, unit) for name in rules.channel}
    assert through(profile, (channel,), channels=given)[channel].values == pytest.approx(values)


def test_frames_come_back_as_fits():
    pixels = np.random.default_rng(0).integers(0, 60000, (3, 8, 12))
    image = through(None, ("image",), channels={"image": series(pixels, "count", TIME_S[:3])})
    assert np.array_equal(image["image"].values, pixels)
    assert (image["image"].time_s.tolist(), image["image"].clock) == (TIME_S[:3].tolist(), CLOCK)


def test_a_file_in_memory_survives_the_cache_and_is_saved(tmp_path):
    Cache().store("key", {"file": File.of(b"\0\1abc", "a.bin", clock=CLOCK)}, 0)
    file = Cache().load("key")[0]["file"]
    assert (file.save(tmp_path / "new/b").read_bytes(), file.clock) == (b"\0\1abc", CLOCK)
    assert File.at(tmp_path / "new/b").sha256 == file.sha256
    with pytest.raises(InputError, match="plain file name"):
        File.of(b"", "../a.bin")


STUDY = """
[data.track]
dataset = "nasa-36353-radar"
[step.sent]
use = "write"
profile = "tradat"
file_name = "track.csv"
channels = { range = "track.range", azimuth = "track.azimuth", elevation = "track.elevation" }
[step.back]
use = "read"
file = "sent.file"
profile = "tradat"
outputs = ["range"]
"""


def test_a_study_writes_and_reads(write, cli, tmp_path, recordings):
    done = cli("run", write(STUDY), "--out", tmp_path / "out", "--json")
    assert done.code == 0, done.err
    with pytest.raises(InputError, match="did you mean 'range'"):
        flightval.run(write(STUDY.replace('["range"]', '["rnage"]')))
