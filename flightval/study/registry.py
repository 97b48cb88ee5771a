"""Finding steps: flightval's own, and those that other packages offer through an entry point."""

import hashlib
import importlib
import re
import sys
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from flightval.core.errors import InputError, unknown
from flightval.core.steps import Step
from flightval.core.version import VERSION

ENTRY_POINT = "flightval.steps"

_PACKAGE = Path(__file__).parents[1]
_STEP_FOLDERS = ("ingest", "spectral", "reconstruct", "models")


@dataclass(frozen=True)
class Registered:
    """A step, and the distribution that it came with."""

    step: Step
    package: str
    version: str


def _steps_in(thing: object) -> list[Step]:
    if isinstance(thing, Step):
        return [thing]
    return [each for each in getattr(thing, "__dict__", {}).values() if isinstance(each, Step)]


@cache
def _built_in() -> dict[str, Registered]:
    found = {}
    for folder in _STEP_FOLDERS:
        for path in sorted((_PACKAGE / folder).rglob("*.py")):
            if b"@step(" in path.read_bytes():  # the rest may be slow to import
                parts = path.relative_to(_PACKAGE).with_suffix("").parts
                module = ".".join(("flightval", *parts)).removesuffix(".__init__")
                for step in _steps_in(importlib.import_module(module)):
                    found[step.name] = Registered(step, "flightval", VERSION)
    return found


@cache
def all_steps() -> tuple[dict[str, Registered], tuple[str, ...]]:
    """Every step by name, and what went wrong in loading other packages' steps."""
    found, troubles = dict(_built_in()), []
    for point in sorted(metadata.entry_points(group=ENTRY_POINT), key=lambda each: each.value):
        package, version = (point.dist.name, point.dist.version) if point.dist else (point.name, "")
        try:
            steps = _steps_in(point.load())
        except Exception as error:  # one broken package must not take the others with it
            troubles.append(f"the steps of {package} did not load: {type(error).__name__}: {error}")
            continue
        if not steps:
            troubles.append(f"{package} offers {point.value}, which holds no step")
        for step in steps:
            first = found.setdefault(step.name, Registered(step, package, version))
            if first.step is not step:
                troubles.append(f"{package}'s step {step.name!r} is hidden by {first.package}'s")
    return dict(sorted(found.items())), tuple(troubles)


def find_step(name: str) -> Registered:
    """The step of that name."""
    if name in _built_in():
        return _built_in()[name]
    steps, troubles = all_steps()
    if name not in steps:
        raise InputError(" Also, ".join([str(unknown("step", name, steps)), *troubles]))
    return steps[name]


@cache
def library_versions(package: str = "flightval") -> dict[str, str]:
    """The installed versions of the libraries that a package requires."""
    versions = {}
    try:
        required = metadata.requires(package) or []
    except metadata.PackageNotFoundError:  # run from a checkout that was never installed
        required = ["numpy", "scipy"]
    for requirement in required:
        name = re.split(r"[^\w.-]", requirement)[0]
        if ";" not in requirement:
            versions[name] = next((each.version for each in metadata.distributions(name=name)), "")
    return versions


@cache
def source_digest(root: Path) -> str:
    """A hash of a Python file, or of all those in a folder."""
    digest = hashlib.sha256()
    for path in sorted(root.rglob("*.py")) if root.is_dir() else [root]:
        # How results are shown does not change them.
        if root != _PACKAGE or path.relative_to(root).parts[0] not in ("cli", "report"):
            digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def code_version(step_name: str | None = None) -> str:
    """A hash of the code and libraries behind flightval and, if another package's, that step."""
    parts = [source_digest(_PACKAGE), repr(library_versions())]
    if step_name and (found := find_step(step_name)).package != "flightval":
        top = sys.modules[found.step.function.__module__.partition(".")[0]]
        roots = getattr(top, "__path__", None) or [top.__file__]
        parts += [found.version, repr(library_versions(found.package))]
        parts += [source_digest(Path(str(root))) for root in roots]
    return hashlib.sha256("".join(parts).encode()).hexdigest()
