"""The verdicts for a build server: JUnit XML, and a summary in Markdown."""

import re
from xml.etree import ElementTree

from flightval.core.plain import legible
from flightval.report import summary
from flightval.report.wording import LOOKS, counted, in_brief, worst_first
from flightval.study.results import ClaimResult, Results


def _printable(text: object) -> str:
    return legible(text, keep="\n")


def _lines(claim: ClaimResult) -> str:
    items = (f"{item.label}: {item.verdict} ({in_brief(item)})" for item in claim.items)
    return "\n".join(filter(None, [claim.message, *items]))


def junit(results: Results) -> str:
    """A test for each claim, which fails where --check would."""
    suite = ElementTree.Element("testsuite", name=_printable(results.title))

    def case(group: str, name: str, outcome: str | None, message: str, text: str) -> None:
        names = {"classname": _printable(group), "name": _printable(name)}
        element = ElementTree.SubElement(suite, "testcase", names)
        if outcome:
            ElementTree.SubElement(element, outcome, message=_printable(message))
        ElementTree.SubElement(element, "system-out").text = _printable(f"{message}\n{text}")

    for claim in results.claims:
        outcome = {"failed": "error", "no evidence": "skipped"}.get(claim.verdict)
        message: str = claim.verdict
        if not claim.as_expected:
            outcome = "error" if outcome == "error" else "failure"
            message += f", but expected {' or '.join(claim.expected)}"
        case(" / ".join(claim.leaf.path), claim.name, outcome, message, _lines(claim))
    for failure in results.failures:
        case("steps", failure.where, "error", failure.message, failure.traceback)
    suite.set("tests", str(len(suite)))
    for key, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(key, str(len(suite.findall(f"testcase/{tag}"))))
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=False) + "\n"


def _text(text: object) -> str:
    """On one line, and with nothing that Markdown would take for markup."""
    line = _printable(" ".join(str(text).split()))
    line = line.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*_\[\]|#~$@!]|:(?=//)", r"\\\g<0>", line)


def markdown(results: Results) -> str:
    """The first screen of the report, and a table of the claims."""
    counts = counted(summary.item_counts(results))
    lines = [f"# {_text(results.title)}", "", f"Worst verdict: **{results.verdict}** ({counts})."]
    for failure in results.failures:
        lines += ["", f"**Failed.** {_text(failure)}"]
    for tree in results.trees:
        lines += ["", f"## {_text(tree.name)}: {tree.verdict}", ""]
        for verdict, uses in summary.uses(results, tree.name).items():
            lines.append(f"- **{summary.HEADINGS[verdict]}:** {'; '.join(map(_text, uses))}.")
    lines += ["", "## Claims", "", "| Claim | Kind | Verdict | Evidence | Worst item |"]
    lines.append("|---|---|---|---|---|")
    for claim in results.claims:
        shown = f"{LOOKS[claim.verdict].sign} {claim.verdict}"
        shown += "" if claim.as_expected else " **(not as expected)**"
        worst = in_brief(worst_first(claim.items)[0]) if claim.items else claim.message
        cells = _text(claim.name), claim.kind, shown, claim.evidence or "", _text(worst)
        lines.append(f"| {' | '.join(cells)} |")
    lines += ["", f"Data problems: {len(results.problems)}."]
    return "\n".join(lines) + "\n"
