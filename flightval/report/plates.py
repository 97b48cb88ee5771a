"""Drawing every figure of a run. One that cannot be drawn costs only itself."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from matplotlib.figure import Figure

from flightval.core.errors import InputError
from flightval.report.claim_figures import claim_figures
from flightval.report.drawing import saved, styled
from flightval.report.map_figures import map_figure
from flightval.report.value_figures import value_figure
from flightval.study.figures import Drawing
from flightval.study.results import Results
from flightval.validation.maps import ValidityMap

_Maker = Callable[[], Iterable[tuple[str, Figure]]]
_Drawn = tuple[str, str, str, dict[str, bytes]]


def drawn(results: Results) -> list[_Drawn]:
    """Each figure's place, name, caption and files."""
    makers: dict[str, _Maker] = {}
    for index, claim in enumerate(results.claims, 1):
        makers[f"claim-{index}"] = partial(claim_figures, claim)
    for index, found in enumerate(results.maps, 1):
        makers[f"map-{index}"] = partial(_map, found)
    for index, drawing in enumerate(results.drawings, 1):
        makers[f"figure-{index}"] = partial(_listed, drawing)
    with styled():
        return [each for place, make in makers.items() for each in _of_place(place, make)]


def _map(found: ValidityMap) -> list[tuple[str, Figure]]:
    return [("The verdict at each point", map_figure(found))]


def _listed(drawing: Drawing) -> list[tuple[str, Figure]]:
    if not drawing.values:
        raise InputError(drawing.message)
    origins = ", ".join(dict.fromkeys(each.origin for each in drawing.values))
    return [(f"Origin: {origins}", value_figure(drawing))]


def _of_place(place: str, make: _Maker) -> Iterator[_Drawn]:
    try:
        for number, (caption, figure) in enumerate(make(), 1):
            yield place, f"{place}-{number}" if number > 1 else place, caption, saved(figure)
    except Exception as error:  # the verdicts must reach the user all the same
        why = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        yield place, place, f"A figure could not be drawn: {why}", {}
