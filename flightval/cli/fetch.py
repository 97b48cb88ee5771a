"""``flightval fetch``."""

from typing import Annotated

import typer

from flightval.cli.output import AsJson, console, print_json, printable


def command(
    dataset: Annotated[str, typer.Argument(help="A name from `flightval list`, or a path.")],
    as_json: AsJson = False,
) -> None:
    """Download a data set's recordings, unless they are here, and check their hashes.

    Example: flightval fetch elfin-a
    """
    from flightval.ingest.datasets import load_dataset
    from flightval.ingest.download import fetch

    found = load_dataset(dataset)
    entry = found.entry
    files = [
        {"name": name, "path": str(fetch(found, name)), "sha256": recording.sha256}
        for name, recording in entry.file.items()
    ]
    about = {"credit": entry.credit, "licence": entry.licence}
    if as_json:
        print_json({"dataset": found.name, "files": files} | about)
        return
    lines = [file["path"] for file in files] or [f"Nothing to download: it is all in {found.path}"]
    lines += [f"{key.capitalize()}: {text}" for key, text in about.items() if text]
    console().print(printable("\n".join(lines)), soft_wrap=True)
