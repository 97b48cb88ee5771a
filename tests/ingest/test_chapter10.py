import struct

import numpy as np
import pytest

import flightval
from flightval import InputError

TMATS = rb"""R-1\TK1-1:3;R-1\CDLN-1:link;P-1\DLN:link;P-1\D2:6000;P-1\F1:12;P-1\MF1:4;P-1\MF2:60;
P-1\MF5:111110101111001100100000;"""


def packet(channel, kind, sequence, ticks, body):
    padded = body + bytes(-(len(body) + 2) % 4)
    padded += struct.pack("<H", int(np.frombuffer(padded, "<u2").sum()) & 0xFFFF)
    head = struct.pack(
        "<HHIIBBBB", 0xEB25, channel, 24 + len(padded), len(body), 3, sequence, 2, kind
    )
    head += ticks.to_bytes(6, "little")
    return head + struct.pack("<H", sum(struct.unpack("<11H", head)) & 0xFFFF) + padded


def recording(mode):
    """Packets of 8 frames at 100 Hz, from 2020-02-29T23:59:59.50, whose words are n, 2n and 3n."""
    date = struct.pack("<IHHHH", 1 << 9, 0x5950, 0x2359, 0x0229, 0x2020)
    packets = [packet(0, 1, 0, 0, bytes(4) + TMATS), packet(1, 0x11, 0, 10**7, date)]
    for number in range(6):
        body, bits = b"", ""
        for n in range(8 * number, 8 * number + 8):
            words = [0xFAF, 0x320, n, 2 * n, 3 * n]
            bits += (own := "".join(f"{word:012b}" for word in words))
            packed = [int(own.ljust(64, "0")[i : i + 16], 2) for i in range(0, 64, 16)]
            words = words if mode == 18 else packed
            body += struct.pack(f"<QH{len(words)}H", 10**7 + n * 10**5, 0xF000, *words)
        if mode == 20:
            body = struct.pack("<30H", *(int(bits[i : i + 16], 2) for i in range(0, 480, 16)))
        about = struct.pack("<I", 1 << mode | (mode != 20) << 30)
        packets.append(packet(3, 9, (254 + number) % 256, 10**7 + number * 8 * 10**5, about + body))
    return packets


@pytest.mark.parametrize("mode", [18, 19, 20], ids=["unpacked", "packed", "throughput"])
@pytest.mark.parametrize("size", [64, 1 << 22])
def test_words_of_twelve_bits_in_each_mode(made, counts, block_bytes, mode, size):
    packets = recording(mode)
    packets[3] = packets[3][:50] + bytes([packets[3][50] ^ 1]) + packets[3][51:]
    packets[5] = packets[5][:40]
    block_bytes(size)
    word = made(b"".join(packets)[:-5])["pcm3.word_2"]
    n = np.array([*range(8), *range(16, 24), *range(32, 40)])
    assert word.values.tolist() == (2 * n).tolist()
    assert word.time_s == pytest.approx(n / 100 + 36 / 6000)
    assert word.clock.epoch.utc == "2020-02-29T23:59:59.500000Z"
    assert [counts(word)[kind] for kind in ("bad frame", "lost packet", "cut off")] == [2, 1, 1]


def test_the_sample_recording(formats, counts):
    record = flightval.read(formats / "irig106/pcm.c10")
    set_s = 96 * 86400 + 9 * 3600 + 3 * 60 + 6
    for name in ("pcm55.word_2", "pcm56.word_2"):
        word = record[name]
        assert word.values.tolist() == list(range(0x48E0, 0x4C54))
        ticks = (word.time_s[[0, -1]] - set_s - 48e-7) * 1e7 + 30351420888
        assert ticks == pytest.approx([30350957914, 30351410009], abs=0.1)
    # The same source, recorded as a raw stream, has each count at the same time.
    raw = record["pcm52.word_2"]
    assert len(raw) == 511  # of 512 syncs, the last begins a frame that is cut off
    assert raw.time_s == pytest.approx(np.interp(raw.values, word.values, word.time_s), abs=2e-6)
    assert counts(record)["no lock"] == 3


def test_a_profile_names_the_words_and_gives_the_year(formats, made):
    profile = """time.year = 2009
    [pcm]
    sync = "FE6B2840"
    bit_rate = "10 MHz"
    word_bits = 16
    words = 30
    counter = "count"
    word = { count = 2, year = 3 }
    """
    with pytest.raises(InputError, match=r"give pcm.stream"):
        made(formats / "irig106/pcm.c10", profile)
    year = made(formats / "irig106/pcm.c10", profile + "stream = 55")["year"]
    assert (year.values.tolist(), year.problems) == ([2009] * 884, ())
    assert year.clock.epoch.utc == "2009-04-07T09:03:05.953703Z"
