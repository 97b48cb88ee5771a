"""Putting a draft together, trying it, and writing it."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from flightval.core.documents import toml_value
from flightval.core.errors import InputError
from flightval.core.paths import bundled, replacing
from flightval.study.cluster import Cluster
from flightval.study.draft.blocks import Block, analyses, claims, mark_predictions
from flightval.study.draft.files import Drafted, comment, key, look_at, profile_text
from flightval.study.executor import Progress
from flightval.study.file import SCHEMA
from flightval.study.loading import load_study
from flightval.study.runner import run_study

MOST_FILES = 50
_MOST_LISTED = 25
_NO_MODEL = """\
# To judge a model, add its step (`flightval steps` lists them) or a file of its predictions with
# origin = "model". Then replace `model` and `untested` by `prediction`, `referent` and `tolerance`.
[[claim]]
name = "Agreement with these recordings"
model = "Your model"
untested = "The study names no prediction yet.\""""


@dataclass(frozen=True)
class Draft:
    """What was written. `left_out` says why each table that is commented out is so."""

    study: str
    profiles: tuple[str, ...]
    guesses: tuple[str, ...]
    left_out: tuple[str, ...]


def draft_study(
    paths: Sequence[Path],
    out: Path,
    *,
    predicted: Sequence[Path] = (),
    profile: str | None = None,
    time: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Draft:
    """Write a study that has been run once, and the profiles that it needs."""
    paths = list({path.resolve(): path for path in (*paths, *predicted)}.values())
    if len(paths) > MOST_FILES:
        raise InputError(f"a draft takes at most {MOST_FILES} files, not {len(paths)}")
    if out.suffix != ".toml":
        raise InputError(f"--out {out}: a study's name ends in .toml")
    _check_free(out, force)
    taken, files = set[str](), []
    for path in paths:
        is_predicted = any(path.resolve() == each.resolve() for each in predicted)
        files.append(look_at(path, taken, *((None, None) if is_predicted else (profile, time))))
        files[-1].predicted = is_predicted
    mark_predictions(files)
    measured, models = ([f for f in files if f.predicted == side] for side in (False, True))
    blocks = [each for a in measured for b in models for each in claims(a, b, taken)]
    blocks += [each for file in measured or files for each in analyses(file, taken)]
    texts = {file.name: text for file in files if (text := profile_text(file))}
    profiles = {name: out.with_name(f"{out.stem}-{name}.profile.toml") for name in texts}
    for path in profiles.values():
        _check_free(path, force)

    with tempfile.TemporaryDirectory() as scratch:
        trial = {name: Path(scratch, path.name) for name, path in profiles.items()}
        for name, path in trial.items():
            _write(path, texts[name])
        blocks = _tried(Path(scratch, "draft.toml"), files, trial, blocks, progress)
    for name, path in profiles.items():
        _write(path, texts[name])
    _write(out, _text(out.parent, files, profiles, blocks))
    guesses = [f"{file.path.name}: {each}" for file in files for each in file.all_guesses]
    guesses += [block.guess for block in blocks if block.guess and not block.left_out]
    left_out = (f"{block.places[0]}: {block.left_out}" for block in blocks if block.left_out)
    return Draft(str(out), tuple(map(str, profiles.values())), tuple(guesses), tuple(left_out))


def _check_free(path: Path, force: bool) -> None:
    if path.is_dir() or (path.exists() and not force):
        raise InputError(f"{path} exists; name another with --out, or replace it with --force")


def _write(path: Path, text: str) -> None:
    try:
        with replacing(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}); give another --out") from None


def _tried(
    path: Path,
    files: Sequence[Drafted],
    profiles: Mapping[str, Path],
    blocks: list[Block],
    progress: Progress | None,
) -> list[Block]:
    """With those left out that do not run. The results stay in the cache for the user's run."""
    while True:
        _write(path, _text(path.parent, files, profiles, blocks))
        try:
            results = run_study(load_study(path, {}), Cluster(), progress=progress)
            errors = [str(each) for each in results.failures]
            errors += [
                f"claim {c.name!r}: {c.message}" for c in results.claims if c.verdict == "failed"
            ]
        except InputError as error:
            errors = [str(error).removeprefix(f"{path}: ")]
        if not errors:
            return blocks
        before, blocks = blocks, [_blamed(block, errors) for block in blocks]
        if blocks == before:
            raise InputError(errors[0])


def _blamed(block: Block, errors: Sequence[str]) -> Block:
    own = (e for e in errors for place in block.places if e.startswith((f"{place}:", f"{place}.")))
    why = next(own, "").partition(": ")[2].rstrip(".")
    return replace(block, left_out=why) if why else block


def _text(
    folder: Path, files: Sequence[Drafted], profiles: Mapping[str, Path], blocks: Sequence[Block]
) -> str:
    guesses = [f"{file.path.name}: {each}." for file in files for each in file.all_guesses]
    description = " ".join(["A draft, whose guesses nobody has checked yet.", *guesses])
    head = [
        comment("Drafted by `flightval init`. Check each GUESS, then rewrite the description."),
        f"schema = {SCHEMA}",
        f"title = {toml_value(', '.join(file.path.stem for file in files[:3]))}",
        f"description = {toml_value(description)}",
    ]
    data = (_data(folder, file, profiles.get(file.name)) for file in files)
    judged = any("[[claim]]" in block.tables and not block.left_out for block in blocks)
    parts = ["\n".join(head), *data, *(block.text for block in blocks), *[_NO_MODEL] * (not judged)]
    return "\n\n".join(parts) + "\n"


def _data(folder: Path, file: Drafted, drafted: Path | None) -> str:
    lines = [comment(f"{file.survey.format}. {line}") for line in _clocks(file)]
    for signal in file.signals[:_MOST_LISTED]:
        facts = signal.unit or "no unit", signal.sensor and f"likely {signal.sensor}"
        lines.append(comment(f"  {signal.name}: {', '.join(filter(None, facts))}"))
    if more := file.signals[_MOST_LISTED:]:
        lines.append(comment(f"  and {len(more)} more; `flightval inspect` lists them"))
    lines += [comment(f"GUESS: {each}.") for each in file.guesses]
    lines += [f"[data.{key(file.name)}]", f"file = {_relative(file.path, folder)}"]
    if file.profile in bundled("ingest"):
        lines.append(f"profile = {toml_value(file.profile)}")
    elif own := drafted or file.profile:
        lines.append(f"profile = {_relative(Path(own), folder)}")
    lines += [f"time = {toml_value(file.time)}"] if file.time else []
    if file.predicted:
        lines.append('origin = "model"')
        lines.append("# If it was tuned with sight of the measurements, list those in `fitted_to`.")
    elif file.survey.origin == "flight":
        lines.append('# GUESS: flight data. Say so with origin = "flight", or give "ground test".')
    return "\n".join(lines)


def _clocks(file: Drafted) -> list[str]:
    firsts = (signal.columns[0] for signal in file.signals)
    spans = {each.time: each for each in firsts if each.start_s is not None}
    return [
        f"Time {name!r}, {each.start_s:.10g} to {each.end_s:.10g} s"
        + (f", from {each.start_utc}." if each.start_utc else ".")
        for name, each in spans.items()
    ]


def _relative(path: Path, folder: Path) -> str:
    """So that the study and its files can be moved together."""
    path, folder = path.resolve(), folder.resolve()
    near = path.parts[:2] == folder.parts[:2]
    return toml_value((Path(os.path.relpath(path, folder)) if near else path).as_posix())
