"""Prints reference.md: the keys of studies and the steps, as the code declares them."""

import json

from pydantic import BaseModel

from flightval.core.plain import plain
from flightval.core.steps import FromSystem, parameters
from flightval.study import external, file
from flightval.study.describe import describe_step, describe_system
from flightval.study.registry import all_steps

TABLES = {
    "top level": file.StudyFile,
    "[data.NAME]": file.DataTable,
    "[step.NAME]": file.StepTable,
    'use = "external"': external.ExternalTable,
    "[fit.NAME]": file.FitTable,
    "[[claim]]": file.ClaimTable,
    "[uncertainty]": file.UncertaintyTable,
    "[sweep.NAME]": file.SweepTable,
    "a sweep's axis": file.AxisTable,
    "[[figure]]": file.FigureTable,
    "a number": file.NumberTable,
}
HEAD = """# Reference

Generated from the code by `make reference`. `flightval steps NAME` prints the same for one step.
[Studies](studies.md) explains the file. A number may be given in any unit that converts.
"""


def table(header, rows):
    def line(cells):
        return "| " + " | ".join(str(c or "").replace("|", "\\|") for c in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)]) + "\n"


def shown(default):
    if default is None or isinstance(default, BaseModel) or plain(default) in ("", [], {}):
        return ""
    return f"{default:.6g}" if isinstance(default, float) else json.dumps(plain(default))


def keys(kind):
    for name, field in kind.model_fields.items():
        default = "" if field.is_required() or field.default_factory else shown(field.default)
        yield (
            f"**`{name}`**"
            if field.is_required()
            else f"`{name}`" + f" = {default}" * bool(default)
        )


def rows(listed):
    header = "Key", "Type", "Unit", "Default", "Meaning"
    defaults = ("required" if p["required"] else shown(p["default"]) for p in listed)
    pairs = zip(listed, defaults, strict=True)
    return table(header, [(f"`{p['key']}`", p["type"], p["unit"], d, p["doc"]) for p, d in pairs])


def step(found):
    about = describe_step(found)
    yield f"### {about['name']}\n\n{about['doc']}\n"
    if own := [each for each in about["parameters"] if not each["key"].startswith("system.")]:
        yield rows(own)
    outputs = [(f"`{o['name']}`", o["kind"], o["unit"], o["doc"]) for o in about["outputs"]]
    yield table(("Output", "Kind", "Unit", "Meaning"), outputs)
    marks = (each.about for each in parameters(found.step.function))
    if shared := [f"`{each.path}`" for each in marks if isinstance(each, FromSystem)]:
        yield f"From `[system]`: {', '.join(shared)}.\n"
    if about["assumes"]:
        yield f"Assumes: {', '.join(about['assumes'])}.\n"


def reference():
    steps = {name: each for name, each in all_steps()[0].items() if each.package == "flightval"}
    listed = [(f"`{name}`", ", ".join(keys(kind))) for name, kind in TABLES.items()]
    parts = [HEAD, "## Keys of a study\n\nThose in bold are required.\n"]
    parts += [table(("Table", "Keys and defaults"), listed), "## [system]\n"]
    parts += [rows(describe_system()["parameters"]), "## Steps\n"]
    index = sorted((s.step.role, n, s.step.doc.partition("\n")[0]) for n, s in steps.items())
    parts.append(table(("Role", "Step", "Gives"), [(r, f"[{n}](#{n})", d) for r, n, d in index]))
    return "\n".join([*parts, *(text for name in sorted(steps) for text in step(steps[name]))])


if __name__ == "__main__":
    print(reference(), end="")
