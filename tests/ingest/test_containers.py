"""Self-describing formats, against what their own libraries give."""

import h5py
import numpy as np
import pytest

import flightval
from flightval import InputError

# File, channel, samples, mean, and the first time in UTC.
SAMPLES = [
    (
        "cdf/psp_fld_l2_mag_rtn_1min_20200104_v02.cdf",
        "psp_fld_l2_mag_RTN_1min[1]",
        118,
        -3.758883,
        "2020-01-04T02:33:30",
    ),
    ("cdf/de2_ion2s_rpa_19830213_v01.cdf", "y", 2716, 3.017465, "1983-02-13T01:48:52.207"),
    ("hdf5/OMNItest.h5", "Dst", 20002, -16.632237, "1999-07-01T14:00:00"),
    ("netcdf/bella_lui_weather_data_ERA5.nc", "t", 5, 276.998272, "2020-02-22T00:00:00"),
    ("netcdf/euroc_2022_all_windows.nc", "t", 40, 252.069902, "2022-10-13T10:00:00"),
    ("parquet/alltypes_plain.parquet", "double_col", 8, 5.05, "2009-03-01T00:00:00"),
    ("tdms/raw1.tdms", "First  Channel", 2000, 0.0647082, "2016-12-15T22:35:21"),
    ("tdms/big_endian.tdms", "Amplitude sweep", 3500, 0.0264048, None),
    (
        "ulog/sample_log_small.ulg",
        "sensor_combined.gyro_rad[0]",
        1298,
        0.00445786,
        "2021-04-21T06:30:5",
    ),
]


@pytest.mark.parametrize(("file", "channel", "samples", "mean", "utc"), SAMPLES)
def test_samples_whatever_they_are_called(formats, made, file, channel, samples, mean, utc):
    series = made((formats / file).read_bytes(), name="data.txt")[channel]
    assert (len(series), np.nanmean(series.values)) == (samples, pytest.approx(mean, rel=2e-6))
    first = series.clock.instant(series.time_s[0])
    assert first is None if utc is None else first.utc.startswith(utc)


@pytest.mark.parametrize(
    "name", ["testdouble_6.1_SOL2", "testdouble_7.4_GLNX86", "testhdf5_7.4_GLNX86"]
)
def test_matlab_of_each_version(formats, name):
    series = flightval.read(formats / f"mat/{name}.mat", time="1 Hz")["testdouble"]
    assert series.values == pytest.approx(np.arange(9) * np.pi / 4)


def test_row_and_column_major_cdf_agree(formats):
    row, column = (
        flightval.read(formats / f"cdf/{name}.cdf", time="1 Hz")["var3d_counter"].values
        for name in ("a_cdf", "a_col_major_cdf")
    )
    assert (row.shape, row[0, 1, 0], np.array_equal(row, column)) == ((10, 3, 5), 5, True)


def test_a_small_file_that_declares_a_vast_sample_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["time"] = [0.0, 1.0]
        file.create_dataset("a", (2, 100_000, 100_000), "f8", compression="gzip")
    with pytest.raises(InputError, match="would unpack to"):
        flightval.read(tmp_path / "a.h5")["a"]


@pytest.mark.parametrize(
    ("file", "at"), [("mat/testdouble_6.1_SOL2.mat", 195), ("cdf/a_cdf.cdf", 320 + 56)]
)
def test_damage_that_a_library_would_not_survive(formats, made, file, at):
    content = bytearray((formats / file).read_bytes())
    content[at] = 0x7F
    with pytest.raises(InputError, match="is damaged"):
        made(bytes(content))
