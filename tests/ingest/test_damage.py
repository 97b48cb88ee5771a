"""Cut and altered bytes give data with problems, or one clear error, and nothing else."""

import shutil
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightval import InputError
from flightval.ingest.record import open_record
from flightval.ingest.survey import survey
from tests.ingest import test_chapter10, test_packets, test_pcm, test_text

JPSS = "ccsds-packets/J01_G011_LZ_2021-04-09T00-00-00Z_V01.DAT1"
XTCE, CSV = f"ccsds-packets/{test_packets.XTCE}", "ccsds-packets/ENG_PVT.csv"
CYGNSS = "ccsds-packets/CYGNSS_F7_L0_2022_086_10_15_V01_F__first101pkts.tlm"
HEAD = 'schema = 1\ntitle = "t"\n'
PCM = test_pcm.packed("".join(map(test_pcm.frame, range(60))))
DATED = "date;time;a [m]\n" + "".join(f"29.03.2024;10:15:{n:02d},5;{n},25\n" for n in range(40))

# The bytes, or a sample and how much of it; and the profile, definition or sample beside it.
CASES = {
    "table": (test_text.PLAIN.encode(), None),
    "aligned table": (test_text.FORMS["blanks"].encode(), None),
    "dated table": (DATED.encode("utf-16"), None),
    "gzip": (test_text.FORMS["gzip"], None),
    "pcm": (PCM, HEAD + test_pcm.COUNTED),
    "records": (("../data/psas-launch12/telemetry.log", 3000), "psas-telemetry"),
    "packets": ((JPSS, 1420), (XTCE,)),
    "mixed packets": ((CYGNSS, 5000), (CSV,)),
    **{f"chapter 10, {m}": (b"".join(test_chapter10.recording(m)), None) for m in (18, 19, 20)},
    "tdm": (("ccsds-ndm/TDMExample8.txt", None), None),
    "aem": (("ccsds-ndm/AEMExample02.txt", None), None),
    "oem": (("ccsds-ndm/ISS.resampled.truncated.txt", 2500), None),
    "tdm as xml": (("ccsds-ndm/TDMExample8.xml", None), None),
    "oem as xml": (("ccsds-ndm/OEMExample3.xml", None), None),
    "tle": (("tle/SGP4-VER.TLE", 700), None),
    "omm": (("tle/sample_omm.csv", None), None),
}
TOKENS = [b"\0" * 9, b"\xff" * 9, b"\n", b'"', b"9" * 30, b"e999", b"-", b"nan", b",", b" "]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 9999),
        st.sampled_from([0, 1, 1, 2, 30, 100_000]),
        st.binary(max_size=2) | st.sampled_from(TOKENS),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    for place, count, new in edits:
        at = place * 7919 % (len(content) + 1)
        content = content[:at] + new + content[at + (count or len(new)) :]
    return content


def outcome(path, profile):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            found = survey(open_record(path, profile))
        except InputError as error:
            message = str(error)
            assert "\n" not in message
            assert path.parent.name in message
            return message
    assert any(each.samples for each in found.channels) or found.problems
    return [(each.name, each.samples, each.missing) for each in found.channels], found.problems


@pytest.mark.parametrize("case", CASES)
@given(edits=EDITS, size=st.sampled_from([200, 1000]))
def test_a_damaged_recording(formats, tmp_path, block_bytes, case, edits, size):
    content, profile = CASES[case]
    if isinstance(content, tuple):
        content = (formats / content[0]).read_bytes()[: content[1]]
    if isinstance(profile, tuple):
        profile = formats / profile[0]
    elif profile and profile.startswith(HEAD):
        (profile := tmp_path / "profile.toml").write_text(CASES[case][1])
    (tmp_path / "data").write_bytes(damaged(content, edits))
    block_bytes(1 << 22)
    whole = outcome(tmp_path / "data", profile)
    if case.split(",")[0] in ("table", "pcm", "records", "mixed packets", "chapter 10"):
        block_bytes(size)
        assert outcome(tmp_path / "data", profile) == whole


@pytest.mark.parametrize("kind", ["xml", "csv", "toml"])
@given(edits=EDITS)
def test_a_damaged_definition(formats, tmp_path, kind, edits):
    definition, data = tmp_path / f"definition.{kind}", tmp_path / "data"
    if kind == "toml":
        content = (HEAD + test_pcm.COUNTED).encode()
        data.write_bytes(PCM)
    else:
        content = (formats / (XTCE if kind == "xml" else CSV)).read_bytes()
        shutil.copy(formats / CYGNSS, data)
        if kind == "xml":
            data.write_bytes((formats / JPSS).read_bytes()[:710])
    definition.write_bytes(damaged(content, edits))
    outcome(data, definition)
