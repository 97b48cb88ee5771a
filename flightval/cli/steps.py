"""``flightval steps``."""

from typing import Annotated, Any

import typer

from flightval.cli.output import AsJson, console, print_json, print_table, printable, warn


def command(
    name: Annotated[str | None, typer.Argument(help="A step, or 'system'.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the steps that a study can use, or describe one.

    Example: flightval steps rod-modes
    """
    from flightval.study.describe import describe_step, describe_system
    from flightval.study.registry import all_steps, find_step

    if name is None:
        registered, troubles = all_steps()
        for trouble in troubles:
            warn(trouble)
        steps = [describe_step(each) for each in registered.values()]
        if as_json:
            print_json({"steps": steps})
        else:
            rows = [(each["name"], each["role"], each["summary"]) for each in steps]
            print_table(("Step", "Role", "What it gives"), rows)
        return
    found = describe_system() if name == "system" else describe_step(find_step(name))
    if as_json:
        print_json(found)
    else:
        _print(found)


def _print(step: dict[str, Any]) -> None:
    out = console()
    out.print(printable(step["name"]), style="bold")
    out.print(printable(f"{step['doc']}\n"))
    rows = [
        (
            p["key"],
            p["type"],
            p["unit"] or "",
            "required" if p["required"] else p["default"],
            p["doc"],
        )
        for p in step["parameters"]
    ]
    print_table(("Key", "Type", "Unit", "Default", "Meaning"), rows)
    if outputs := step.get("outputs"):
        out.print()
        rows_out = [(o["name"], o["kind"], o["unit"] or "", o["doc"]) for o in outputs]
        print_table(("Output", "Kind", "Unit", "Meaning"), rows_out)
    if step.get("role", "").endswith("model"):
        assumes = step["assumes"]
        text = "it depends on the parameters" if assumes is None else ", ".join(assumes)
        out.print(printable(f"\nAssumes: {text or 'nothing that it declares'}"))
