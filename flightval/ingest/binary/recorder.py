"""The packets of an IRIG 106 Chapter 10 recording: their headers, time packets and TMATS."""

import mmap
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flightval.core.documents import check
from flightval.core.errors import InputError
from flightval.ingest.binary.walk import release
from flightval.ingest.profile import Pcm
from flightval.ingest.source import Tally

SETUP, PCM, TIME = 0x01, 0x09, 0x11
TICKS_PER_S = 10_000_000

_HEADER = struct.Struct("<2sHIIBBBB6sH")
_WORDS = struct.Struct("<11H")
_SYNC = b"\x25\xeb"
_SECONDARY_BYTES = 12


class Packet(NamedTuple):
    """Where a packet's body is, and what its header says."""

    channel: int
    kind: int
    sequence: int
    flags: int
    ticks: int
    start: int
    size: int
    end: int


def _header(data: mmap.mmap, at: int) -> Packet | None:
    if at + _HEADER.size > len(data):
        return None
    sync, channel, whole, size, _, sequence, flags, kind, ticks, total = _HEADER.unpack_from(
        data, at
    )
    start = at + _HEADER.size + _SECONDARY_BYTES * (flags >> 7)
    if sync != _SYNC or sum(_WORDS.unpack_from(data, at)) & 0xFFFF != total:
        return None
    if start + size > at + whole or whole % 4:
        return None
    ticks = int.from_bytes(ticks, "little")
    return Packet(channel, kind, sequence, flags, ticks, start, size, at + whole)


def packets(data: mmap.mmap, tally: Tally) -> Iterator[Packet]:
    """The packets whose header is sound, and within which no other begins."""
    at, released = 0, 0
    while at < len(data):
        packet = _header(data, at)
        if packet and (packet.end == len(data) or _header(data, packet.end)):
            yield packet
            at = packet.end
        else:
            resume = data.find(_SYNC, at + 1)
            while resume >= 0 and not _header(data, resume):
                resume = data.find(_SYNC, resume + 1)
            resume = len(data) if resume < 0 else resume
            if packet and packet.end <= resume:
                yield packet
                at = packet.end
            if resume == len(data):
                tally.add("cut off", 1, "the file ends inside a packet, which was dropped")
            else:
                what = "stretches that hold no whole packet were skipped"
                tally.add("bad frame", 1, what, first=f"bytes {at} to {resume}")
            at = resume
        if at - released > 1 << 26:
            release(data)
            released = at


def body(data: mmap.mmap, packet: Packet) -> np.ndarray | None:
    """A packet's body, unless its checksum is wrong."""
    content = np.frombuffer(data, np.uint8, packet.end - packet.start, packet.start)
    if width := (0, 1, 2, 4)[packet.flags & 3]:
        words = content.view(f"<u{width}")
        if not words.size or words[:-1].sum(dtype=words.dtype) != words[-1]:
            return None
    return content[: packet.size] if packet.size >= 4 else None


def time_fields(content: np.ndarray) -> dict[str, float] | None:
    """The calendar fields of a time packet, which may have no year."""
    about, digits = content[:4].view("<u4")[0], content[4:12].tolist()
    if len(digits) < (8 if about >> 9 & 1 else 6) or about >> 4 & 15 == 15:
        return None
    if any(each & 15 > 9 or each >> 4 > 9 for each in digits[:5]):
        return None
    two = [10 * (each >> 4) + (each & 15) for each in digits]
    found = {"millisecond": 10 * two[0], "second": two[1], "minute": two[2], "hour": two[3]}
    if about >> 9 & 1:
        return found | {"day": two[4], "month": two[5], "year": two[6] + 100 * two[7]}
    return found | {"day_of_year": two[4] + 100 * two[5], "days": 365 + int(about >> 8 & 1)}


def layouts(tmats: str) -> dict[int, Pcm | str]:
    """By channel ID: a frame with a column for each word, or why TMATS gives none."""
    pairs = (each.partition(":") for each in tmats.split(";"))
    keys = {key.strip().upper(): value.strip() for key, _, value in pairs}
    links = {value: key[:-3] for key, value in keys.items() if re.fullmatch(r"P-\d+\\DLN", key)}
    found: dict[int, Pcm | str] = {}
    for key, channel in keys.items():
        match = re.fullmatch(r"(R-\d+\\)TK1(-\d+)", key)
        if not (match and channel.isascii() and channel.isdigit() and len(channel) < 6):
            continue
        names = (keys.get(match[1] + each + match[2]) for each in ("CDLN", "PDLN", "DSI"))
        if group := next((links[name] for name in names if name in links), None):
            try:
                found[int(channel)] = _layout(keys, group)
            except (KeyError, ValueError) as error:
                found[int(channel)] = f"its {group[:-1]} cannot be used: {error!s:.120}"
    return found


def _layout(keys: dict[str, str], group: str) -> Pcm:
    bits, words, frame = (int(keys[group + key]) for key in ("F1", "MF1", "MF2"))
    sync = keys[f"{group}MF5"]
    if len(sync) + (words - 1) * bits != frame or words > 20_000:
        raise InputError("its words differ in length")
    if keys.get(f"{group}F2", "M") != "M":
        raise InputError("its words are sent low bit first")
    stated = {"sync": f"0b{sync}", "word_bits": bits, "words": words - 1}
    stated |= {"bit_rate": f"{float(keys[group + 'D2'])} Hz"}
    return check(Pcm, stated | {"word": {f"word_{n}": n for n in range(1, words)}})
