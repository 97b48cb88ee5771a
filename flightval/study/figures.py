"""The [[figure]] tables: values that the report draws though no claim is about them."""

from dataclasses import dataclass

from flightval.core.errors import InputError, located
from flightval.core.values import Estimate, Modes, Series, Value
from flightval.study.file import FigureTable
from flightval.study.jobs import Inputs
from flightval.study.references import Catalogue, Ref


@dataclass(frozen=True)
class Drawing:
    """A figure's values, or why there are none."""

    table: FigureTable
    values: tuple[Value, ...] = ()
    message: str = ""


@dataclass(frozen=True)
class FigurePlan:
    """A checked figure."""

    table: FigureTable
    refs: tuple[Ref, ...]

    def drawing(self, known: Inputs) -> Drawing:
        """With the values of a run."""
        if failed := [ref for ref in self.refs if ref.node not in known]:
            return Drawing(self.table, message=f"The step behind '{failed[0]}' failed.")
        try:
            values = (ref.get(known) for ref in self.refs)
            window = self.table.window
            cut = (each.between(window) if isinstance(each, Series) else each for each in values)
            return Drawing(self.table, tuple(cut))
        except InputError as error:
            return Drawing(self.table, message=f"{error}.")


def check_figure(table: FigureTable, catalogue: Catalogue) -> FigurePlan:
    """The figure, once its values are known to go together."""
    with located("values"):
        ports = [catalogue.resolve(each) for each in table.values]
        first, *rest = ports
        if table.kind in ("spectrum", "time-frequency"):
            first.check_kind(Series)
            for port in rest:
                port.check_kind(Modes)
        else:
            kind = Series if table.kind == "trace" else first.output.kind
            if kind not in (Series, Estimate):
                raise InputError(f"'{first.ref}' is no series or estimate, so it cannot be drawn")
            for port in ports:
                port.check_kind(kind)
    return FigurePlan(table, tuple(port.ref for port in ports))
