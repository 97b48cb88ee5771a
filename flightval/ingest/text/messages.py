"""CCSDS navigation messages, in KVN or XML, taken apart into segments of dated rows."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from flightval.core.errors import InputError
from flightval.ingest.source import Tally
from flightval.ingest.text.stream import whole_lines
from flightval.ingest.text.xml import is_xml, read_xml

_KNOWN = ("TDM", "AEM", "OEM")
_PAIR = re.compile(r"([A-Z][A-Z0-9_]*)\s*=\s*(.*)")
_STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT", "X_DDOT", "Y_DDOT", "Z_DDOT")
_UNITS = ("", "km", "km/s", "km/s**2", "deg", "deg/s", "1/s", "s")


@dataclass
class Segment:
    """`rows` are a date and numbers, as text, by keyword in a TDM and otherwise under ""."""

    meta: dict[str, str] = field(default_factory=dict)
    rows: dict[str, list[list[str]]] = field(default_factory=dict)
    covariances: int = 0


def read_message(path: Path, notes: Tally) -> tuple[str, str, list[Segment]]:
    """The kind of message, its version, and its segments."""
    kind, version, segments = _of_xml(path, notes) if is_xml(path) else _of_lines(path, notes)
    if kind not in _KNOWN:
        what = f"a CCSDS {kind}" if re.fullmatch("[A-Z]{2}M", kind) else "XML of another kind"
        raise InputError(
            f"it is {what}; of the CCSDS messages, TDM, AEM and OEM are read, and an XTCE file is "
            "given as --profile"
        )
    return kind, version, segments


def _of_lines(path: Path, notes: Tally) -> tuple[str, str, list[Segment]]:
    kind, version, place, segments = "", "", "header", list[Segment]()
    lines, last = whole_lines(path), list[list[str]]()
    for number, text in enumerate(lines, 1):
        line, pair = text.strip(), _PAIR.fullmatch(text.strip())
        if not line or line.startswith("COMMENT"):
            continue
        if pair and (found := re.fullmatch(r"CCSDS_(\w+)_VERS", pair[1])):
            if kind and (kind, version) != (found[1], pair[2]):
                raise InputError(f"line {number} starts another kind of message; split the file")
            kind, version, place = found[1], pair[2], "header"
        elif line == "META_START" or (pair and pair[1] == "TIME_SYSTEM" and place == "data"):
            place = "meta"
            segments.append(Segment({} if line == "META_START" else {"lost": "META_START"}))
        elif line in ("META_STOP", "DATA_START") and segments and place != "header":
            place = "data"
        elif line in ("DATA_STOP", "COVARIANCE_STOP", "COVARIANCE_START"):
            place = "covariance" if line.endswith("START") else "between"
        elif place == "meta" and pair:
            segments[-1].meta[pair[1]] = re.sub(r"\s*\[.{0,12}\]$", "", pair[2])
        elif place == "meta":
            segments[-1].meta["lost"] = f"line {number}"
        elif place == "covariance" and segments:
            segments[-1].covariances += line.startswith("EPOCH")
        elif place == "data" and bool(pair) == (kind == "TDM"):
            last = segments[-1].rows.setdefault(pair[1] if pair else "", [])
            last.append((pair[2] if pair else line).split())
            if number == len(lines) and (kind != "OEM" or _is_shorter(last)):
                last.pop()
        elif place != "header" or not pair:
            notes.add("broken row", 1, "lines out of place were dropped", first=f"line {number}")
    unended = bool(lines[-1].strip()) and (not last or last[-1] != lines[-1].split())
    cut = place == "meta" or (place == "data" and (kind != "OEM" or unended))
    notes.add("cut off", cut, "it ends inside a segment; a last line with no end was dropped")
    return kind, version, segments


def _is_shorter(rows: list[list[str]]) -> bool:
    """Whether the last row, which has no line end, is spelt shorter than all before it."""
    tails = [(len(row), len(row[-1].partition(".")[2])) for row in rows[-20:]]
    return len(tails) > 1 and tails[-1] < min(tails[:-1])


def _of_xml(path: Path, notes: Tally) -> tuple[str, str, list[Segment]]:
    root, trouble, unclosed = read_xml(path)
    notes.add("cut off", bool(trouble), f"{trouble}; what follows was dropped")
    messages = [e for e in (root, *root) if e.tag.upper() in _KNOWN] or [root]
    kind, segments = messages[0].tag.upper(), []
    others = [each for each in messages if each.tag != messages[0].tag]
    notes.add("left out", len(others), f"messages that are no {kind} were skipped", "#file")
    for element in (s for m in messages if m not in others for s in m.iterfind("body/segment")):
        segment = Segment({each.tag: each.text or "" for each in element.iterfind("metadata/*")})
        for state in element.iterfind("data/*"):
            if state.tag == "covarianceMatrix":
                segment.covariances += 1
            elif state.tag != "COMMENT" and state not in unclosed:
                key, row = _row(kind, state, segment.meta)
                segment.rows.setdefault(key, []).append(row)
        segments.append(segment)
    return kind, messages[0].get("version", ""), segments


def _row(kind: str, state: Element, meta: dict[str, str]) -> tuple[str, list[str]]:
    """A state in the order of its line in KVN."""
    leaves = [each for each in state.iter() if not len(each) and each.tag != "EPOCH"]
    if kind != "TDM" and (odd := {each.get("units", "") for each in leaves} - set(_UNITS)):
        raise InputError(f"it has values in {min(odd)!r:.20}, which the standard does not allow")
    if kind == "OEM":
        leaves.sort(key=lambda each: _STATE.index(each.tag) if each.tag in _STATE else -1)
        leaves = leaves if tuple(e.tag for e in leaves) == _STATE[: len(leaves)] else []
    if any(each.tag == "QC" for each in leaves):
        scalar = "Q0" if meta.get("QUATERNION_TYPE", "").upper() == "FIRST" else "Q4"
        leaves.sort(key=lambda e: (len(e.tag) > 2, e.tag.replace("QC", scalar) * (e.tag[0] == "Q")))
    row = [state.findtext(".//EPOCH", ""), *(each.text or "" for each in leaves)]
    return leaves[0].tag if kind == "TDM" and leaves else "", row
