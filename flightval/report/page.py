"""The report as one HTML page, with everything inside it."""

import html
from dataclasses import dataclass

import jinja2

from flightval.report import summary, wording
from flightval.report.evidence import evidence
from flightval.report.gallery import Plate, gallery
from flightval.study.results import Results


def render(results: Results, plates: list[Plate]) -> str:
    """`plates` are its figures."""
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
        "worst_first": wording.worst_first,
        "common_notes": wording.common_notes,
        "chain": summary.chain,
    }
    data = results.as_dict()
    return environment.get_template("report.html").render(
        results=results,
        claims={claim.name: (index, claim) for index, claim in enumerate(results.claims, 1)},
        counts=summary.item_counts(results),
        uses={tree.name: summary.uses(results, tree.name) for tree in results.trees},
        headings=summary.HEADINGS,
        evidence=evidence(results),
        looks=wording.LOOKS,
        plates=plates,
        values=data["values"],
        provenance=data["provenance"],
    )


@dataclass(frozen=True, repr=False)
class Report(Results):
    """Results that a notebook shows as the report."""

    def __repr__(self) -> str:
        counts = wording.counted(summary.item_counts(self))
        return f"<Results {self.title!r}: {self.verdict} ({counts})>"

    def _repr_html_(self) -> str:
        # In a frame, a link to "#claim-1" would otherwise lead to the notebook's own address.
        page = render(self, gallery(self)).replace("<head>", '<head><base href="about:srcdoc">', 1)
        size = "width: 100%; height: 44rem; border: 0"
        return f'<iframe title="Report" style="{size}" srcdoc="{html.escape(page)}"></iframe>'
