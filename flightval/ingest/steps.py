"""The steps `write` and `read`, which take simulated telemetry through the ordinary readers."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from flightval.core.clock import Clock
from flightval.core.errors import InputError, unknown
from flightval.core.lineage import Lineage, weakest
from flightval.core.paths import find
from flightval.core.steps import Configured, Output, Outputs, Param, Step, step
from flightval.core.values import File, Series, Table
from flightval.ingest.profile import NO_PROFILE, Profile, load_profile
from flightval.ingest.source import Tally

_TABLE = "table"


@dataclass(frozen=True)
class ProfileName:
    """A profile, held whole, so that it reaches a cluster's workers and the cache's key."""

    name: str
    rules: Profile

    @classmethod
    def from_study(cls, written: object, folder: Path = Path()) -> "ProfileName":
        """A bundled profile, or a file beside the study."""
        if not isinstance(written, str):
            raise InputError(f"{written!r:.80} is neither a profile's name nor its path")
        return cls(written, load_profile(find("ingest", written, folder))[0])

    def as_dict(self) -> dict[str, Any]:
        """For the provenance."""
        return {"name": self.name, "rules": self.rules.model_dump(exclude_defaults=True)}


ProfileParam = Annotated[ProfileName | None, Param("A bundled profile's name, or a path")]


def _check_write(given: Configured) -> None:
    if bool(given["channels"]) == (given["table"] is not None):
        raise InputError("give one of 'channels' and 'table'")
    name, rules = given["file_name"], given["profile"].rules if given["profile"] else NO_PROFILE
    if name:
        File.of(b"", name)
    if given["slips_s"] and not rules.pcm:
        raise InputError("slips needs a profile that has [pcm]")
    suffix = Path(name).suffix.lower()
    if not rules.pcm and given["profile"] and suffix not in ("", ".csv", ".txt", ".dat"):
        raise InputError(f"a profile without [pcm] writes text, and not {suffix}; end it in .csv")
    if unwritten := sorted(rules.model_fields_set & {"binary", "packets", "join", "where"}):
        raise InputError(f"no file can be written by a profile that has {unwritten[0]!r}")


@step("write", outputs={"file": Output(File, doc="The file, held in memory")}, check=_check_write)
def write(
    channels: Annotated[dict[str, Series] | None, Param("By the profile's names")] = None,
    table: Annotated[Table | None, Param('In place of channels; it has a column "time"')] = None,
    profile: ProfileParam = None,
    file_name: Annotated[str, Param("Ends in .csv, .fits, .parquet, .cdf or .nc, unless PCM")] = "",
    slips_s: Annotated[tuple[float, ...], Param("PCM: when a bit is lost", "s")] = (),
) -> Outputs:
    """The raw file that an instrument would have made of some series.

    The profile that reads the file also writes it. A series in "count" is written as it is; any
    other goes backwards through its channel's calibration. A missing sample becomes the channel's
    fill value, or else an empty cell or a lost PCM frame.
    """
    from flightval.ingest.writers import instrument, pcm

    given = {"channels": channels, "table": table, "profile": profile}
    _check_write(given | {"file_name": file_name, "slips_s": slips_s})
    channels = instrument.series_of(table) if table is not None else channels or {}
    if not channels or not all(map(len, channels.values())):
        raise InputError("a channel has no samples")
    rules, tally = profile.rules if profile else NO_PROFILE, Tally()
    origin = weakest(each.origin for each in channels.values())
    first = next(iter(channels.values()))
    ending = "pcm" if rules.pcm else "fits" if first.values.ndim == 3 and not profile else "csv"
    name = file_name or f"telemetry.{ending}"
    content: Any
    if rules.pcm:
        content = pcm.pcm_bytes(channels, rules, slips_s, tally)
    elif profile:
        content = instrument.table_bytes(channels, rules, origin)
    elif name.lower().endswith(".fits"):
        content = instrument.fits_bytes(channels, origin)
    else:
        from flightval.ingest.convert import write_series

        with tempfile.TemporaryDirectory() as folder:
            write_series(Path(folder, name), channels)
            content = Path(folder, name).read_bytes()
    file = File.of(content, name, clock=first.clock, origin=origin, problems=tally.problems())
    return {"file": file}


def _check_read(given: Configured) -> None:
    rules = given["profile"].rules if given["profile"] else NO_PROFILE
    if not given["outputs"]:
        raise InputError('outputs: name a channel, or "table"')
    for name in given["outputs"] if rules.channel and not rules.keep_others else ():
        if name != _TABLE and name not in rules.channel:
            raise unknown("channel", name, [*rules.channel, _TABLE])


@step(
    "read",
    outputs={
        "CHANNEL": Output(Series, doc="Each channel that `outputs` names"),
        _TABLE: Output(Table, doc='All channels, one column a component, after "time"'),
    },
    check=_check_read,
)
def _read(
    file: Annotated[File, Param("As the step `write` makes it")],
    outputs: Annotated[tuple[str, ...], Param('The channels that are wanted, or "table"')],
    profile: ProfileParam = None,
) -> Outputs:
    """The channels of a file that another step made, read as any recording is.

    What a file has no place for, such as the date of its clock's zero, comes from its writer.
    """
    from flightval.ingest.record import Record

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(file.path) if file.content is None else file.save(Path(folder, file.path))
        try:
            record = Record(path, profile.rules if profile else None, None)
            wanted = [name for name in outputs if name != _TABLE]
            read = record.read([*wanted, *(record if _TABLE in outputs else ())])
        except InputError as error:
            raise InputError(str(error).replace(str(path), file.path)) from None
    read = {
        name: replace(each, clock=_clock(each.clock, file), origin=file.origin, lineage=Lineage())
        for name, each in read.items()
    }
    return {name: _table(read, file) if name == _TABLE else read[name] for name in outputs}


def _clock(own: Clock, file: File) -> Clock:
    same = own.epoch is None and (own.name == file.clock.name or not (own.name and file.clock.name))
    return Clock(own.name or file.clock.name, file.clock.epoch) if same else own


def _table(channels: Mapping[str, Series], file: File) -> Table:
    time_s = next(iter(channels.values())).time_s
    columns, units = {"time": time_s}, {"time": "s"}
    for name, series in channels.items():
        if not np.array_equal(series.time_s, time_s) or series.values.ndim > 2:
            raise InputError(f"{name} does not fit a table of the others; name channels in outputs")
        for i, values in enumerate(series.values.reshape(len(series), -1).T):
            key = f"{name}[{i}]" if series.values.ndim > 1 else name
            columns[key] = values
            units |= {} if series.unit is None else {key: series.unit}
    problems = tuple(dict.fromkeys(p for each in channels.values() for p in each.problems))
    return Table(columns, units, origin=file.origin, problems=problems)


class _Read(Step):
    """Its outputs are named by the study."""

    def returns(self, arguments: Configured) -> dict[str, Output]:
        names = arguments.get("outputs")
        names = names if isinstance(names, list | tuple) else ()
        return {str(n): self.outputs[_TABLE if n == _TABLE else "CHANNEL"] for n in names}


read = _Read(**vars(_read))
del _read  # or it would be registered too
