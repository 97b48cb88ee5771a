"""Tables as people save them. Each must give the same numbers."""

import gzip
import io
import zipfile

import numpy as np
import pytest

import flightval
from flightval import InputError

TIME_S = np.arange(24) / 4
HEIGHT_M = 1237.25 - 110.5 * np.arange(24)


def table(mark=",", head=("time (s)", "height (m)", "temp (°C)"), number="{:.2f}".format):
    rows = [head, *([f"{t:.2f}", number(h), "20.5"] for t, h in zip(TIME_S, HEIGHT_M, strict=True))]
    return "".join(mark.join(row) + "\n" for row in rows)


def workbook(text):
    def cell(written):
        is_number = written[-1:].isdigit()
        return f"<c><v>{written}</v></c>" if is_number else f'<c t="str"><v>{written}</v></c>'

    rows = "".join(
        f"<row>{''.join(map(cell, line.split(',')))}</row>" for line in text.splitlines()
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        main = (
            '<Relationship Id="m" Type="/relationships/officeDocument" Target="xl/workbook.xml"/>'
        )
        archive.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
        sheets = '<sheets><sheet name="log" r:id="a"/></sheets>'
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="r">{sheets}</workbook>')
        link = (
            '<Relationship Id="a" Type="/relationships/worksheet" Target="worksheets/sheet1.xml"/>'
        )
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{link}</Relationships>")
        sheet = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
        archive.writestr("xl/worksheets/sheet1.xml", sheet)
    return stream.getvalue()


PLAIN = table()
FORMS = {
    **{code: PLAIN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{code: PLAIN.encode(code) for code in ("cp1252", "cp850", "mac_roman", "gbk", "cp949")},
    "tabs": table("\t"),
    "bars": table(" | "),
    "blanks": table("   "),
    "decimal commas": table(";").replace(".", ","),
    "thousands": table(";", number="{:,.2f}".format).translate(str.maketrans(".,", ",.")),
    "quoted thousands": table(number='"{:,.2f}"'.format),
    "fortran": table(number=lambda h: f"{h:.6E}".replace("E", "D")),
    "bracketed negatives": table(number=lambda h: f"({-h:.2f})" if h < 0 else f"{h:.2f}"),
    "trailing minus": table(number=lambda h: f"{-h:.2f}-" if h < 0 else f"{h:.2f}"),
    "full width": PLAIN.translate({code: code + 0xFEE0 for code in b"()7"}),
    "unit in cells": table(head=("time (s)", "height", "temp (°C)"), number="{:.2f} m".format),
    "units row": "time,height,temp\n" + table(head=("s", "m", "degC")),
    "titles": "Flight 12\nExported, 2024-03-09\n\n" + PLAIN,
    "names in a comment": "# made by a logger\n# " + PLAIN,
    "comments and empty rows": PLAIN.replace("2.00,", "# event\n\n,,\n2.00,"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "sep line": "sep=;\n" + table(";"),
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "excel": workbook("Flight log\n" + PLAIN),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same(made, form, block_bytes, counts):
    record = made(FORMS[form], name="log")
    for size in (1 << 22, 48):
        block_bytes(size)
        height = record["height"]
        assert np.array_equal([height.time_s, height.values], [TIME_S, HEIGHT_M])
        assert (height.unit, record.describe("temp").unit) == ("m", "deg_C")
        assert counts(height).keys() <= {"guessed"}


@pytest.mark.parametrize(
    "written",
    [
        "2024-03-29T10:15:0{}Z",
        "2024-03-29 12:15:0{}+02:00",
        "2024-089T10:15:0{}",
        "29.03.2024 10:15:0{}",
        "3/29/2024 10:15:0{} AM",
        "29-Mar-2024 10:15:0{}",
        "2024032910150{}",
        "171170730{}",
    ],
)
def test_dates_in_usual_spellings(made, written):
    series = made("time,a\n" + "".join(f"{written.format(n)},{n}\n" for n in range(5)))["a"]
    assert series.clock.instant(series.time_s[3]).utc == "2024-03-29T10:15:03.000000Z"


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("date,time", "2024-03-29,10:15:0{}"),
        ("year,month,day,hour,minute,second", "2024,3,29,10,15,{}"),
        ("year,doy,hour,minute,second", "2024,89,10,15,{}"),
    ],
)
def test_dates_split_over_columns(made, head, row):
    series = made(f"{head},a\n" + "".join(f"{row.format(n)},{n}\n" for n in range(5)))["a"]
    assert series.clock.instant(series.time_s[3]).utc == "2024-03-29T10:15:03.000000Z"


@pytest.mark.parametrize("day", ["2024-03-1{}", "4536{}"])
def test_a_name_that_is_also_a_unit_below_a_title(made, day):
    text = "Details,Values\nday,period\n" + "".join(f"{day.format(n)},2.5\n" for n in range(1, 6))
    assert np.diff(made(text)["period"].time_s).tolist() == [86400] * 4


def test_fixed_columns(made):
    aligned = "time  a     b\n" + "".join(
        f"{n:4d} {'' if n == 2 else n:>2} {n:5d}\n" for n in range(9)
    )
    assert made(aligned)["b"].values.tolist() == list(range(9))
    touching = "".join(f"{n:03d}{-n:4d}{1000 + n}\n" for n in range(9))
    record = made(touching, '[text]\nwidths = [3, 4, 4]\nnames = ["t", "a", "b"]')
    assert record["b"].values.tolist() == list(range(1000, 1009))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('t,a\n0,"1,234"\n1,"2,345"\n', "give decimal"),
        ("t,a\n01/02/2024,1\n02/02/2024,2\n03/02/2024,2\n", "day_first"),
        ("t,a\n0,1\n" + "9" * 1_100_000, "line longer than"),
        ("1," * 30_000 + "1\n", "limit is 20,000"),
        ("", "it is empty"),
        ("a,b\n5,1\n3,2\n4,1\n", "no time was found"),
        (bytes(range(256)) * 9, "describe it under"),
    ],
    ids=range(7),
)
def test_what_cannot_be_told_is_asked_for(made, text, message):
    with pytest.raises(InputError, match=message):
        made(text)["a"]


def test_every_sample_table_is_read_or_says_what_it_needs(recordings, formats, cli):
    paths = [*recordings.glob("*/*.csv"), *recordings.glob("*/*.dat"), *formats.glob("text/*")]
    assert len(paths) > 15
    for path in paths:
        record = flightval.read(path)
        timed = [name for name in record if record.describe(name).timeline]
        if timed:
            assert len(record[timed[0]]) > 1
        else:
            assert "--time" in cli("inspect", path).out


def test_sample_tables(formats, counts):
    mega = flightval.read(next(formats.glob("text/*TeleMega.csv")))
    found = mega.read(["altitude", "altitude_2", "gyro_roll"])
    assert [found[name].values[0] for name in ("altitude", "altitude_2")] == [1330.09, 1394]
    assert found["gyro_roll"].values.mean() == pytest.approx(63.70091)
    assert counts(found["gyro_roll"])["repeated time"] == 511
    two = flightval.read(formats / "text/ndrt_2020_flight_data.csv")
    assert {each.span_s for each in two.read(two).values()} == {(0, 4.54625), (0.04375, 90.945)}
    gnss = counts(flightval.read(formats / "text/cots_GNSS.csv")["ALT"])
    assert (gnss["backward time"], gnss["repeated time"]) == (6, 3)
    assert "spike" in counts(flightval.read(formats / "text/cots_altimeter.csv")["altitude"])
    wind = flightval.read(formats / "text/imf_single.dat")["column_10"]
    assert (wind.values.tolist(), wind.span_s) == ([3, 3, -10, -10], (0, 359 * 60))


def test_a_short_header_is_reported_on_every_channel(recordings, counts):
    record = flightval.read(next(recordings.glob("piccard/*.csv")))
    assert counts(record["height"])["header mismatch"] == 7
