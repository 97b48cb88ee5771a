"""Kinds of fault that telemetry tools have had. The numbers run from 1 to 14."""

import json
import socket
import struct

import cdflib
import numpy as np
import pytest
from PIL import Image

import flightval
from flightval import InputError
from flightval.core.clock import Instant


def utcs(series):
    return [series.clock.instant(each).utc[11:21] for each in series.time_s]


def rows(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize("size", [24, 1 << 22])
def test_01_a_leap_second_is_an_instant_of_its_own(made, tmp_path, block_bytes, size):
    block_bytes(size)
    stamps = ["2016-12-31T23:59:59", "2016-12-31T23:59:60", "2017-01-01T00:00:00"]
    with cdflib.cdfwrite.CDF(tmp_path / "a.cdf") as file:
        about = {"Num_Elements": 1, "Rec_Vary": True, "Dim_Sizes": []}
        tt2000 = 536500868184000000 + 10**9 * np.arange(-1, 2)
        file.write_var(about | {"Variable": "t", "Data_Type": 33}, var_data=tt2000)
        file.write_var(about | {"Variable": "a", "Data_Type": 45}, {"DEPEND_0": "t"}, np.ones(3))
    for content in ("t,a\n" + rows(stamps, [1, 2, 3]), tmp_path / "a.cdf"):
        series = made(content)["a"]
        assert (series.time_s.tolist(), utcs(series)[1]) == ([0, 1, 2], "23:59:60.0")
        assert series.clock.instant(1.0) == Instant.from_utc(stamps[1])
    unix = made("t,a\n1483228799,1\n1483228800,2\n", 'time.epoch = "unix"')["a"]
    assert (np.diff(unix.time_s).tolist(), utcs(unix)) == ([2], ["23:59:59.0", "00:00:00.0"])


@pytest.mark.parametrize(
    ("stamp", "time"),
    [
        ("2020-01-01T00:00:37", 'scale = "TAI"'),
        ("2020-01-01T00:01:09.184", 'scale = "TT"'),
        ("2020-01-01T00:00:18", 'scale = "GPS"'),
        ("2020-01-01T01:00:00", 'zone = "Europe/Paris"'),
        ("1261872018", 'epoch = "gps"'),
        ("631108869184000000", 'epoch = "tt2000"'),
        ("1577836800000", 'epoch = "unix"\nunit = "ms"'),
        ("58849", 'epoch = "mjd"'),
        ("737791", 'epoch = "matlab"'),
        ("001:00:00:00", "year = 2020"),
        ("60", 'epoch = 2019-12-31T23:59:00\nclock = "launch"'),
    ],
)
def test_02_every_scale_gives_the_same_instant(made, stamp, time):
    series = made(f"t,a\n{stamp},1\n{stamp},2\n", f'[time]\ncolumn = "t"\n{time}')["a"]
    assert series.clock.instant(series.time_s[0]).utc == "2020-01-01T00:00:00.000000Z"


def test_02_clocks_are_joined_only_by_a_stated_offset(made):
    text = "t,a\n" + rows(range(20), np.arange(20) ** 2)
    launch, boot = (made(text, f'time.clock = "{name}"')["a"] for name in ("launch", "boot"))
    with pytest.raises(InputError, match="counts from"):
        flightval.score(launch, boot)
    moved = made(text, 'time = { clock = "launch", zero = "5 s" }')["a"]
    assert (moved.time_s[0], moved.clock) == (-5, launch.clock)


def test_02_a_counter_that_wraps_or_jumps(made, counts, block_bytes):
    block_bytes(32)
    stamps = [*range(65000, 66000, 10), *range(90000, 90200, 10)]
    text = "t,a\n" + rows([each % 65536 for each in stamps], stamps)
    series = made(text, 'time = { column = "t", unit = "ms", wrap = 65536 }')["a"]
    assert series.time_s == pytest.approx(series.values / 1000)
    assert [counts(series)[kind] for kind in ("wrapped", "time jump")] == [1, 1]
    assert counts(made(text)["a"])["backward time"] == 1


def test_03_fill_values_are_masked_before_scaling(made, formats, counts):
    profile = "time.fill = -1\n[channel.a]\nfill = -999\nsaturation = [0, 4095]\n"
    profile += 'table = [[0, 0], [4095, 2]]\nunit = "V"'
    series = made("t,a\n0,819\n1,-999\n-1,5\n2,4095\n", profile)["a"]
    assert np.array_equal(series.values, [0.4, np.nan, np.nan], equal_nan=True)
    assert counts(series) == {"fill value": 1, "saturation": 1, "no time": 1}
    wrongly_declared = flightval.read(formats / "cdf/de2_ion2s_rpa_19830213_v01.cdf")["y"]
    assert np.isnan(wrongly_declared.values).sum() == 2
    assert counts(made("t,a\n" + rows(range(30), [1.5, -9999, 2.5] * 10))["a"])["fill value"] == 10


def test_04_odd_widths_keep_their_sign_and_byte_order(made):
    fields = '["pad3", "a: i11", "pad2", "b: i24 little", "c: i24"]'
    sent = struct.pack(">H", (-700 & 0x7FF) << 2) + (-70000).to_bytes(3, "little", signed=True)
    sent += (-70000).to_bytes(3, signed=True)
    record = made(sent * 3, f'binary = {{ byte_order = "big", fields = {fields} }}', time="1 Hz")
    assert [record[name].values[1] for name in "abc"] == [-700, -70000, -70000]


def test_05_a_cut_off_recording_keeps_its_good_part_and_reaches_the_report(
    cli, write, tmp_path, formats, made, counts
):
    time_s = np.arange(200) / 10
    text = "t,a\n" + rows(time_s, [f"{each:.4f}" for each in np.sin(5 * time_s)])
    assert len(made(text[:-3])["a"]) == 199
    study = write('data.log.file = "data.csv"\nstep.found = { use = "modes", series = "log.a" }')
    cli("run", study, "--out", tmp_path / "out")
    assert '"cut off"' in (tmp_path / "out/results.json").read_text()
    assert "ends inside a row" in (tmp_path / "out/report.html").read_text()
    for file, name in (
        ("ulog/sample_log_small.ulg", "sensor_combined.gyro_rad"),
        ("netcdf/bella_lui_weather_data_ERA5.nc", "t"),
        ("tdms/big_endian.tdms", "Amplitude sweep"),
    ):
        whole = (formats / file).read_bytes()
        part = made(whole[: len(whole) * 9 // 10])[name]
        assert "cut off" in counts(part)
        assert np.array_equal(part.values, made(whole)[name].values[: len(part)])


def test_06_a_definition_that_matches_nothing_is_an_error(made):
    with pytest.raises(InputError, match=r"has no samples.*`where` does not choose"):
        made("t,a,phase\n0,1,up\n1,2,up\n", 'where.phase = "down"')["a"]
    with pytest.raises(InputError, match="no whole record fits"):
        made(
            bytes(99),
            'binary = { byte_order = "big", sync = "AA55", fields = ["a: u8"] }',
            time="1 Hz",
        ).read(["a"])


def test_07_late_surprises_and_block_sizes_change_nothing(made, block_bytes):
    cells = [""] * 15_000 + list(range(5000)) + ["2.5", "oops", "1e3", 10**7, 4, 5, 6]
    record = made("t,a\n" + rows(range(len(cells)), cells) + "9,9,9\n")
    found = []
    for size in (1 << 22, 5000, 777):
        block_bytes(size)
        series = record["a"]
        found.append((series.values.tobytes(), series.time_s.tobytes(), series.problems))
    assert found[0] == found[1] == found[2]
    assert np.array_equal(series.values[-7:-4], [2.5, np.nan, 1000], equal_nan=True)


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ('time = { column = "t", zone = "+02:00" }', "zone does not apply"),
        ('time = { column = "t", scale = "TAI" }', "needs time.epoch"),
        ('text.sheet = "log"', "no spreadsheet"),
        ("channel.a.scael = 2", "did you mean 'scale'"),
        ("channel.a.scale = 2", "give the one that results"),
        ('join.a = ["b"]', "does not apply to this kind of file"),
    ],
)
def test_08_no_setting_is_ignored(made, profile, message):
    with pytest.raises(InputError, match=message):
        made("t,a\n0,1\n1,2\n", profile)


def test_08_the_rate_comes_from_the_stamps(made):
    time_s = np.arange(900) / 37
    series = made("t,a\n" + rows(time_s, np.sin(2 * np.pi * 3 * time_s)))["a"]
    assert flightval.find_modes(series).modes[0].frequency_hz == pytest.approx(3)


def test_09_conventions_are_required_and_a_mirror_is_refused(made):
    text, columns = (
        "t,a,b,c,d\n0,0.6,0,0,0.8\n1,0.6,0,0,0.8\n",
        '[channel.q]\ncolumn = ["a", "b", "c"',
    )
    turn = columns + ', "d"]\nquaternion = { order = "scalar last"'
    with pytest.raises(InputError, match="'rotates' is missing"):
        made(text, turn + " }")
    found = made(text, turn + ', rotates = "reference to body" }')["q"]
    assert (found.values[0].tolist(), found.components) == ([0.8, -0.6, 0, 0], tuple("wxyz"))
    with pytest.raises(InputError, match="reflection"):
        made(text, columns + ']\naxes = ["y", "x", "z"]')


def test_10_one_tone_is_one_mode_with_its_band_and_uncertainty(cli, made):
    time_s, noise = np.arange(1000) / 20, np.random.default_rng(0).normal(0, 0.1, 1000)
    record = made("t,a\n" + rows(time_s, 2 * np.sin(2 * np.pi * 1.01 * time_s) + noise))
    found = cli("modes", record.path, "--channel", "a", "--json").json
    (mode,) = found["modes"]
    assert mode["amplitude"] == pytest.approx(2, rel=0.03)
    assert abs(mode["frequency_hz"] - 1.01) < 4 * mode["frequency_sigma_hz"] < 0.001
    assert found["band_hz"][0] < 1.01 < found["band_hz"][1]


def test_11_only_the_shared_span_is_compared(cli, made):
    one = made("t,a\n" + rows(range(30), np.sin(range(30))), name="one.csv")
    other = made("t,a\n" + rows(range(10, 50), np.sin(range(10, 50))), name="other.csv")
    found = cli("score", one.path, other.path, "--channel", "a", "--json").json
    assert (found["span_s"], found["metrics"]["rmse"]) == ([10, 29], 0)


def test_12_a_star_frame_keeps_its_brightest_stars_and_a_failure_says_why(
    cli, recordings, tmp_path
):
    path = next(recordings.glob("star-images/*Alt60_Azi45*"))
    with Image.open(path) as image:
        assert np.array_equal(flightval.read(path)["image"].values[0], np.asarray(image))
    Image.fromarray(np.full((200, 300), 900, np.uint16)).save(tmp_path / "cloud.png")
    (frame,) = json.loads(cli("stars", tmp_path / "cloud.png", "--fov", "11.4", "--json").out)[
        "frames"
    ]
    assert not frame["solved"]
    assert frame["reason"]


def test_13_nothing_is_downloaded(formats, made, monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("the network was used")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    packets = next(formats.glob("ccsds-packets/J01*"))
    assert len(flightval.read(packets, next(formats.glob("*/*xtce*")))["ADCFAQ1"]) == 7200
    assert len(flightval.read(formats / "ccsds-ndm/OEMExample3.xml")["position"]) == 4
    assert made("t,a\n2045-01-01T00:00:00,1\n2045-01-01T00:00:01,1\n")["a"].span_s == (0, 1)


def test_14_one_table_of_chosen_channels_and_a_window_with_its_losses(cli, formats, tmp_path):
    names, out = "sensor_combined.gyro_rad,vehicle_attitude.q", tmp_path / "out.csv"
    window = ["--from", "21", "--to", "23", "--onto", "10 Hz", "--json"]
    done = cli("convert", formats / "ulog/sample_log_small.ulg", out, "--channel", names, *window)
    assert {"dropout", "merged"} <= {each["kind"] for each in done.json["problems"]}
    found = flightval.read(out)
    assert (",".join(found), len(found["vehicle_attitude.q"])) == (names, 19)
