import hashlib
import pickle

import numpy as np
import pytest

import flightval
from flightval.core.clock import Clock, Window
from flightval.core.errors import InputError
from flightval.core.lineage import overlap

RADAR = "nasa-36353-radar/Radar_WOODS_36.353_PAYLOAD_09092021.dat"
ELFIN = "elfin-a/ela_l1_fgs_20220112_v01.cdf"
TABLE = "t,a,b,c\n0,1,2,3\n1,4,5,6\n2,7,8,9\n"
VECTOR = '[channel.v]\ncolumn = ["a", "b", "c"]\nunit = "m"\nframe = "body"'


def test_the_radar_profile_gives_what_numpy_reads(recordings):
    record = flightval.read(recordings / RADAR, "nasa-radar-track")
    table = np.loadtxt(recordings / RADAR, skiprows=4)
    found = record.read(["range", "azimuth", "altitude", "velocity[up]"])
    for series, column in zip(found.values(), (2, 3, 9, 15), strict=True):
        assert np.array_equal(series.values, table[:, column])
        assert np.array_equal(series.time_s, table[:, 1])
        assert series.clock == Clock("launch")
    assert [each.unit for each in found.values()] == ["m", "deg", "m", "m/s"]
    assert found["range"].time_s[found["altitude"].values.argmax()] == pytest.approx(
        280.05, abs=0.1
    )


def test_the_elfin_profile_gives_counts_from_the_first_sample(recordings):
    record = flightval.read(recordings / ELFIN, "elfin-fgm")
    field = record["field"]
    assert (field.values.shape, field.unit, field.time_s[0]) == ((43594, 3), "count", 0)
    assert field.clock.epoch.utc.startswith("2022-01-12T04:54:09")
    window = Window.parse(["2022-01-12T14:13:00", "2022-01-12T14:30:00"])
    assert np.array_equal(
        record.read(["field[z]"], window)["field[z]"].values, field.values[13944:17670, 2]
    )


def test_a_profile_and_the_bare_file_agree_on_what_data_is_behind_a_channel(recordings):
    for file, profile, mine, own, other in (
        (RADAR, "nasa-radar-track", "azimuth", "AZIMUTH", "ELEVATION"),
        (ELFIN, "elfin-fgm", "field[z]", "ela_fgs[2]", "ela_fgs[0]"),
    ):
        bare = flightval.read(recordings / file).read([own, other])
        basis = flightval.read(recordings / file, profile)[mine].lineage.basis
        assert overlap(basis, bare[own].lineage.basis)
        assert not overlap(basis, bare[other].lineage.basis)


def test_describe_knows_vectors_and_their_components(made):
    record = made(TABLE, VECTOR)
    whole, part = record.describe("v"), record.describe("v[y]")
    assert (whole.unit, whole.frame, whole.shape) == ("m", "body", (3,))
    assert (part.name, part.unit, part.shape) == ("v[y]", "m", ())
    assert record["v[1]"].values.tolist() == record["v[y]"].values.tolist() == [2, 5, 8]


def test_lineage_names_the_files_own_columns_within_the_window(made):
    series = made(TABLE, VECTOR).read(["v"], Window(1, 2))["v"]
    assert [part[0].channel for part in series.lineage.parts] == ["a", "b", "c"]
    assert {each.span_s for each in series.lineage.basis} == {(1, 2)}
    assert series.lineage.basis[0].source == hashlib.sha256(TABLE.encode()).hexdigest()


def test_it_is_a_mapping(made):
    record = made(TABLE)
    assert list(record) == ["a", "b", "c"]
    assert "a" in record
    assert record.get("z") is None
    assert pickle.loads(pickle.dumps(record))["b"].values.tolist() == [2, 5, 8]
    assert record.to_pandas().loc[1.0].tolist() == [4, 5, 6]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("heigth", "data.csv: unknown channel 'heigth'; did you mean 'height'"),
        ("height[0]", "is a scalar"),
        ("t", "is the record's time"),
        ("phase", "holds text"),
    ],
)
def test_a_wrong_name_is_explained(made, name, message):
    with pytest.raises(InputError, match=message):
        made("t,height,phase\n0,1,up\n1,2,down\n").describe(name)


def test_an_empty_window_tells_what_is_covered(made):
    with pytest.raises(InputError, match="no sample from 5 s to 6 s; it covers 0 s to 2 s"):
        made(TABLE).read(["a"], Window(5, 6))


def test_chunks_add_up_to_the_whole(made, block_bytes):
    record = made("t,a\n" + "".join(f"{i},{i * i}\n" for i in range(100)))
    block_bytes(64)
    chunks = [chunk["a"] for chunk in record.chunks(["a"], Window(10, 79))]
    assert len(chunks) > 5
    assert np.concatenate([c.values for c in chunks]).tolist() == [i * i for i in range(10, 80)]


def test_a_series_carries_only_its_own_problems(made, counts):
    found = made("t,a,b\n0,1,2\n1,,2\n1,3,2\n2,3,2\n").read(["a", "b"])
    assert counts(found["a"]) == {"missing": 1, "repeated time": 1}
    assert counts(found["b"]) == {"repeated time": 1}


def test_the_profile_gives_the_origin(made):
    assert made(TABLE).origin == "flight"
    record = made(TABLE, 'origin = "simulated"')
    assert (record.origin, record["a"].origin, record.file.origin) == ("simulated",) * 3
    assert [each.name for each in record.profile_files] == ["profile.toml"]
