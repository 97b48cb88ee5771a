"""CelesTrak's indices, from tables written here in its two layouts."""

import numpy as np
import pytest

import flightval
from flightval.core.clock import Clock, Instant
from flightval.environment.solar_indices import indices_at

DAYS = [(19, 70.5, 70.0, 12), (20, 69.7, 70.1, 6), (21, 270.3, 170.2, 207)]
NOON = Clock(epoch=Instant.from_utc("1996-06-20T12:00"))


def fixed(days=DAYS):
    rows = [
        f"1996 06 {day} 2224 11{' 10' * 8}  80{'   4' * 8}{ap:4} 0.1 0  21  72.0 0  72.4  72.5"
        f"{flux:6}{mean:6}  70.9"
        for day, flux, mean, ap in days
    ]
    head = ["DATATYPE CssiSpaceWeather", "VERSION 1.2", "# yy mm dd", "BEGIN OBSERVED"]
    month = f"1996 07 01 2225  1{' ' * 70}  20  72.0    72.4  72.5  70.0  70.0  70.0"
    tail = ["END OBSERVED", "", "BEGIN MONTHLY_PREDICTED", month, "END MONTHLY_PREDICTED", ""]
    return "\n".join(head + rows + tail)


def commas():
    head = "DATE,BSRN,AP_AVG,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81\n"
    return head + "".join(f"1996-06-{d},2224,{ap},{f},72.0,OBS,{mean}\n" for d, f, mean, ap in DAYS)


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "SW-All.txt"
    path.write_bytes(text.encode(encoding))
    return flightval.read(path, profile="celestrak-space-weather")["indices"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [fixed(), fixed().replace("\n", " \r\n"), commas()])
def test_a_day_has_its_own_mean_and_ap_and_the_flux_of_the_day_before(tmp_path, text, encoding):
    found, held = indices_at(
        read(tmp_path, text, encoding), NOON, np.array([0, 43199.0 - 2, 43200])
    )
    assert found.tolist() == [[70.5, 70.1, 6], [70.5, 70.1, 6], [69.7, 170.2, 207]]
    assert held == 0


def test_days_that_are_skipped_are_counted_and_days_with_no_value_are_refused(tmp_path):
    record = read(tmp_path, fixed(DAYS[::2]))
    assert indices_at(record, NOON, np.zeros(1))[1] == 1
    with pytest.raises(flightval.InputError, match=r"no Ap between 0 and 400 for 1996-07-01"):
        indices_at(record, NOON, np.array([11 * 86400.0]))
    with pytest.raises(flightval.InputError, match=r"no F10.7 .* for 1996-06-18"):
        indices_at(record, NOON, np.array([-86400.0]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (fixed().replace("  72.4", " 72.4", 1), "line 5 does not fill"),
        (fixed().replace("06 20", "13 20"), "line 6 does not start with a date"),
        (fixed()[:50], "no row after"),
    ],
)
def test_damaged_tables(tmp_path, text, message):
    with pytest.raises(flightval.InputError, match=message):
        read(tmp_path, text)
