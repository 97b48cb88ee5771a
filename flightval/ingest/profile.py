"""Instrument profiles: how one instrument's file becomes named, calibrated channels."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from flightval.core.clock import Instant, Scale, parse_time
from flightval.core.documents import Section, check, check_schema, parse_toml, read_text
from flightval.core.errors import InputError, located
from flightval.core.lineage import Origin
from flightval.core.paths import existing_file, find
from flightval.core.units import parse_quantity, parse_unit

SCHEMA = 1


def _unit(text: str) -> str:
    parse_unit(text)
    return text


def _rate_hz(written: object) -> float:
    rate_hz = parse_quantity(written, "Hz")
    if rate_hz <= 0:
        raise InputError(f"{written!r} must be above zero")
    return rate_hz


def _reference(written: object) -> object:
    if not (isinstance(written, str) or (type(written) is int and written > 0)):
        raise InputError(f"{written!r} is neither a column's name nor its number, counted from 1")
    return written


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise InputError(f"{list(pair)} must be [lowest, highest]")
    return pair


OneOrMore = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
Unit = Annotated[str, AfterValidator(_unit)]
Reference = Annotated[str | int, BeforeValidator(_reference)]
References = Annotated[tuple[Reference, ...], OneOrMore]
Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]
Limits = Annotated[tuple[float, float], AfterValidator(_rising)]
Count = Annotated[int, Field(gt=0, le=1 << 24, strict=True)]
Index = Annotated[int, Field(ge=0, le=1 << 24, strict=True)]
Seconds = Annotated[float, BeforeValidator(lambda written: parse_quantity(written, "s"))]
Hertz = Annotated[float, BeforeValidator(_rate_hz)]
DateText = Annotated[str, BeforeValidator(lambda d: d.isoformat() if isinstance(d, dt.date) else d)]
CalendarPart = Literal[
    "year", "month", "day", "day_of_year", "hour", "minute", "second", "millisecond", "microsecond"
]


class Time(Section):
    """Where the time is, and what it counts from."""

    column: References = ()  # several numbers are added up; several texts are joined
    calendar: dict[CalendarPart, Reference] = Field(default_factory=dict)
    rate: Hertz | None = None
    unit: Annotated[tuple[Unit, ...], OneOrMore] = ()
    wrap: Annotated[Number, Field(gt=0)] | None = None
    fill: Annotated[tuple[float, ...], OneOrMore] = ()
    epoch: DateText | None = None
    scale: Scale | None = None
    zone: str | None = None
    year: Annotated[int, Field(ge=1700, le=2250)] | None = None
    day_first: bool | None = None
    clock: str = ""
    repeats: bool = False  # whether several rows share a stamp by design
    offset: Seconds = 0.0
    zero: Annotated[float | Instant, BeforeValidator(parse_time)] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.column) + bool(self.calendar) + bool(self.rate) > 1:
            raise InputError("give only one of 'column', 'calendar' and 'rate'")
        if self.unit and len(self.unit) != max(len(self.column), 1):
            raise InputError("give one 'unit' for each 'column'")
        for unit in self.unit:
            parse_quantity(f"1 {unit}", "s")
        return self


class Quaternion(Section):
    """How the file writes an attitude. Nothing is assumed, so both keys are needed."""

    order: Literal["scalar first", "scalar last"]
    rotates: Literal["body to reference", "reference to body"]


class ChannelRule(Section):
    """One channel. The keys from `fill` on are applied in the order in which they stand here."""

    column: References = ()
    unit: Unit | None = None
    raw_unit: Unit | None = None
    frame: str = ""
    components: tuple[str, ...] = ()
    time: Time | None = None
    optional: bool = False
    states: dict[str, Number] = Field(default_factory=dict)
    fill: Annotated[tuple[float, ...], OneOrMore] = ()
    valid: Limits | None = None
    saturation: Limits | None = None
    wrap: Annotated[Number, Field(gt=0)] | None = None
    bias: Annotated[tuple[Number, ...], OneOrMore] = ()
    scale: Annotated[tuple[Number, ...], OneOrMore] = ()
    polynomial: tuple[Number, ...] = ()
    table: tuple[tuple[Number, Number], ...] = ()
    matrix: tuple[tuple[Number, ...], ...] = ()
    axes: tuple[Literal["x", "y", "z", "-x", "-y", "-z"], ...] = ()
    handedness: Literal["right", "left"] = "right"
    quaternion: Quaternion | None = None


class Text(Section):
    """The layout of a table, where it cannot be told from the file. Rows count from 1."""

    encoding: str | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    widths: tuple[Count, ...] = ()
    decimal: Literal[".", ","] | None = None
    names: tuple[str, ...] = ()
    names_row: Count | None = None
    units_row: Count | None = None
    data_row: Count | None = None
    missing: Annotated[tuple[str, ...], OneOrMore] = ()
    sheet: str | None = None


class Binary(Section):
    """Records that follow one another. A field is written "name: type"."""

    byte_order: Literal["big", "little"]
    skip: Index = 0
    sync: str = ""
    header: tuple[str, ...] = ()
    length_offset: Annotated[int, Field(strict=True)] = 0
    fields: tuple[str, ...] = ()
    record: dict[str, tuple[str, ...]] = Field(default_factory=dict)


class Word(Section):
    """One measurement of a PCM frame. Words count from 1, after the sync."""

    at: Annotated[tuple[Count, ...], OneOrMore]
    type: str = ""
    bit: Index = 0
    subframe: Annotated[tuple[Index, ...], OneOrMore] = ()


WordAt = BeforeValidator(lambda given: given if isinstance(given, dict) else {"at": given})


class Pcm(Section):
    """The minor frame of a PCM stream."""

    sync: str
    word_bits: Annotated[int, Field(gt=0, le=64, strict=True)]
    words: Count
    frame_rate: Hertz | None = None
    bit_rate: Hertz | None = None
    word: dict[str, Annotated[Word, WordAt]]
    counter: str = ""
    subframes: Count | None = None
    subframe_counter: str = ""
    first_subframe: Index = 0
    sampled: Literal["word", "frame"] = "word"
    sync_errors: Index = 0
    swap_bytes: bool = False
    inverted: bool = False
    stream: Index | None = None  # the channel ID, in a Chapter 10 file


ApidOrAny = Annotated[str, Field(pattern=r"^[0-9]{0,4}$")]
ByApid = BeforeValidator(lambda given: {"": given} if isinstance(given, str) else given)


class Packets(Section):
    """CCSDS packets. A definition is a file, or a table of files by APID."""

    definition: Annotated[dict[ApidOrAny, str], ByApid, Field(min_length=1)]
    skip: Index = 0
    prefix: Annotated[int, Field(ge=0, le=256, strict=True)] = 0


class Profile(Section):
    """A whole profile."""

    title: str
    origin: Origin | None = None
    time: Time = Time()
    where: dict[str, Annotated[tuple[Any, ...], OneOrMore]] = Field(default_factory=dict)
    channel: dict[str, ChannelRule] = Field(default_factory=dict)
    keep_others: bool = False
    text: Text = Text()
    binary: Binary | None = None
    pcm: Pcm | None = None
    packets: Packets | None = None
    join: dict[str, tuple[str, ...]] = Field(default_factory=dict)


NO_PROFILE = Profile(title="")


def load_profile(name: str | Path) -> tuple[Profile, tuple[Path, ...]]:
    """A bundled profile or the user's own, and the files that it consists of."""
    path = find("ingest", name)
    if path.suffix.lower() in (".xml", ".xtce", ".csv"):  # a definition of packets, by itself
        return Profile(title=path.name, packets=Packets(definition={"": str(path)})), (path,)
    with located(path):
        profile = check(Profile, check_schema(parse_toml(read_text(path)), SCHEMA))
        if profile.packets is None:
            return profile, (path,)
        with located("packets.definition"):
            files = {
                k: existing_file(path.parent / n) for k, n in profile.packets.definition.items()
            }
    placed = profile.packets.model_copy(
        update={"definition": {k: str(f) for k, f in files.items()}}
    )
    return profile.model_copy(update={"packets": placed}), (path, *files.values())
