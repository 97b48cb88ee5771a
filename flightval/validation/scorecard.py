"""Every metric that applies to two series, with no study and no verdict."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flightval.core import notebook
from flightval.core.errors import InputError, Problem
from flightval.core.values import Modes, Series
from flightval.validation import distributions, modes, series
from flightval.validation.alignment import Aligned, align, rms
from flightval.validation.comparison import Pair, Scope, Tolerance
from flightval.validation.waveform_claims import SCORES, growths, on_even_grid, out_of_range


@dataclass(frozen=True)
class Scorecard:
    """A metric that could not be computed is None, and `problems` says why."""

    span_s: tuple[float, float]
    unit: str | None
    samples: int
    metrics: dict[str, Any]
    problems: tuple[Problem, ...]

    @property
    def heading(self) -> str:
        """What was scored."""
        span = "{:.10g} to {:.10g} s".format(*self.span_s)
        return f"{self.samples} samples from {span}" + (f", in {self.unit}" if self.unit else "")

    @property
    def rows(self) -> list[tuple[str, Any]]:
        """Each metric's name and value."""
        return list(_rows("", self.metrics))

    def _repr_html_(self) -> str:
        import pandas as pd

        table = notebook.table(pd.Series(dict(self.rows), name="value"))
        return notebook.card(self.heading, table, self.problems)


def _rows(name: str, found: Any) -> Iterator[tuple[str, Any]]:
    """A row for each number, but one for a group that holds only numbers."""
    members = dict(enumerate(found, 1)) if isinstance(found, list) else found
    if not isinstance(members, dict):
        yield name, found
    elif name and not any(isinstance(each, dict | list) for each in members.values()):
        shown = (
            f"{v:.6g}" if isinstance(v, float) else "-" if v is None else v
            for v in members.values()
        )
        yield name, ", ".join(f"{key} {each}" for key, each in zip(members, shown, strict=True))
    else:
        for key, each in members.items():
            yield from _rows(f"{name} {key}".strip(), each)


def scorecard(
    pair: Pair[Series],
    scope: Scope,
    *,
    tolerance: Tolerance | None = None,
    angle: bool = False,
    with_modes: bool = False,
) -> Scorecard:
    """Score a prediction over the span that it shares with its referent."""
    if angle:
        both, angles_deg = series.align_attitudes(pair, scope)
        found = {"angle": {"rms": rms(angles_deg), "largest": float(angles_deg.max())}}
        return Scorecard(both.span_s, "deg", both.kept.size, found, _problems(both))

    both = align(pair, scope)
    problems = [*_problems(both)]
    distance = np.linalg.norm(both.predicted - both.measured, axis=1)
    metrics: dict[str, Any] = {"rmse": rms(distance), "largest_error": float(distance.max())}

    def attempt(name: str, compute: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return compute(*arguments)
        except InputError as error:
            problems.append(Problem("not computed", 1, f"{name}: {error}"))
            return None

    even = attempt("waveform scores", on_even_grid, both)
    problems += out_of_range(both, even, scope) if even else ()
    each: dict[str, dict[str, Any]] = {}
    for column, name in enumerate(both.components):
        sides = (even.predicted[:, column], even.measured[:, column]) if even else None
        own = {
            key.replace("-", "_"): sides and attempt(key, score.formula, *sides)
            for key, score in SCORES.items()
        }
        shares = own.pop("theil")
        own |= {"theil": shares and shares.pop("coefficient"), "theil_shares": shares}
        each[name] = own | {"area": sides and distributions.area(*sides)}
    metrics |= each.get("", {"components": each})

    metrics["growth"] = attempt("growth", _growth, both, scope)
    if both.predicted_sigma is not None:
        metrics["u_pooling"] = attempt("u-pooling", _pooled, both)
    if tolerance is not None:
        metrics["horizon_s"] = series.horizon_s(both, series.allowed_distance(both, tolerance))
    if with_modes:
        metrics["modes"] = attempt("modes", _modes, both, problems)
    return Scorecard(both.span_s, both.window.unit, both.kept.size, metrics, tuple(problems))


def _problems(both: Aligned) -> tuple[Problem, ...]:
    sides = ("measured", both.pair.referent), ("predicted", both.pair.prediction)
    own = (
        replace(p, message=f"{name}: {p.message}") for name, side in sides for p in side.problems
    )
    return (*own, *both.problems())


def _growth(both: Aligned, scope: Scope) -> dict[str, Any]:
    found = zip(("predicted", "measured"), growths(both, scope.growth_factor), strict=True)
    return {side: {"factor": each.factor, "class": each.outcome} for side, each in found}


def _pooled(both: Aligned) -> dict[str, float]:
    from scipy.special import ndtr

    assert both.predicted_sigma is not None
    sigma = np.hypot(
        both.predicted_sigma, 0.0 if both.measured_sigma is None else both.measured_sigma
    )
    if np.iscomplexobj(both.measured - both.predicted) or not (sigma > 0).all():
        raise InputError("it needs real values, each with a sigma above zero")
    levels = ndtr((both.measured - both.predicted) / sigma).ravel()
    area = float(distributions.pooled_area(levels))
    return {"area": area, "chance_level": distributions.chance_level(levels.size)}


def _modes(both: Aligned, problems: list[Problem]) -> list[dict[str, Any]]:
    """Both sides' modes, found blind on the same samples, and paired."""
    from flightval.spectral.modes import modes as find

    found: list[Modes] = []
    for side, values in (("predicted", both.predicted), ("measured", both.measured)):
        found.append(
            find(Series(both.time_s, values[:, 0] if values.shape[1] == 1 else values))["modes"]
        )
        problems += [replace(p, message=f"{side}: {p.message}") for p in found[-1].problems]
    pair, loose = Pair(*found), Tolerance(5, "%")
    frequency, damping, shape = (
        modes.compare(pair, Scope(), loose, on=on) for on in ("frequency", "damping", "shape")
    )
    paired = [
        {
            "measured_hz": line.referent,
            "predicted_hz": line.predicted,
            "pairing": line.pairing,
            "measured_damping_ratio": decay.referent,
            "predicted_damping_ratio": decay.predicted,
            "mac": mac.error,
        }
        for line, decay, mac in zip(frequency.items, damping.items, shape.items, strict=True)
    ]
    empty = dict.fromkeys(("measured_damping_ratio", "predicted_damping_ratio", "mac"))
    return paired + [
        {"measured_hz": None, "predicted_hz": line.frequency_hz, "pairing": "unpaired"} | empty
        for line in frequency.unseen
    ]
