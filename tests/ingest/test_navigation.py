import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import flightval
from flightval import InputError


@pytest.fixture
def sample(formats):
    return lambda name: (formats / "ccsds-ndm" / name).read_text()


@pytest.mark.parametrize("name", ["TDMExample8", "AEMExample03"])
def test_kvn_and_xml_agree(made, sample, name):
    lines, tree = (made(sample(f"{name}.{end}"), name=end) for end in ("txt", "xml"))
    assert list(lines) == list(tree)
    for channel in lines:
        one, other = lines[channel], tree[channel]
        assert (one.unit, one.clock, one.problems) == (other.unit, other.clock, other.problems)
        assert np.array_equal([one.time_s, one.values], [other.time_s, other.values])


def test_tracking_keeps_segments_apart_and_doubts_a_range_in_seconds(made, sample, counts):
    text = sample("TDMExample8.txt")
    record = made(text)
    assert "segment_1.azimuth" not in record  # its angles are X and Y
    assert record["segment_2.elevation"].values[0] == 1.26724167
    found = record["segment_2.range"]
    assert (found.values[0], found.unit, counts(found)["doubtful"]) == (40016.524895367, "s", 1)
    found = made(text.replace("= YES", "= NO").replace("UNITS = s", "UNITS = km"))[
        "segment_2.range"
    ]
    assert (found.values[0], found.unit) == (40018.524895367, "km")


@pytest.mark.parametrize(
    ("changes", "inverse"),
    [
        ({}, False),
        ({"A2B": "B2A"}, True),
        ({"A2B": "B2A", "_A   ": "_b   ", "_B   ": "_A   ", "_b   ": "_B   "}, False),
    ],
)
def test_attitude_obeys_its_direction(made, sample, changes, inverse):
    text = sample("AEMExample02.txt")
    for old, new in changes.items():
        text = text.replace(old, new)
    attitude, written = (
        made(text)["attitude"],
        Rotation.from_quat([0.56748, 0.03146, 0.45689, 0.68427]),
    )
    found = Rotation.from_quat(attitude.values[0], scalar_first=True)
    assert found.approx_equal(written.inv() if inverse else written)
    assert attitude.frame == "EME2000"
    assert made(text.replace("LAST", "FIRST"))["attitude"].values[0, 0] == 0.56748
    with pytest.raises(InputError, match="QUATERNION_TYPE"):
        made(text.replace("QUATERNION_TYPE", "COMMENT"))


def test_a_quaternion_in_xml_goes_by_its_tags(made, sample):
    head, _, _ = sample("AEMExample03.xml").partition("<attitudeState>")
    head = head.replace(
        "SPIN</ATTITUDE_TYPE>", "QUATERNION</ATTITUDE_TYPE><QUATERNION_TYPE>LAST</QUATERNION_TYPE>"
    )
    state = "<EPOCH>2006-090T05:00:00</EPOCH>"
    state += "<quaternion><QC>0.8</QC><Q1>0.6</Q1><Q2>0</Q2><Q3>0</Q3></quaternion>"
    text = f"{head}<attitudeState><quaternionState>{state}</quaternionState></attitudeState></data>"
    assert made(text)["attitude"].values.tolist() == [[0.8, 0.6, 0, 0]]


def test_orbits_and_time_systems(made, sample, formats):
    text = sample("ISS.resampled.truncated.txt")
    position = made(text)["position"]
    assert (len(position), position.values[0, 0], position.unit) == (25, 545.284043961596, "km")
    for system, utc in (("GPS", "11:59:42.000"), ("TT", "11:58:50.816")):
        assert utc in made(text.replace("= UTC", f"= {system}"))["position"].clock.epoch.utc
    with pytest.raises(InputError, match="TIME_SYSTEM is 'SCLK'"):
        made(text.replace("= UTC", "= SCLK"))
    assert flightval.read(formats / "ccsds-ndm/OEMExample3.xml")["position"].values[0, 0] == 2789.6


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("ISS.resampled.truncated.txt", "velocity"),
        ("AEMExample03.txt", "spin_rate"),
        ("AEMExample03.xml", "spin_rate"),
    ],
)
def test_a_cut_never_shortens_a_number(made, sample, name, channel):
    text = sample(name)
    whole = made(text)[channel].values
    for end in range(len(text) - 300, len(text), 7):
        found = made(text[:end])[channel].values
        assert np.array_equal(found, whole[: len(found)])
        assert len(found) >= len(whole) - 4


def test_xml_is_not_expanded_and_not_followed(made, sample, tmp_path):
    (tmp_path / "other.txt").write_text("1.0")
    head, _, rest = sample("OEMExample3.xml").partition("?>")
    for entity in ('"1.0"', f'SYSTEM "{(tmp_path / "other.txt").as_uri()}"'):
        text = f"{head}?><!DOCTYPE oem [<!ENTITY x {entity}>]>{rest.replace('2789.6', '&x;')}"
        with pytest.raises(InputError, match="never expanded"):
            made(text)
    with pytest.raises(InputError, match="deeper than 64"):
        made("<oem>" + "<a>" * 100_000)
