"""``flightval list``."""

from flightval.cli.output import AsJson, console, print_json, print_table


def command(as_json: AsJson = False) -> None:
    """List the bundled studies, instrument profiles and data sets.

    Example: flightval list
    """
    from flightval.core.documents import parse_toml, read_text
    from flightval.core.paths import Shelf, bundled
    from flightval.ingest.datasets import load_dataset
    from flightval.ingest.download import is_here

    shelves: dict[str, Shelf] = {
        "studies": "pipelines",
        "profiles": "ingest",
        "datasets": "datasets",
    }
    found = {
        key: [
            {"name": name, "title": parse_toml(read_text(path)).get("title", ""), "path": str(path)}
            for name, path in bundled(shelf).items()
        ]
        for key, shelf in shelves.items()
    }
    for entry in found["datasets"]:
        entry["available"] = is_here(load_dataset(entry["name"]))
    if as_json:
        print_json(found)
        return
    for heading, entries in zip(("Study", "Profile", "Data set"), found.values(), strict=True):
        rows = [
            (
                each["name"],
                each["title"] + ("" if each.get("available", True) else " (to download)"),
            )
            for each in entries
        ]
        print_table((heading, ""), rows)
        console().print()
    templates = next(iter(bundled("pipelines").values())).parent
    console().print(f"To start your own study, copy one from {templates}", soft_wrap=True)
