import cdflib
import netCDF4
import numpy as np
import pandas as pd
import pytest

import flightval
from flightval.core.clock import Clock, Instant
from flightval.core.values import Series
from flightval.ingest.convert import write_series

ENDINGS = ["parquet", "csv", "cdf", "nc"]
PSP = "cdf/psp_fld_l2_mag_rtn_1min_20200104_v02.cdf"
TWO_RATES = "t,fast (m),t2,slow (deg)\n" + "".join(
    f"{i / 4},{i},{f'{i},{10 * i}' if i < 9 else ','}\n" for i in range(40)
)


def instants(series):
    return np.array([series.clock.instant(t).tai_ns for t in series.time_s])


@pytest.fixture
def two_rates(tmp_path):
    (tmp_path / "in.csv").write_text(TWO_RATES)
    return tmp_path / "in.csv"


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_real_record_reads_back_the_same(cli, formats, tmp_path, ending):
    name, out = "psp_fld_l2_mag_RTN_1min", tmp_path / f"out.{ending}"
    done = cli("convert", formats / PSP, out, "--channel", name, "--json")
    assert (done.code, done.json["rows"]) == (0, 118)
    before, after = flightval.read(formats / PSP)[name], flightval.read(out)[name]
    assert np.array_equal(before.values, after.values, equal_nan=True)
    assert after.unit == "nT"
    assert np.array_equal(instants(before), instants(after))
    assert ending == "csv" or after.components == before.components


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    "clock",
    [Clock(), Clock("launch"), Clock("launch", Instant.from_utc("2016-12-31T23:59:57.123456789"))],
)
def test_awkward_names_units_and_a_leap_second_survive(tmp_path, ending, clock, block_bytes):
    time_s, random = np.arange(40) / 4 + 0.25, np.random.default_rng(1)
    units = {"a/b c": "G", "=SUM(A1)": "g", "B": "", "b": None, "é": "deg_C", "speed": "ms"}
    given = {
        name: Series(time_s, random.normal(size=40), unit, clock=clock, origin="simulated")
        for name, unit in units.items()
    }
    given["v"] = Series(time_s, random.normal(size=(40, 3)), "m/s2", clock=clock, frame="body")
    write_series(tmp_path / f"out.{ending}", given)
    block_bytes(200)
    found = flightval.read(tmp_path / f"out.{ending}")
    assert list(found) == list(given)
    for name, series in given.items():
        back = found[name]
        assert (back.unit, back.clock, back.origin) == (series.unit, clock, "simulated")
        assert np.array_equal(back.values, series.values)
        assert np.array_equal(back.time_s, time_s)
    if ending == "csv":
        text = (tmp_path / "out.csv").read_text(encoding="utf-8")
        assert ",'=SUM(A1)" in text
        assert ("T23:59:60.123456789Z" in text) == bool(clock.epoch)


def test_other_tools_read_what_is_written(cli, formats, tmp_path, block_bytes):
    block_bytes(8)  # many blocks, so that the CDF's index has several levels
    name = "psp_fld_l2_mag_RTN_1min"
    for ending in ENDINGS:
        cli("convert", formats / PSP, tmp_path / f"out.{ending}", "--channel", name)
    original = cdflib.CDF(formats / PSP)
    field, first = original.varget(name), pd.Timestamp("2020-01-04T02:33:30Z")
    copy = cdflib.CDF(tmp_path / "out.cdf")
    assert np.array_equal(copy.varget("Epoch"), original.varget("epoch_mag_RTN_1min"))
    assert np.array_equal(copy.varget(name), np.nan_to_num(field.astype(float), nan=-1e31))
    assert copy.varattsget(name)["DEPEND_0"] == "Epoch"
    assert pd.read_parquet(tmp_path / "out.parquet")["utc"][0] == first
    table = pd.read_csv(tmp_path / "out.csv")
    assert pd.Timestamp(table["utc"][0]) == first
    assert table[f"{name}[1] (nT)"][1] == pytest.approx(6.0301323)
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        date = netCDF4.num2date(file["time"][-1], file["time"].units)
        assert date.isoformat() == "2020-01-04T19:33:30"


@pytest.mark.parametrize("ending", ["cdf", "nc"])
def test_formats_with_several_times_keep_each_rate(cli, two_rates, ending):
    out = two_rates.with_suffix(f".{ending}")
    assert cli("convert", two_rates, out, "--json").json["merged"] is None
    found = flightval.read(out)
    assert (len(found["fast"]), found["slow"].time_s.tolist()) == (40, list(range(9)))


@pytest.mark.parametrize("size", [64, 1 << 22])
@pytest.mark.parametrize(
    ("options", "slow"),
    [
        ((), [0, np.nan, np.nan, np.nan, 10]),
        (("--merge", "linear"), [0, 2.5, 5, 7.5, 10]),
        (("--merge", "previous"), [0, 0, 0, 0, 10]),
        (("--merge", "nearest", "--onto", "fast"), [0, 0, 0, 10, 10]),
        (("--onto", "4 Hz"), [0, 2.5, 5, 7.5, 10]),
    ],
)
def test_rates_are_merged_by_a_stated_method(cli, two_rates, block_bytes, size, options, slow):
    block_bytes(size)
    out = two_rates.with_name("out.csv")
    done = cli("convert", two_rates, out, *options, "--json").json
    table = pd.read_csv(out)
    assert table["fast (m)"].tolist() == list(range(40))
    assert np.array_equal(table["slow (deg)"][:5], slow, equal_nan=True)
    assert table["slow (deg)"][32] == 80
    assert table["slow (deg)"][33:].isna().all()
    assert any(done["merged"] in each["message"] for each in done["problems"])


def test_merging_bridges_neither_a_gap_nor_a_wrap(cli, tmp_path):
    rows = [(t, (350 + 4 * t) % 360) for t in [*range(15), *range(40, 55)]]
    (tmp_path / "in.csv").write_text("t,az (deg)\n" + "".join(f"{t},{a}\n" for t, a in rows))
    cli("convert", tmp_path / "in.csv", tmp_path / "out.csv", "--onto", "2 Hz")
    table = pd.read_csv(tmp_path / "out.csv", index_col=0)["az (deg)"]
    assert (table[1.5], table[3.5]) == (356, 4)
    assert table.index[table.isna()].tolist() == [2.5, *np.arange(14.5, 40, 0.5)]


def test_merging_keeps_repeated_and_backward_stamps(cli, tmp_path):
    (tmp_path / "in.csv").write_text("t,a,t2,b\n0,1,0,5\n2,2,1,6\n1,3,1,7\n3,4,3,8\n4,5,4,9\n")
    cli("convert", tmp_path / "in.csv", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv").fillna(0).to_numpy().tolist()
    assert table == [[0, 1, 5], [1, 3, 6], [1, 0, 7], [2, 2, 0], [3, 4, 8], [4, 5, 9]]


def test_a_window_and_components_are_chosen(cli, formats, tmp_path):
    window = ["--from", "2020-01-04T02:34:00", "--to", "2020-01-04T02:36:00"]
    name = "psp_fld_l2_mag_RTN_1min[2]"
    cli("convert", formats / PSP, tmp_path / "out.parquet", "--channel", name, *window)
    found = flightval.read(tmp_path / "out.parquet")[name]
    dates = [found.clock.instant(each).utc[11:19] for each in found.time_s]
    assert (dates, found.values[0]) == (["02:34:30", "02:35:30"], pytest.approx(2.818119))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["out.txt"], "its ending gives the format"),
        (["in.csv"], "is the file being read"),
        (["out.csv", "--channel", "fast,slo"], "did you mean 'slow'"),
        (["out.csv", "--from", "100"], "it covers 0 s to 9.75 s"),
        (["out.csv", "--merge", "cubic"], "unknown method"),
        (["out.csv", "--merge", "exact", "--onto", "fast"], "leave out --onto"),
        (["out.csv", "--onto", "1e12 Hz"], "choose a lower one"),
        (["in.csv/out.nc"], "cannot be written"),
    ],
)
def test_a_refusal_loses_nothing(cli, two_rates, monkeypatch, arguments, message):
    monkeypatch.chdir(two_rates.parent)
    two_rates.with_name("out.csv").write_text("before")
    done = cli("convert", "in.csv", *arguments)
    assert done.code == 2
    assert message in done.err
    files = {each.name: each.read_text() for each in two_rates.parent.iterdir()}
    assert files == {"in.csv": TWO_RATES, "out.csv": "before"}


def test_streams_on_different_clocks_are_not_merged(tmp_path):
    boot, launch, dated = (
        Series([0, 1], [1, 2], clock=clock)
        for clock in (Clock("boot"), Clock("launch"), Clock(epoch=Instant(0)))
    )
    for other, message in ((launch, "counts from 'launch'"), (dated, "only one of their clocks")):
        with pytest.raises(flightval.InputError, match=message):
            write_series(tmp_path / "out.csv", {"a": boot, "b": other})
    write_series(tmp_path / "out.nc", {"a": boot, "b": launch})
    assert flightval.read(tmp_path / "out.nc")["b"].clock == Clock("launch")
