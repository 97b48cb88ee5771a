"""XTCE containers, flattened to fields at fixed places, so that all packets are read at once.

What cannot be laid out so is left out and reported; it is never guessed at.
"""

import operator
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from flightval.core.errors import InputError, located
from flightval.ingest.binary.definitions import Entry, PacketKind
from flightval.ingest.binary.fields import Field, check_size
from flightval.ingest.source import Tally
from flightval.ingest.text.xml import read_xml

_MOST_DEPTH = 32
_MOST_ENTRIES = 200_000  # in all containers together, each time that they are used
_APID = (5, 11)
_COMPARISONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_SIGNED = ("twosComplement", "twosCompliment", "signed")
_ORDERS = {"mostSignificantByteFirst": False, "leastSignificantByteFirst": True}


class _Unfixed(Exception):
    """Something has no fixed size or place, so nothing after it has either."""


def from_xtce(path: Path, notes: Tally) -> list[PacketKind]:
    """A kind of packet for each container that is not abstract, and not only part of another."""
    root, trouble, _ = read_xml(path)
    if trouble:
        raise InputError(f"{trouble}; get a whole copy")
    try:
        kinds = list(_Flattener(root, notes).kinds())
    except InputError:
        raise
    except (ValueError, KeyError, OverflowError) as error:
        raise InputError(f"an attribute is missing or is no number ({error!s:.80})") from None
    if not kinds:
        why = "".join(f"; {each.message}" for each in notes.problems()[:3])
        raise InputError(f"it has no SequenceContainer that describes a whole packet{why}")
    return kinds


class _Flattener:
    def __init__(self, root: Element, notes: Tally) -> None:
        self._notes, self._entries = notes, 0
        self._named: dict[tuple[str, str], list[Element]] = {}
        for kind in ("ParameterTypeSet", "ParameterSet", "ContainerSet"):
            for each in root.iterfind(f".//TelemetryMetaData/{kind}/*[@name]"):
                self._named.setdefault((kind, each.attrib["name"]), []).append(each)
        self._parts = {_last(each.get("containerRef")) for each in root.iter("ContainerRefEntry")}
        self._at, self._labels = 0, dict[str, dict[str, float]]()

    def _find(self, kind: str, reference: str | None) -> Element:
        found = self._named.get((kind, _last(reference)), [])
        if len(found) != 1:
            trouble = "is defined more than once" if found else "is not defined"
            raise InputError(f"{reference!r:.80} {trouble} in a {kind}; each name needs one")
        return found[0]

    def _leave_out(self, message: str) -> None:
        self._notes.add("left out", 1, message, "#file")

    def kinds(self) -> Iterator[PacketKind]:
        for (section, name), (container, *_) in self._named.items():
            if section != "ContainerSet" or container.get("abstract") in ("true", "1"):
                continue
            if name in self._parts:
                continue
            kind, self._at, criteria = PacketKind(name), 0, list[Element]()
            with located(f"container {name}"):
                try:
                    self._container(kind, container, criteria, 0)
                except _Unfixed as error:
                    kind.open_ended = True
                    self._leave_out(f"{name}: from {error} on, fields have no fixed place")
                if all(self._restrict(kind, each) for each in criteria):
                    yield kind
                else:
                    self._leave_out(f"{name}: it is chosen by more than plain comparisons")

    def _container(
        self, kind: PacketKind, container: Element, criteria: list[Element], depth: int
    ) -> None:
        self._check(depth)
        start = self._at
        if (base := container.find("BaseContainer")) is not None:
            for each in base.iterfind("RestrictionCriteria/*"):
                criteria += list(each) if each.tag == "ComparisonList" else [each]
            above = self._find("ContainerSet", base.get("containerRef"))
            self._container(kind, above, criteria, depth + 1)
        for entry in container.iterfind("EntryList/*"):
            name = _last(entry.get("parameterRef", entry.get("containerRef"))) or entry.tag
            known = entry.tag in (
                "ParameterRefEntry",
                "ContainerRefEntry",
                "ArrayParameterRefEntry",
            )
            if not known or {e.tag for e in entry} & {"IncludeCondition", "RepeatEntry"}:
                raise _Unfixed(name)
            if (place := entry.find("LocationInContainerInBits")) is not None:
                origins = {"previousEntry": self._at, "containerStart": start}
                since = origins.get(place.get("referenceLocation", "previousEntry"))
                if since is None or place.find("FixedValue") is None:
                    raise _Unfixed(name)
                self._at = since + int(place.findtext("FixedValue", ""))
                if self._at < 0:
                    raise InputError(f"{name} lies before the packet's start")
            if entry.tag == "ContainerRefEntry":
                self._container(kind, self._find("ContainerSet", name), criteria, depth + 1)
            else:
                written = self._find("ParameterSet", name).get("parameterTypeRef")
                self._parameter(kind, name, written, depth, entry.find("DimensionList"))

    def _check(self, depth: int) -> None:
        self._entries += 1
        if depth > _MOST_DEPTH or self._entries > _MOST_ENTRIES:
            raise InputError(
                f"it nests deeper than {_MOST_DEPTH} levels, or has over {_MOST_ENTRIES:,} entries"
            )

    def _parameter(
        self, kind: PacketKind, name: str, written: str | None, depth: int, sizes: Any = None
    ) -> None:
        self._check(depth)
        own = self._find("ParameterTypeSet", written)
        if own.tag == "AggregateParameterType":
            for member in own.iterfind("MemberList/Member"):
                inner = f"{name}.{member.attrib['name']}"
                self._parameter(kind, inner, member.get("typeRef"), depth + 1)
        elif own.tag == "ArrayParameterType":
            dimensions = list((own if sizes is None else sizes).iter("Dimension"))
            ends = [each.findtext("EndingIndex/FixedValue") for each in dimensions]
            starts = [each.findtext("StartingIndex/FixedValue", "0") for each in dimensions]
            if not ends or None in ends:
                raise _Unfixed(name)
            shape = [int(str(end)) + 1 - int(at) for at, end in zip(starts, ends, strict=True)]
            check_size(0, int(np.abs(np.prod(shape, dtype=float)).clip(max=1e9)))
            for place in np.ndindex(*shape):
                inner = name + "".join(f"[{i}]" for i in place)
                self._parameter(kind, inner, own.get("arrayTypeRef"), depth + 1)
        else:
            self._scalar(kind, name, own)
        kind.bits = max(kind.bits, self._at)
        check_size(kind.bits, len(kind.entries))

    def _scalar(self, kind: PacketKind, name: str, own: Element) -> None:
        coding = next((each for each in own.iter() if each.tag.endswith("DataEncoding")), None)
        if coding is None:
            raise _Unfixed(name)
        at, form = self._at, coding.tag.removesuffix("DataEncoding")
        if form not in ("Integer", "Float"):
            if (size := coding.findtext("SizeInBits//FixedValue")) is None:
                raise _Unfixed(name)
            self._at += abs(int(size))
            return
        bits = abs(int(coding.get("sizeInBits", "8" if form == "Integer" else "32")))
        self._at += bits
        encoding = coding.get("encoding", "unsigned" if form == "Integer" else "IEEE754")
        codes: dict[str, Any] = {"unsigned": "u"} | dict.fromkeys(_SIGNED, "i")
        code: Any = "f" if encoding.startswith("IEEE754") else codes.get(encoding)
        little = _ORDERS.get(coding.get("byteOrder", "mostSignificantByteFirst"))
        odd = [
            each.tag for each in coding if each.tag in ("ContextCalibratorList", "ByteOrderList")
        ]
        odd += [each.tag for each in coding.iterfind("DefaultCalibrator/MathOperationCalibrator")]
        odd += ["bitOrder"] * coding.get("bitOrder", "").startswith("least")
        odd += [encoding] * (code is None) + ["byteOrder"] * (little is None)
        if odd or code is None:
            self._leave_out(f"{name}: its {odd[0]} is not supported")
            return
        field = Field(name, at, bits, code, bool(little) and bits > 8)
        unit = " ".join(
            f"{each.text}{each.get('power', '1').removesuffix('.0')}".removesuffix("1")
            if each.get("power", "1") != "-1"
            else f"{each.text}-1"
            for each in own.iterfind("UnitSet/Unit")
            if each.get("form", "calibrated") == "calibrated"
        )
        calibrate = _calibrator(coding)
        if (time := own.find("Encoding")) is not None:
            line = float(time.get("offset", "0")), float(time.get("scale", "1"))
            unit, calibrate = time.get("units", "s"), partial(_polynomial, line, calibrate)
        labels = own.iterfind("EnumerationList/Enumeration")
        self._labels[name] = {each.attrib["label"]: float(each.attrib["value"]) for each in labels}
        kind.entries.append(Entry(field, unit, calibrate))

    def _restrict(self, kind: PacketKind, comparison: Element) -> bool:
        """Make a comparison a test of the kind's rows, if that can be done."""
        name, sign = (
            _last(comparison.get("parameterRef")),
            comparison.get("comparisonOperator", "=="),
        )
        entry = next((each for each in kind.entries if each.field.name == name), None)
        if comparison.tag != "Comparison" or entry is None or sign not in _COMPARISONS:
            return False
        text = comparison.attrib["value"]
        labels = {"true": 1.0, "false": 0.0} | self._labels[name]
        value = labels.get(text, labels.get(text.lower()))
        if value is None:
            value = float(int(text, 16) if text.lower().startswith("0x") else text)
        if (entry.field.bit, entry.field.bits, sign) == (*_APID, "=="):
            kind.apid = int(value)
            return True
        raw = comparison.get("useCalibratedValue") == "false" or entry.calibrate is None
        compare, calibrate = getattr(operator, _COMPARISONS[sign]), entry.calibrate or np.asarray
        read = entry.field.read
        kind.tests.append(lambda rows: compare(read(rows) if raw else calibrate(read(rows)), value))
        return True


def _last(reference: str | None) -> str:
    return (reference or "").rpartition("/")[2]


def _polynomial(coefficients: Any, first: Any, raw: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        values = first(raw) if first else raw.astype(float)
        return np.polynomial.polynomial.polyval(values, coefficients)


def _calibrator(coding: Element) -> Callable[[np.ndarray], np.ndarray] | None:
    if terms := coding.findall("DefaultCalibrator/PolynomialCalibrator/Term"):
        coefficients = np.zeros(33)
        for term in terms:
            if (power := float(term.attrib["exponent"])) not in range(coefficients.size):
                raise InputError("an exponent is a whole number from 0 to 32")
            coefficients[int(power)] += float(term.attrib["coefficient"])
        return partial(_polynomial, np.polynomial.polynomial.polytrim(coefficients), None)
    if (spline := coding.find("DefaultCalibrator/SplineCalibrator")) is None:
        return None
    points = [[float(p.attrib[key]) for key in ("raw", "calibrated")] for p in spline]
    order = int(spline.get("order", "1"))
    if len(points) < 2 or order not in (0, 1):
        raise InputError("a spline needs two or more points, and the order 0 or 1")
    raw, values = np.array(sorted(points)).T
    if order == 0:
        raw, values = np.repeat(raw, 2)[1:], np.repeat(values, 2)[:-1]
    return lambda counts: np.interp(counts, raw, values, np.nan, np.nan)
