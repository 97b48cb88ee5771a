"""A fit: a node that reruns part of the graph until its parameters match some data."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flightval.core.errors import InputError
from flightval.core.lineage import Footprint, Footprints, Lineage, Origin, union
from flightval.core.steps import Output, Outputs
from flightval.core.values import Axis, Estimate, Series
from flightval.study.jobs import Inputs, Job, StepJob
from flightval.study.references import Ref
from flightval.study.settings import Number
from flightval.validation.comparison import Pair, Residuals, Scope
from flightval.validation.least_squares import Unknown, solve
from flightval.validation.metrics import metric_for

CORRELATION = "correlation"
RESIDUAL = "residual"


def fit_outputs(varied: Iterable[Number]) -> dict[str, Output]:
    """What a fit gives: each parameter under its address, and two figures of the fit itself."""
    return {number.address: Output(Estimate, number.about.unit or "") for number in varied} | {
        CORRELATION: Output(Estimate, ""),
        RESIDUAL: Output(Estimate),
    }


@dataclass(frozen=True)
class FitJob(Job):
    """Sets `varied` by least squares. `steps` lie between them and the two values, in order.

    In those steps, as in the rest of the study, each varied number refers to this node.
    """

    varied: tuple[Number, ...]
    steps: tuple[StepJob, ...]
    prediction: Ref
    referent: Ref
    scope: Scope

    section = "fit"

    @property
    def heavy(self) -> bool:  # type: ignore[override]
        return any(step.heavy for step in self.steps)

    def refs(self) -> Iterable[Ref]:
        inside = {self.name, *(step.name for step in self.steps)}
        refs = [self.prediction, self.referent, *(r for step in self.steps for r in step.refs())]
        starts = [number.source for number in self.varied if number.source]
        return [ref for ref in refs if ref.node not in inside] + starts

    def _is_varied(self, number: Number) -> bool:
        return any(number.address == each.address for each in self.varied)

    def numbers(self) -> Iterable[Number]:
        return [n for step in self.steps for n in step.numbers() if not self._is_varied(n)]

    def with_numbers(self, change: Callable[[Number], Number]) -> "FitJob":
        def unless_varied(number: Number) -> Number:
            return number if self._is_varied(number) else change(number)

        return replace(self, steps=tuple(step.with_numbers(unless_varied) for step in self.steps))

    def uses(self) -> Iterable[str]:
        return [name for step in self.steps for name in step.uses()]

    def _pair(self, inputs: Inputs, values: np.ndarray) -> Pair[Any]:
        trial = {
            number.address: Estimate(value, number.about.unit or "", origin="model")
            for number, value in zip(self.varied, values, strict=True)
        }
        known = {**inputs, self.name: trial}
        for step in self.steps:
            known[step.name] = step.run(known)
        return Pair(self.prediction.get(known), self.referent.get(known))

    def _residuals(self, pair: Pair[Any]) -> Residuals:
        residuals = metric_for(type(pair.referent)).residuals
        if residuals is None:
            raise InputError("nothing can be fitted to a category")
        return residuals(pair, self.scope)

    def _data(self, pair: Pair[Any]) -> Footprints:
        """What was fitted to. Least squares is symmetric, so data on either side count."""
        used, referent = pair.prediction.lineage, pair.referent
        if isinstance(referent, Series):
            used = used.during(referent.clock, referent.between(self.scope.window).span_s)
        own = {step.place for step in self.steps}
        other_side = tuple(each for each in used.basis if each.source not in own)
        return union([self._residuals(pair).basis, other_side])

    def run(self, inputs: Inputs) -> Outputs:
        starts = {number.address: number.get(inputs) for number in self.varied}
        unknowns = [_unknown(number, starts) for number in self.varied]
        fit = solve(lambda values: self._residuals(self._pair(inputs, values)), unknowns)

        pair = self._pair(inputs, fit.values)
        sides = pair.prediction, pair.referent
        fitted_to = union([self._data(pair), *(s.lineage.fitted_to for s in sides)])
        origin: Origin = "simulated" if any(s.origin == "simulated" for s in sides) else "model"
        outputs = {
            number.address: Estimate(value, number.about.unit or "", sigma=sigma)
            for number, value, sigma in zip(self.varied, fit.values, fit.sigmas, strict=True)
        }
        axis = Axis("parameter", tuple(starts))
        outputs[CORRELATION] = Estimate(fit.correlation, axes=(axis, axis))
        unit = getattr(pair.referent, "unit", None) if hasattr(pair.referent, "to") else "Hz"
        outputs[RESIDUAL] = Estimate(fit.rms, unit, problems=fit.problems)
        return {
            name: replace(
                value,
                name=f"{self.name}.{name}",
                origin=origin,
                lineage=Lineage((Footprint(self.place, name),), fitted_to),
            )
            for name, value in outputs.items()
        }


def _unknown(number: Number, starts: Mapping[str, float]) -> Unknown:
    """The elements of a vector share one scale, since any of them may start at zero."""
    vector = number.address.partition("[")[0]
    scale = max(abs(v) for address, v in starts.items() if address.partition("[")[0] == vector)
    about = number.about
    low = about.at_least if about.above is None else np.nextafter(about.above, np.inf)
    start = starts[number.address]
    limits = -np.inf if low is None else low, np.inf if about.at_most is None else about.at_most
    if number.reach:
        limits, scale = (
            (start + number.reach[0], start + number.reach[1]),
            scale or np.ptp(number.reach),
        )
    return Unknown(number.address, start, scale or number.sigma or 1.0, *limits)
