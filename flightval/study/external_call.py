"""Running a user's model: in a process and a folder of its own, with a time limit and no shell."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any, Literal

import pydantic

from flightval.core import documents
from flightval.core.errors import InputError, located, unknown
from flightval.core.steps import Output, Outputs
from flightval.core.units import convert, parse_unit
from flightval.core.values import Axis, Category, Estimate, Mode, Modes, Series, Value

MOST_PRINTED_BYTES = 200_000_000

_KINDS: dict[str, type[Value]] = {
    "estimate": Estimate,
    "series": Series,
    "modes": Modes,
    "category": Category,
}
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
# Makes a function behave as a command does: JSON in, JSON out, and its own printing set aside.
_CALL_FUNCTION = """
import json, os, runpy, sys
answer = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)
path, name = sys.argv[1:]
sys.path.insert(0, os.path.dirname(os.path.abspath(path)))
found = runpy.run_path(path)
if name not in found:
    sys.exit(f"{path} defines no {name}")
json.dump(found[name](**json.load(sys.stdin)), answer, default=lambda array: array.tolist())
answer.close()
"""


class Declared(documents.Section):
    """One output. A series may come from a `file` that the model writes."""

    kind: Literal["estimate", "series", "modes", "category"] = "estimate"
    unit: str = ""
    frame: str = ""
    choices: tuple[str, ...] = ()
    file: str | None = None
    channel: str | None = None

    @pydantic.model_validator(mode="after")
    def _is_whole(self) -> "Declared":
        parse_unit(self.unit)
        if (self.kind == "category") != bool(self.choices):
            raise InputError("a category, and nothing else, lists its 'choices'")
        if bool(self.file) != bool(self.channel) or (self.file and self.kind != "series"):
            raise InputError("'file' and 'channel' go together, for a series")
        if self.kind == "modes":
            convert(1.0, self.unit or "Hz", "Hz")
        return self

    @property
    def output(self) -> Output:
        """As a step declares it."""
        return Output(
            _KINDS[self.kind], "Hz" if self.kind == "modes" else self.unit, frame=self.frame
        )


@dataclass(frozen=True)
class Attachment:
    """A file that the model needs."""

    name: str
    sha256: str
    executable: bool
    data: bytes = field(repr=False)


@dataclass(frozen=True)
class Program:
    """What to run. `units` has each input's unit in the study, and the one that the model wants."""

    function: str | None
    command: tuple[str, ...] | None
    files: tuple[Attachment, ...]
    units: Mapping[str, tuple[str, str]]
    outputs: Mapping[str, Declared]
    time_limit_s: float = field(repr=False)

    def check_placeholders(self) -> None:
        """Refuse a {name} in the command that is no input."""
        for name in _PLACEHOLDER.findall(" ".join(self.command or ())):
            if name not in self.units:
                raise unknown("input", name, self.units)

    def as_dict(self) -> dict[str, Any]:
        """For the provenance."""
        files = {each.name: each.sha256 for each in self.files}
        return {"function": self.function, "command": self.command, "files": files}


def call(program: Program, inputs: Mapping[str, float]) -> Outputs:
    """Run the model once."""
    # Fifteen digits hide the rounding of a change of unit, and a whole number has no point.
    given = {name: f"{convert(x, *program.units[name]):.15g}" for name, x in inputs.items()}
    if program.function:
        words = [sys.executable, "-c", _CALL_FUNCTION, *program.function.rsplit(":", 1)]
    else:
        words = [_PLACEHOLDER.sub(lambda m: given[m[1]], word) for word in program.command or ()]
    with tempfile.TemporaryDirectory(prefix="flightval-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        for each in program.files:
            (folder / each.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / each.name).write_bytes(each.data)
            (folder / each.name).chmod(0o700 if each.executable else 0o600)
        if any(Path(words[0]) == Path(each.name) for each in program.files):
            words[0] = str(folder / words[0])
        printed = _run(words, folder, json.dumps({k: float(x) for k, x in given.items()}), program)
        answer = _answer(printed) if any(not each.file for each in program.outputs.values()) else {}
        outputs = {}
        for name, declared in program.outputs.items():
            with located(f"the output {name!r}"):
                if not declared.file and name not in answer:
                    raise InputError(
                        f"the model gave only {', '.join(map(repr, answer)) or 'nothing'}"
                    )
                outputs[name] = (
                    _from_file(declared, folder)
                    if declared.file
                    else _value(declared, answer[name])
                )
        return outputs


def _run(words: list[str], folder: Path, given: str, program: Program) -> bytes:
    title = program.function or Path(words[0]).name
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        try:
            process = subprocess.Popen(
                words,
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=err,
                cwd=folder,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"{title!r} could not be started: {error.strerror}") from None
        try:
            process.communicate(given.encode(), timeout=program.time_limit_s)
        except subprocess.TimeoutExpired:
            limit = f"{program.time_limit_s:g} s"
            raise InputError(f"{title} was stopped after its time_limit of {limit}") from None
        finally:
            _stop(process)
        if process.returncode:
            raise InputError(f"{title} ended with code {process.returncode}: {_last_line(err)}")
        if out.seek(0, os.SEEK_END) > MOST_PRINTED_BYTES:
            raise InputError(
                f"{title} printed over {MOST_PRINTED_BYTES:,} bytes; write a file instead"
            )
        out.seek(0)
        return out.read()


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End the process, and all that it started."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, 9)
    elif process.poll() is None:  # Windows has no groups, so follow the family tree
        import psutil

        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
    process.kill()
    process.wait()


def _last_line(stream: IO[bytes]) -> str:
    stream.seek(max(stream.seek(0, os.SEEK_END) - 500, 0))
    return (stream.read().decode(errors="replace").strip().splitlines() or ["no message"])[-1]


def _answer(printed: bytes) -> dict[str, Any]:
    """All that was printed, or else its last line."""
    for text in (printed, printed.strip().rpartition(b"\n")[2]):
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(found := json.loads(text), dict):
                return found
    raise InputError(
        "a function returns a dict of its outputs, and a command prints them last, as one JSON "
        f"object; this gave {printed.strip()[-80:].decode(errors='replace')!r}"
    )


def _value(declared: Declared, given: Any) -> Value:
    if declared.kind == "category":
        return Category(given, declared.choices)
    if declared.kind == "series":
        if not isinstance(given, list) or len(given) != 2:
            raise InputError("a series is a pair of lists: times in seconds, and values")
        return Series(given[0], given[1], declared.unit)
    labels, numbers = (
        (tuple(given), list(given.values())) if isinstance(given, dict) else ((), given)
    )
    found = Estimate(numbers, declared.unit, axes=(Axis("", labels),) if labels else ())
    if declared.kind == "estimate":
        return found
    frequencies_hz = convert(found.value.ravel(), declared.unit or "Hz", "Hz").tolist()
    named = zip(frequencies_hz, labels or [""] * len(frequencies_hz), strict=True)
    return Modes(tuple(Mode(frequency_hz, label=label) for frequency_hz, label in named))


def _from_file(declared: Declared, folder: Path) -> Series:
    from flightval.ingest.record import open_record

    channel = str(declared.channel)
    series = open_record(folder / str(declared.file)).read([channel])[channel]
    return (
        series.to(declared.unit) if series.unit is not None else replace(series, unit=declared.unit)
    )
