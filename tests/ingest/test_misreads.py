"""Files that could pass for something else: damaged CDFs, and names that look like a date's."""

import netCDF4
import numpy as np
import pytest

from flightval import InputError

VERSION_2 = "cdf/de2_ion2s_rpa_19830213_v01.cdf"


def test_a_cut_off_version_2_cdf_is_refused(made, formats):
    with pytest.raises(InputError, match="it is cut off, with 125,000 of its 125,566 bytes"):
        made((formats / VERSION_2).read_bytes()[:125_000])


@pytest.mark.parametrize("damaged", ["size", "type"])
def test_a_cdf_count_is_checked_behind_other_damage(made, formats, damaged):
    data = bytearray((formats / VERSION_2).read_bytes())
    at = 8 + int.from_bytes(data[8:12])
    at = int.from_bytes(data[at + 12 : at + 16])  # the first variable
    data[at + 128] = 0x7F  # two thousand million dimensions
    data[at + (0 if damaged == "size" else 4)] = 0x7F
    with pytest.raises(InputError, match=f"record at byte {at} is damaged"):
        made(bytes(data))


def test_a_least_value_is_no_minute_and_a_speed_no_millisecond(made):
    rows = "".join(f"2024,3,{day},{day * day},{9 - day}\n" for day in (1, 2, 3))
    record = made("year,month,day,temp_min,wind_ms\n" + rows)
    assert list(record) == ["temp_min", "wind_ms"]
    assert record["wind_ms"].time_s.tolist() == [0, 86_400, 172_800]


@pytest.mark.parametrize("names", ["rx_hour,rx_min,rx_sec", "hour,minute,gps_sec"])
def test_parts_of_a_time_may_have_a_prefix(made, names):
    record = made(f"year,month,day,{names},a\n2024,3,1,5,6,7,1\n2024,3,1,5,8,9,2\n")
    assert np.diff(record["a"].time_s).tolist() == [122]


def test_an_angle_named_psi_is_no_pressure(made):
    record = made(b"time,yaw_psi,tank_psi\n0,1,2\n1,2,3\n")
    assert [record.describe(name).unit for name in record] == [None, "psi"]


def test_a_fill_value_is_found_before_its_unit_is_converted(made):
    record = made("time,r (km)\n0,1\n1,-999\n2,3\n", '[channel.r]\nraw_unit = "m"\nfill = -999')
    np.testing.assert_array_equal(record["r"].values, [1000, np.nan, 3000])


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("offset", [0, 273.15])
def test_a_profile_names_packed_values_as_they_are_shown(made, tmp_path, kind, offset):
    with netCDF4.Dataset(path := tmp_path / "packed.nc", "w") as file:
        file.createDimension("time", 5)
        file.createVariable("time", "f8", "time")[:] = np.arange(5)
        file["time"].units = "s"
        file.createVariable("a", "i2", "time")[:] = [-999, 0, 3, 7, 8]
        file["a"].setncatts({"scale_factor": kind(0.1), "add_offset": kind(offset)})
    shown = [f"{offset + count / 10:.2f}" for count in (-999, 0, 3, 7)]
    filled = made(path, f"[channel.a]\nfill = [{shown[0]}, {shown[1]}]")["a"]
    assert np.isnan(filled.values).tolist() == [True, True, False, False, False]
    limited = made(path, f"[channel.a]\nvalid = [{shown[2]}, {shown[3]}]")["a"]
    assert np.isnan(limited.values).tolist() == [True, True, False, False, True]


def test_a_constant_that_is_packed_with_no_scale(made, tmp_path):
    with netCDF4.Dataset(path := tmp_path / "packed.nc", "w") as file:
        file.createDimension("time", 3)
        file.createVariable("a", "i2", "time")[:] = 0
        file["a"].setncatts({"scale_factor": 0.0, "add_offset": 5.0})
    assert made(path, time="1 Hz")["a"].values.tolist() == [5, 5, 5]
    with pytest.raises(InputError, match="scales 'a' by 0"):
        made(path, "[channel.a]\nfill = 5")


@pytest.mark.parametrize("wrapped", ["[\n{}]", "{}"])
def test_json_is_not_taken_for_a_table(made, wrapped):
    rows = "".join(f'{{"t": {i}, "a": {i * i} }}\n' for i in range(9))
    with pytest.raises(InputError, match="it is JSON"):
        made(wrapped.format(rows))
    assert list(made('{"rate": 10}\ntime,a\n0,1\n1,2\n')) == ["a"]
