"""CCSDS packets, against ccsdspy and space_packet_parser, and other binary records."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import flightval
from flightval import InputError
from flightval.ingest.binary.fields import Field

XTCE, CSV = "jpss1_geolocation_xtce_v1.xml", "ccsdspy_jpss1_geolocation.csv"


@pytest.fixture
def jpss(formats):
    return next(formats.glob("ccsds-packets/J01*"))


def packet(apid, count, body):
    return struct.pack(">HHH", 0x800 | apid, 0xC000 | count % 16384, len(body) - 1) + body


def utc(series, at):
    return series.clock.instant(series.time_s[at]).utc


@given(st.binary(min_size=10, max_size=10), st.integers(0, 15), st.integers(1, 64), st.booleans())
def test_fields_of_any_width_keep_their_sign(data, bit, bits, little):
    little = little and bits % 8 == 0
    count = int.from_bytes(data) >> 80 - bit - bits & (1 << bits) - 1
    count = int.from_bytes(count.to_bytes(bits // 8), "little") if little else count
    for kind, value in (("u", count), ("i", count - (count >> bits - 1 << bits))):
        field, again = Field("a", bit, bits, kind, little), np.zeros((1, 10), np.uint8)
        found = field.read(np.frombuffer(data, np.uint8)[None])
        field.write(again, found)
        assert found.tolist() == field.read(again).tolist() == [value]


@pytest.mark.parametrize("definition", [XTCE, CSV])
def test_jpss_agrees_with_ccsdspy(jpss, definition, counts):
    import ccsdspy

    record = flightval.read(jpss, jpss.with_name(definition))
    theirs = ccsdspy.FixedLength.from_file(jpss.with_name(CSV)).load(jpss)
    ours = record.read(record)
    assert ours.keys() == theirs.keys()
    assert all(np.array_equal(ours[name].values, theirs[name]) for name in theirs)
    x = ours["ADGPSPOSX"]
    assert (utc(x, 0), utc(x, -1)) == ("2021-04-09T00:00:00.007137Z", "2021-04-09T01:59:59.005260Z")
    assert (x.unit, "lost packet" in counts(x)) == ("m" if definition == XTCE else None, False)


def test_a_channel_takes_its_own_time_and_convention(jpss, made, counts):
    profile = f"""packets.definition = '{jpss.with_name(XTCE)}'
    [channel.attitude]
    column = ["ADCFAQ1", "ADCFAQ2", "ADCFAQ3", "ADCFAQ4"]
    quaternion = {{ order = "scalar last", rotates = "body to reference" }}
    time = {{ column = ["ADAET2DAY", "ADAET2MS", "ADAET2US"], epoch = "ccsds", scale = "UTC" }}"""
    attitude = made(jpss, profile)["attitude"]
    assert attitude.values[0] == pytest.approx([0.5529747, -0.21635266, 0.76247245, 0.25699475])
    assert (utc(attitude, 0), counts(attitude)["sign flip"]) == ("2021-04-08T23:59:59.930941Z", 1)


def test_a_mission_table_among_other_apids(formats, made, counts):
    path = next(formats.glob("ccsds-packets/CYGNSS*"))
    record = flightval.read(path, path.with_name("ENG_PVT.csv"))
    x = record["DDMI_PVT_SCPOS_X"]
    assert (len(x), x.values[0], utc(x, 0)) == (39, 2714639.75, "2022-03-25T21:43:34.371181Z")
    assert counts(record)["left out"] == 101 - 39
    profile = f"""packets.definition = {{ 394 = '{path.with_name("ENG_PVT.csv")}' }}
    time.column = ["DDMI_PVT_GPS_WEEK", "DDMI_PVT_GPS_SEC"]
    time.unit = ["wk", "s"]
    time.epoch = "gps" """
    assert utc(made(path, profile)["DDMI_PVT_SCPOS_X"], 0).startswith("2022-03-25T21:43:34")
    with pytest.raises(InputError, match=r"no whole packet fits.*APID 393 \(40\)"):
        flightval.read(path, path.with_name(XTCE)).read(["ADGPSPOSX"])
    with pytest.raises(InputError, match=r"APID 394 of 76 bytes.*definition"):
        flightval.read(path)


@pytest.mark.parametrize("size", [50, 700, 1 << 22])
def test_damaged_packets_cost_only_themselves(tmp_path, made, counts, block_bytes, size):
    (tmp_path / "d.csv").write_text("name;data_type;bit_length\nt;uint;32\nv;int;13\nx;fill;3\n")
    sent = [packet(7, 16300 + n, struct.pack(">Ih", n, -8 * n)) for n in range(200)]
    sent[20], sent[40], sent[60] = b"", sent[40][:-3], b"\xff" + sent[60][1:]
    sent[80] = sent[80][:8] + b"abc" + sent[80][8:]
    sent[100] += packet(9, 0, b"other")
    block_bytes(size)
    record = made(b"".join(sent)[:-2], 'packets.definition = { 7 = "d.csv" }\ntime.column = "t"')
    found = record["v"]
    assert found.time_s.tolist() == [n for n in range(199) if n not in (20, 40, 60, 80)]
    assert np.array_equal(found.values, -found.time_s)
    expected = {"lost packet": 4, "bad frame": 3, "cut off": 1, "left out": 1, "gap": 4}
    assert counts(record) == expected
    by_rate = made(record.path, 'packets.definition = { 7 = "d.csv" }', time="1 Hz")["v"]
    assert np.array_equal(by_rate.time_s, found.time_s)


def xtce(types, containers):
    head = {"V": 3, "T": 1, "S": 1, "APID": 11, "F": 2, "N": 14, "L": 16, "time": 16, "mode": 8}
    types = {
        n: ("Integer", f'<IntegerDataEncoding sizeInBits="{b}"/>') for n, b in head.items()
    } | types
    kinds = "".join(
        f'<{k}ParameterType name="{n}_t">{x}</{k}ParameterType>' for n, (k, x) in types.items()
    )
    names = "".join(f'<Parameter name="{n}" parameterTypeRef="{n}_t"/>' for n in types)

    def entries(own):
        refs = "".join(f'<ParameterRefEntry parameterRef="{n}"/>' for n in own)
        return f"<EntryList>{refs}</EntryList>"

    body = (
        f'<SequenceContainer name="CCSDSPacket" abstract="true">{entries(head)}</SequenceContainer>'
    )
    for mode, (name, own) in enumerate(containers.items()):
        body += f"""<SequenceContainer name="{name}">{entries(own)}
        <BaseContainer containerRef="CCSDSPacket"><RestrictionCriteria><ComparisonList>
        <Comparison parameterRef="APID" value="5"/><Comparison parameterRef="mode" value="{mode}"/>
        </ComparisonList></RestrictionCriteria></BaseContainer></SequenceContainer>"""
    return f"""<SpaceSystem name="s" xmlns="http://www.omg.org/spec/XTCE/20180204">
    <TelemetryMetaData><ParameterTypeSet>{kinds}</ParameterTypeSet><ParameterSet>{names}
    </ParameterSet><ContainerSet>{body}</ContainerSet></TelemetryMetaData></SpaceSystem>"""


def test_xtce_agrees_with_space_packet_parser(tmp_path, made):
    import space_packet_parser as spp

    def integer(bits, more="", inside=""):
        inside = inside and f"<DefaultCalibrator>{inside}</DefaultCalibrator>"
        return f'<IntegerDataEncoding sizeInBits="{bits}" {more}>{inside}</IntegerDataEncoding>'

    curve = '<Term exponent="0" coefficient="1.5"/><Term exponent="2" coefficient="0.25"/>'
    points = '<SplinePoint raw="0" calibrated="10"/><SplinePoint raw="300" calibrated="-5"/>'
    curve = f"<PolynomialCalibrator>{curve}</PolynomialCalibrator>"
    points = f'<SplineCalibrator order="1">{points}</SplineCalibrator>'
    types = {
        "odd": ("Integer", integer(13, 'encoding="twosComplement"')),
        "curved": ("Float", integer(11, "", curve)),
        "little": ("Integer", integer(24, 'byteOrder="leastSignificantByteFirst"')),
        "tabled": ("Float", integer(8, "", points)),
    }
    (tmp_path / "d.xml").write_text(
        xtce(types, {"A": ["odd", "curved"], "B": ["little", "tabled"]})
    )
    random = np.random.default_rng(0)
    sent = [packet(5, n, struct.pack(">HB", n, n % 2) + random.bytes(3 + n % 2)) for n in range(60)]
    record = made(b"".join(sent), 'packets.definition = "d.xml"\ntime.column = "time"')
    theirs = list(map(spp.load_xtce(tmp_path / "d.xml").parse_bytes, sent))
    for name in ("A.odd", "A.curved", "B.little", "B.tabled"):
        own = [each for each in theirs if name[2:] in each]
        assert record[name].values == pytest.approx([each[name[2:]] for each in own])
        assert record[name].time_s.tolist() == [each["time"] for each in own]


def test_xtce_says_what_it_leaves_out(tmp_path, made):
    dynamic = "<BinaryDataEncoding><SizeInBits><DynamicValue/></SizeInBits></BinaryDataEncoding>"
    types = {"bcd": ("Integer", '<IntegerDataEncoding sizeInBits="8" encoding="BCD"/>')}
    types |= dict.fromkeys(("a", "z"), ("Integer", '<IntegerDataEncoding sizeInBits="8"/>'))
    text = xtce(types | {"blob": ("Binary", dynamic)}, {"A": ["bcd", "a", "blob", "z"]})
    (tmp_path / "d.xml").write_text(text)
    sent = b"".join(packet(5, n, bytes([0, n, 0, 0x12, 7, *range(n + 1)])) for n in range(5))
    record = made(sent, 'packets.definition = "d.xml"')
    assert (list(record), record["a"].values.tolist()) == (["mode", "a"], [7] * 5)
    assert ["BCD" in p.message or "from blob on" in p.message for p in record.problems] == [
        True
    ] * 2
    (tmp_path / "d.xml").write_text(text.replace('containerRef="CCSDSPacket"', 'containerRef="A"'))
    with pytest.raises(InputError, match="nests deeper"):
        made(sent, 'packets.definition = "d.xml"')


RECORDS = """[binary]
byte_order = "little"
skip = 4
sync = "AA55"
header = ["type: u8", "length: u8", "time: u32"]
record = { 1 = ["rate: i16[3]"], 0x02 = ["pressure: f32", "state: text32"] }
[time]
column = "time"
unit = "ms"
"""


def test_records_of_several_types_each_keep_their_time(made, counts):
    def record(kind, n, body):
        return b"\xaa\x55" + struct.pack("<BBI", kind, len(body), n) + body

    sent = [record(1, n, struct.pack("<3h", n, -n, 7)) for n in range(30)]
    sent[10] += record(2, 10, struct.pack("<f4s", 1.5, b"burn")) + record(3, 11, b"?")
    sent[20] = sent[20][:9]
    found = made(b"LOG1" + b"".join(sent) + bytes(40), RECORDS)
    assert (-found["1.rate[1]"].values).tolist() == [n for n in range(30) if n != 20]
    assert (found["0x02.pressure"].time_s.tolist(), counts(found)["bad frame"]) == ([0.01], 2)
    with pytest.raises(InputError, match="1 of 14 bytes, where the profile has 16"):
        made(b"LOG1" + b"".join(sent[:9]), RECORDS.replace("i16[3]", "i16[4]")).read(["1.rate"])


def test_plain_records_with_no_header(made, counts):
    profile = '[binary]\nbyte_order = "big"\nfields = ["a: i12", "b: u4", "c: f64"]'
    sent = b"".join(struct.pack(">hd", -16 * n + 3, n / 2) for n in range(50))
    record = made(sent[:-4], profile, time="10 Hz")
    assert record["a"].values.tolist() == [-n for n in range(49)]
    assert (record["c"].time_s[-1], counts(record)) == (4.8, {"cut off": 1})
