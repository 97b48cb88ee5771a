"""Writing a run's folder."""

import csv
import json
import re
import tempfile
from pathlib import Path

from flightval.core.errors import InputError
from flightval.core.paths import replacing
from flightval.core.values import File
from flightval.report import automation
from flightval.report.gallery import gallery
from flightval.report.page import render
from flightval.study.cache import Cache
from flightval.study.results import RESULTS, Results
from flightval.validation.maps import ValidityMap

REPORT = "report.html"
_JUNIT, _SUMMARY = "junit.xml", "summary.md"


def prepare_folder(out: str | Path) -> Path:
    """The folder, made and tried, so that no work is lost for want of a place to put it."""
    folder = Path(out).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error.strerror}); name another") from None
    for name in (REPORT, RESULTS, _JUNIT, _SUMMARY):
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder; move it, or write elsewhere")
    for name in ("figures", "maps", "files"):
        if (folder / name).is_file():
            raise InputError(f"{folder / name} is a file; move it, or write elsewhere")
    return folder


def write_report(results: Results, folder: Path, *, cache: bool) -> None:
    """Write each file whole or not at all, and those for programs first."""
    try:
        _write_files(results, folder, cache)
    except OSError as error:  # a full disk; on Windows, a file that another program has open
        raise InputError(
            f"cannot write {error.filename2 or folder} ({error.strerror}); close it if it is "
            "open, or write elsewhere"
        ) from None


def _write_files(results: Results, folder: Path, cache: bool) -> None:
    def write(name: str, content: str | bytes) -> None:
        with replacing(folder / name) as scratch:
            scratch.write_bytes(
                content.encode(errors="replace") if isinstance(content, str) else content
            )

    write(RESULTS, json.dumps(results.as_dict(), indent=2, allow_nan=False) + "\n")
    write(_JUNIT, automation.junit(results))
    write(_SUMMARY, automation.markdown(results))
    for found in results.maps:
        _write_map(found, folder / found.file)
    for step, outputs in results.values.items():
        for each in outputs.values():
            if isinstance(each, File) and each.content is not None:
                each.save(folder / "files" / step / each.path)

    plates = gallery(results, Cache() if cache else None)
    files = {
        f"{plate.name}.{suffix}": content
        for plate in plates
        for suffix, content in plate.files.items()
    }
    # An earlier run's figure would pass for one of this run.
    for old in folder.glob("figures/*"):
        ours = re.fullmatch(r"(claim|map|figure)(-\d+){1,2}\.(svg|csv)", old.name)
        if ours and old.name not in files:
            old.unlink(missing_ok=True)
    for name, content in files.items():
        write(f"figures/{name}", content)
    write(REPORT, render(results, plates))


def _write_map(found: ValidityMap, path: Path) -> None:
    names = [f"{axis.key} ({axis.unit})" if axis.unit else axis.key for axis in found.axes]
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow([*names, "verdict", "usage", "computed"])
        columns = found.points, found.verdicts, found.usage, found.computed
        for point, verdict, usage, computed in zip(*columns, strict=True):
            used = f"{usage:.6g}" if usage == usage else ""
            writer.writerow([*point.tolist(), verdict, used, int(computed)])
