"""An error's uncertainty budget after ASME V&V 20, from the runs that were made to find it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from flightval.core.errors import InputError
from flightval.validation.comparison import Kind, Pair
from flightval.validation.richardson import numerical_error
from flightval.validation.verdicts import COVERAGE, Driver, Share

Method = Literal["sigma", "range", "samples", "sobol", "refinement"]
Each = TypeVar("Each")
ErrorOf = Callable[[Pair[Any]], float]
FieldOf = Callable[[Pair[Any]], np.ndarray]

_MOST_LOST = 0.05  # of the samples; past this, those that are left no longer stand for all


@dataclass(frozen=True)
class Variation(Generic[Kind]):
    """Both sides computed again with inputs moved. A run that failed is None.

    Both move together, so an input that they share cancels as it should. The pairs are, for
    `sigma`: one input 2 sigma down and up. `range`: at the ends of its range. `samples`: all
    inputs drawn at once. `sobol`: the same in Saltelli's order, for the inputs in `names`.
    `refinement`: coarse, medium and fine, at the resolutions in `levels`.
    """

    source: str
    pairs: tuple[Pair[Kind] | None, ...]
    method: Method = "sigma"
    names: tuple[str, ...] = ()
    levels: tuple[float, ...] = ()

    def drawn(self, results: Sequence[Each]) -> list[Each]:
        """Of one result for each pair, those of independent draws of the inputs."""
        stride = len(self.names) + 2
        if self.method != "sobol":
            return list(results)
        return [*results[::stride], *results[stride - 1 :: stride]]


def budget(
    error_of: ErrorOf,
    nominal: float,
    limit: float,
    variations: Iterable[Variation[Any]],
    referent_sigma: float | None,
    prediction_sigma: float | None,
    *,
    field_of: FieldOf | None = None,
    with_drivers: bool = True,
) -> tuple[Share, ...]:
    """The shares of an error's standard uncertainty.

    `field_of` gives the solution behind the error, on which convergence shows more plainly.
    """
    inputs: dict[str, Share] = {}
    numerical = []
    for variation in variations:
        shifts = [shift(error_of, pair, nominal) for pair in variation.pairs]
        if variation.method == "refinement":
            levels = tuple(zip(variation.levels, (nominal + s for s in shifts), strict=False))
            numerical.append(replace(_numerical(variation, shifts, limit, field_of), levels=levels))
            continue
        share = _input(variation, shifts, with_drivers)
        if earlier := inputs.get(share.source):  # another direction of the same fit or estimate
            value = math.hypot(earlier.value or 0, share.value or 0)
            share = Share("input", share.source, value, earlier.note or share.note)
        inputs[share.source] = share
    own = _known(prediction_sigma)
    return (
        Share("referent", "the referent", _known(referent_sigma), _unbounded(referent_sigma)),
        *([] if own is None else [Share("prediction", "the prediction", own, _unbounded(own))]),
        *(inputs.values() or [_NO_INPUTS]),
        *(numerical or [_NO_NUMERICAL]),
    )


_NO_INPUTS = Share("input", "the inputs", None)
_NO_NUMERICAL = Share("numerical", "the numerical solution", None)


def shift(error_of: ErrorOf, pair: Pair[Any] | None, nominal: float) -> float:
    """How far the error moved, or NaN if the run failed or the item is gone."""
    try:
        return math.nan if pair is None else error_of(pair) - nominal
    except InputError:
        return math.nan


def _known(sigma: float | None) -> float | None:
    return None if sigma is None or math.isnan(sigma) else float(sigma)


def _unbounded(sigma: float | None) -> str:
    return "One side's own uncertainty has no bound." if sigma == math.inf else ""


def _input(variation: Variation[Any], shifts: list[float], with_drivers: bool) -> Share:
    source, method = variation.source, variation.method
    if not shifts:
        note = f"The data do not determine the parameters of {source}; vary fewer of them."
        return Share("input", source, math.inf, note)
    sampled = method in ("samples", "sobol")
    drawn = variation.drawn(shifts)
    kept = [each for each in drawn if math.isfinite(each)]
    lost = len(drawn) - len(kept)
    if not kept or (sampled and lost > _MOST_LOST * len(drawn)):
        note = (
            f"The comparison failed in {lost} of {len(drawn)} runs across the uncertainty of "
            f"{source}, so the error's own is unknown. A smaller sigma or range would settle it."
        )
        return Share("input", source, math.inf, note)
    square = variance(method, kept)
    note = f"{lost} of {len(drawn)} runs failed and were left out." if lost else ""
    drivers = _drivers(variation.names, shifts) if method == "sobol" and with_drivers else ()
    return Share("input", source, math.sqrt(square), note, drivers)


def variance(method: Method, shifts: Sequence[Any]) -> Any:
    """From the shifts, numbers or arrays, of those runs of an input's variation that worked."""
    # Mean squares stay right at an extremum, where the difference of the two ends is zero.
    square = sum(abs(each) ** 2 for each in shifts) / len(shifts)
    if method == "range":  # of a uniform distribution, about a value that may be off centre
        both = len(shifts) == 2
        return (2 * square + (shifts[0] * shifts[1].conjugate()).real if both else square) / 3
    return square / COVERAGE**2 if method == "sigma" else square


def _drivers(names: tuple[str, ...], shifts: list[float]) -> tuple[Driver, ...]:
    from SALib.analyze import sobol

    rows = np.reshape(shifts, (-1, len(names) + 2))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 2 or not np.ptp(rows[:, [0, -1]]):
        return ()
    problem = {"num_vars": len(names), "names": list(names)}
    found = sobol.analyze(problem, rows.ravel(), calc_second_order=False, seed=1)
    columns = (np.ravel(found[key]).tolist() for key in ("S1", "ST", "ST_conf"))
    drivers = (Driver(*each) for each in zip(names, *columns, strict=True))
    return tuple(sorted(drivers, key=lambda driver: -driver.total))


def _numerical(
    variation: Variation[Any], shifts: list[float], limit: float, field_of: FieldOf | None
) -> Share:
    source = variation.source
    if not all(map(math.isfinite, shifts)):
        note = f"A run with another {source} failed, so convergence could not be shown."
        return Share("numerical", source, math.inf, note)
    distances = None
    if field_of is not None:
        fields = [field_of(pair) for pair in variation.pairs if pair]
        if len({each.shape for each in fields}) == 1:
            steps = np.abs(np.diff(fields, axis=0)).reshape(2, -1)
            distances = tuple(np.sqrt(np.nansum(steps**2, axis=1)).tolist())
    found = numerical_error(shifts, 0.0, limit, distances)
    if found.uncertainty == math.inf:
        note = (
            f"The result does not converge as {source} is refined: it moves by "
            f"{shifts[1] - shifts[0]:+.2g} and then by {shifts[2] - shifts[1]:+.2g}. Start finer."
        )
    elif found.order is None:
        note = "Refinement changes the result by less than 1 % of the tolerance."
    else:
        note = f"Observed order {found.order:.2f}; GCI {found.gci:.2g}."
    return Share(
        "numerical", source, found.uncertainty, note, to_converged=found.extrapolated or 0.0
    )
