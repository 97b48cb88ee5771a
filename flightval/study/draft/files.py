"""One of the user's files: how to read it, and the profile to draft for it, if it needs one."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from flightval.core.documents import toml_value
from flightval.core.errors import InputError
from flightval.core.paths import bundled, existing_file
from flightval.core.plain import legible
from flightval.core.units import convert, converts
from flightval.ingest.profile import SCHEMA, Profile, load_profile
from flightval.ingest.record import Record, open_record
from flightval.ingest.survey import Survey, survey
from flightval.study.draft.sensors import Signal, signals

_LEAST_NAMES = 3  # of a profile, that a file must have to be taken for that instrument's
_CALIBRATIONS = {"bias", "scale", "polynomial", "table"}


@dataclass
class Drafted:
    """A file as the draft reads it. `profile` is a given or a bundled one."""

    name: str
    record: Record
    survey: Survey
    signals: list[Signal]
    profile: str | None
    time: str | None
    guesses: list[str] = field(default_factory=list)
    predicted: bool = False

    @property
    def path(self) -> Path:
        """Of the file."""
        return self.record.path

    @property
    def all_guesses(self) -> list[str]:
        """With the units that its drafted profile gives."""
        units = [f"{each.name!r} is in {each.unit}" for each in self.signals if each.guessed_unit]
        return self.guesses + [", ".join(units)] * bool(units)

    def ref(self, signal: Signal) -> str:
        """A reference to one of its signals, as TOML."""
        return toml_value(f"{self.name}.{signal.name}")

    def first(self, *sensors: str) -> Signal | None:
        """The first signal that varies, of the first of these kinds that has one."""
        found = (s for sensor in sensors for s in self.signals if s.sensor == sensor and s.varies)
        return next(found, None)


def comment(text: str) -> str:
    """Any text, as one line of comment."""
    return f"# {legible(text)}"


def key(name: str) -> str:
    """As a key in TOML."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def look_at(path: Path, taken: set[str], profile: str | None, time: str | None) -> Drafted:
    """`taken` holds the names that other data tables have."""
    path, guesses = existing_file(path), []
    if profile is None and (profile := _known_instrument(path, time)):
        guesses.append(f"the bundled profile {profile!r} fits; check its units and axes")
    record = open_record(path, profile, time=time)
    if all(record.describe(name).timeline is None for name in record):
        time = "1 Hz"
        guesses.append("the file has no time, so each row counts as 1 s; give the true rate")
        record = open_record(path, profile, time=time)
    found = survey(record)
    guesses += [each.message for each in found.problems if each.kind == "guessed"]
    own = signals(found.channels, list(record), regroup=profile is None)
    timed = [each for each in own if each.columns[0].time is not None]
    return Drafted(unique(path.stem, taken), record, found, timed, profile, time, guesses)


def unique(text: str, taken: set[str]) -> str:
    """A short name that a study accepts, and that is then taken."""
    usable = re.findall(r"[^\W\d_][^\W_]*", text.casefold())
    stem = "_".join(usable[:2])[:24] or "record"
    names = (f"{stem}_{n}" if n > 1 else stem for n in range(1, len(taken) + 2))
    taken.add(name := next(each for each in names if each not in taken))
    return name


def _known_instrument(path: Path, time: str | None) -> str | None:
    """The bundled profile that the file's own names point to, or that alone can open it."""
    try:
        plain: Record | None = open_record(path, time=time)
    except InputError:
        plain = None
    scores = {}
    for name in bundled("ingest"):
        with suppress(InputError):
            profile = load_profile(name)[0]
            if plain is None:
                if profile.binary and len(survey(open_record(path, name)).channels):
                    scores[name] = 1
            elif (score := _names_shared(profile, plain)) >= _LEAST_NAMES:
                open_record(path, name, time=time)
                scores[name] = score
    return max(scores, key=scores.__getitem__, default=None)


def _names_shared(profile: Profile, plain: Record) -> int:
    """None count if it calibrates or contradicts a unit: a name is too little to go on for that."""
    if profile.text.names:
        shared = len(set(profile.text.names) & set(plain))
        return shared if shared > 0.75 * len(plain) else 0
    count = 0
    for name, rule in profile.channel.items():
        if rule.model_fields_set & _CALIBRATIONS:
            return 0
        for column in rule.column or (name,):
            if isinstance(column, str) and column in plain:
                unit = plain.describe(column).unit
                if rule.unit and unit is not None and not _same(unit, rule.raw_unit or rule.unit):
                    return 0
                count += 1
    return count


def _same(unit: str, other: str) -> bool:
    return converts(unit, other) and abs(convert(1.0, unit, other) - 1) < 1e-9


def profile_text(file: Drafted) -> str | None:
    """For the vectors and the units that were guessed. None if there are none."""
    tables = []
    for signal in file.signals:
        if not (signal.grouped or signal.guessed_unit):
            continue
        lines = [f"[channel.{key(signal.name)}]"]
        if signal.grouped:
            columns = toml_value([each.name for each in signal.columns])
            lines += [comment("GUESS: one vector, on right-handed axes."), f"column = {columns}"]
        if signal.guessed_unit:
            lines += [comment("GUESS: the file states no unit."), f'unit = "{signal.guessed_unit}"']
        tables.append("\n".join(lines))
    if not tables:
        return None
    head = [
        comment("Drafted by `flightval init`. Check each GUESS."),
        f"schema = {SCHEMA}",
        f"title = {toml_value(f'How to read {file.path.name}')}",
        "keep_others = true",
    ]
    return "\n\n".join(["\n".join(head), *tables]) + "\n"
