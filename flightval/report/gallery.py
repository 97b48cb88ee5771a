"""All figures of a run. One that cannot be drawn costs only itself."""

import base64
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from flightval.core.errors import InputError
from flightval.report.claim_figures import claim_figures
from flightval.report.drawing import Picture, picture, styled
from flightval.report.map_figures import map_figure
from flightval.report.value_figures import value_figure
from flightval.study.figures import Drawing
from flightval.study.results import Results

_MOST_DOWNLOAD_BYTES = 2_500_000  # past this, a copy to save is in the folder only


@dataclass
class Plate:
    """A figure in its place. With no `picture`, the `caption` says why."""

    name: str
    caption: str
    picture: Picture | None
    downloads: dict[str, str] = field(default_factory=dict)

    @property
    def files(self) -> dict[str, bytes]:
        """By suffix."""
        return {"svg": self.picture.svg, "csv": self.picture.csv.encode()} if self.picture else {}

    def address(self, suffix: str) -> str:
        """A file, as an address that holds it."""
        kind = {"svg": "image/svg+xml", "csv": "text/csv;charset=utf-8"}[suffix]
        return f"data:{kind};base64,{base64.b64encode(self.files[suffix]).decode()}"


def gallery(results: Results) -> dict[str, list[Plate]]:
    """The plates of "claim-1", "map-1", "figure-1" and so on."""
    makers: dict[str, Callable[[], Iterable[tuple[str, Any]]]] = {}
    for index, claim in enumerate(results.claims, 1):
        makers[f"claim-{index}"] = partial(claim_figures, claim)
    for index, found in enumerate(results.maps, 1):
        makers[f"map-{index}"] = partial(
            lambda m: [("The verdict at each point", map_figure(m))], found
        )
    for index, drawing in enumerate(results.drawings, 1):
        makers[f"figure-{index}"] = partial(_listed, drawing)
    with styled():
        plates = {place: _plates(place, make) for place, make in makers.items()}

    room = _MOST_DOWNLOAD_BYTES
    copies = [(p, *file) for group in plates.values() for p in group for file in p.files.items()]
    for plate, suffix, content in sorted(copies, key=lambda copy: len(copy[2])):
        room -= len(content)
        if room >= 0:
            plate.downloads[suffix] = plate.address(suffix)
    return plates


def _listed(drawing: Drawing) -> list[tuple[str, Any]]:
    if not drawing.values:
        raise InputError(drawing.message)
    origins = ", ".join(dict.fromkeys(each.origin for each in drawing.values))
    return [(f"Origin: {origins}", value_figure(drawing))]


def _plates(place: str, make: Callable[[], Iterable[tuple[str, Any]]]) -> list[Plate]:
    plates: list[Plate] = []
    try:
        for caption, figure in make():
            name = f"{place}-{len(plates) + 1}" if plates else place
            plates.append(Plate(name, caption, picture(figure)))
    except Exception as error:  # the verdicts must reach the user all the same
        why = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        plates.append(Plate(place, f"A figure could not be drawn: {why}", None))
    return plates
