"""Writing a run's folder: results.json, and report.html with everything inside it."""

import base64
import json
import tempfile
from pathlib import Path

import jinja2

from flightval.core.errors import InputError
from flightval.core.paths import replacing
from flightval.report import wording
from flightval.study.results import ClaimResult, Results
from flightval.validation.hierarchy import count

REPORT, RESULTS = "report.html", "results.json"


def prepare_folder(out: str | Path) -> Path:
    """The folder, made and tried, so that no work is lost for want of a place to put it."""
    folder = Path(out).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error.strerror}); name another") from None
    for name in (REPORT, RESULTS):
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder; move it, or write elsewhere")
    return folder


def write_report(results: Results, folder: Path) -> None:
    """Write both files, each whole or not at all."""
    with replacing(folder / RESULTS) as scratch:
        scratch.write_text(json.dumps(results.as_dict(), indent=2, allow_nan=False) + "\n")
    with replacing(folder / REPORT) as scratch:
        scratch.write_text(render(results), encoding="utf-8", errors="replace")


def _figure(claim: ClaimResult) -> str | None:
    from flightval.report.claim_figures import claim_svg

    svg = claim_svg(claim)
    return None if svg is None else f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def render(results: Results) -> str:
    """The report as one HTML page."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("flightval.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": wording.number,
        "resolved": wording.resolved,
        "counted": wording.counted,
        "in_brief": wording.in_brief,
    }
    data = results.as_dict()
    validations = [claim for claim in results.claims if claim.kind == "validation"]
    items = (claim.leaf.items or [claim.verdict] for claim in validations or results.claims)
    return environment.get_template("report.html").render(
        results=results,
        claims={claim.name: (index, claim) for index, claim in enumerate(results.claims, 1)},
        counts=count(verdict for verdicts in items for verdict in verdicts),
        looks=wording.LOOKS,
        trusted_for=lambda model: wording.trusted_for(results.claims, model),
        figure=_figure,
        values=data["values"],
        provenance=data["provenance"],
    )
