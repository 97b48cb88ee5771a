import pytest

import flightval


def test_a_tle_gives_the_published_state(formats, counts):
    record = flightval.read(formats / "tle/SGP4-VER.TLE")
    position = record["5.position"]
    assert position.values[0] == pytest.approx([7022.465293, -1400.082968, 0.039952], abs=1e-6)
    assert (position.unit, position.frame) == ("km", "TEME")
    assert position.clock.instant(position.time_s[0]).utc == "2000-06-27T18:50:19.733568Z"
    assert record["5.mean_motion"].values[0] == pytest.approx(10.82419157)
    sets = sum(len(record[name]) for name in record if name.endswith("bstar"))
    assert sets + counts(record).get("broken row", 0) == 33


def test_a_damaged_set_costs_only_itself(formats, made, counts):
    lines = (formats / "tle/SGP4-VER.TLE").read_text().splitlines()
    first, second = [line[:69] for line in lines if line[2:7] == "00005"]
    wrong = second.replace("34.2682", "34.2683")
    text = "\r\n".join(["0 NAME", first, second, first, wrong, second, first, second, first[:40]])
    record = made(text)
    assert record["inclination"].values == pytest.approx([34.2682] * 2)
    assert counts(record)["broken row"] == 3


def test_omm_agrees_with_the_reader_in_sgp4(formats):
    from sgp4 import omm
    from sgp4.api import Satrec

    theirs = Satrec()
    with (formats / "tle/sample_omm.csv").open() as stream:
        omm.initialize(theirs, next(omm.parse_csv(stream)))
    position = flightval.read(formats / "tle/sample_omm.csv")["position"]
    assert position.values[0] == pytest.approx(theirs.sgp4_tsince(0)[1], abs=1e-6)
    assert position.clock.epoch.utc == "2020-10-13T04:52:48.472320Z"
