"""Two series on the same times and in the same unit, where both exist."""

from dataclasses import dataclass

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem
from flightval.core.sampling import interpolate
from flightval.core.values import Series
from flightval.validation.comparison import Comparison, Curves, Pair, Scope
from flightval.validation.verdicts import Item

# Past this ratio of rms to variation, anything relative mostly measures a constant.
_LARGE_OFFSET = 3.0


def rows(values: np.ndarray) -> np.ndarray:
    """Samples x components."""
    return values.reshape(len(values), -1)


def rms(values: np.ndarray) -> float:
    """Of the length of each sample, so that a position gives the 3-D rms."""
    return float(np.sqrt(np.mean(np.sum(np.abs(rows(values)) ** 2, axis=1))))


def mostly_offset(values: np.ndarray) -> bool:
    """Whether a constant makes up most of the signal."""
    return rms(values) > _LARGE_OFFSET * rms(values - values.mean(axis=0))


@dataclass(frozen=True)
class Aligned:
    """The samples that both sides have, in order of time: samples x components."""

    pair: Pair[Series]
    window: Series  # the referent, with those samples that the prediction lacks
    kept: np.ndarray  # indices into it
    predicted: np.ndarray
    measured: np.ndarray
    predicted_sigma: np.ndarray | None
    measured_sigma: np.ndarray | None
    without_sigma: int  # samples that lack one, in a series that has others

    @property
    def time_s(self) -> np.ndarray:
        """On the referent's clock."""
        return self.window.time_s[self.kept]

    @property
    def span_s(self) -> tuple[float, float]:
        """The span that both sides cover."""
        return float(self.window.time_s[self.kept[0]]), float(self.window.time_s[self.kept[-1]])

    @property
    def components(self) -> tuple[str, ...]:
        """A name for each column; "" for a scalar."""
        count, named = self.measured.shape[1], self.window.components
        if self.window.values.ndim == 1:
            return ("",)
        return named if len(named) == count else tuple(map(str, range(count)))

    def label(self, component: str = "") -> str:
        """Of an item."""
        part = f"[{component}]" if component else ""
        return "{}{}, {:.10g} to {:.10g} s".format(self.window.name or "series", part, *self.span_s)

    def difference(self) -> np.ndarray:
        """At every sample of the window, with NaN where either side has none."""
        full = np.full(
            rows(self.window.values).shape, np.nan, (self.predicted - self.measured).dtype
        )
        full[self.kept] = self.predicted - self.measured
        return full

    def comparison(
        self,
        items: list[Item],
        problems: tuple[Problem, ...] = (),
        *,
        allowed: float | None = None,
        angles_deg: np.ndarray | None = None,
    ) -> Comparison:
        """The items (one in all, or one for each component), with what was dropped on the way."""
        used = self.window.lineage.during(self.window.clock, self.span_s)
        parts = [used.part(i) for i in range(len(items))] if len(used.parts) == len(items) else []
        fitted = [
            self.pair.prediction.lineage.depends_on(each) for each in parts or [used] * len(items)
        ]
        unit = self.window.unit
        apart = np.linalg.norm(self.predicted - self.measured, axis=1)
        curves = Curves(
            self.time_s,
            self.predicted,
            self.measured,
            self.components,
            unit,
            apart if angles_deg is None else angles_deg,
            unit if angles_deg is None else "deg",
            allowed,
            self.measured_sigma,
            self.predicted_sigma,
            angles_deg is not None,
        )
        return Comparison(
            tuple(item.calibrated_if(each) for item, each in zip(items, fitted, strict=True)),
            span_s=self.span_s,
            curves=curves,
            problems=self.problems() + problems,
        )

    def problems(self) -> tuple[Problem, ...]:
        """What was not scored, and what was assumed of the clocks."""
        present = int(np.isfinite(rows(self.window.values)).all(axis=1).sum())
        of_all = f"of the {len(self.window)} samples of the referent"
        found = (
            Problem(
                "missing", len(self.window) - present, f"{of_all} have no value and were not scored"
            ),
            Problem(
                "not covered",
                present - self.kept.size,
                f"{of_all} lie outside the prediction or in a gap of it, and were not scored",
            ),
            Problem(
                "missing sigma",
                self.without_sigma,
                "samples have no sigma, and were given the rms of the others'",
            ),
            Problem(
                "clock",
                int(
                    (self.pair.prediction.clock.epoch is None) != (self.window.clock.epoch is None)
                ),
                "only one side has a date, so both were taken to count from the same instant",
            ),
        )
        return tuple(problem for problem in found if problem.count)


def align(pair: Pair[Series], scope: Scope, *, on_sphere: bool = False) -> Aligned:
    """The prediction at the referent's times. `on_sphere` is for directions and quaternions."""
    pair.check_frames()
    referent = pair.referent.between(scope.window)
    prediction = pair.prediction if on_sphere else pair.prediction.to(referent.unit)
    if prediction.values.shape[1:] != referent.values.shape[1:]:
        raise InputError(
            f"a predicted sample has shape {prediction.values.shape[1:]} and one of the referent "
            f"{referent.values.shape[1:]}; pick one component with [name]"
        )
    if np.isinf(prediction.values).any():
        raise InputError("the prediction holds infinite values")
    names, wanted = prediction.components, referent.components
    order = [names.index(n) for n in wanted] if names and set(names) == set(wanted) else slice(None)
    time_s = prediction.time_s + prediction.clock.offset_s(referent.clock)

    def ordered(values: np.ndarray) -> np.ndarray:
        return rows(values[:, order] if names else values)

    between = _slerp if on_sphere else interpolate
    predicted = between(time_s, ordered(prediction.values), referent.time_s)
    measured = rows(referent.values)
    kept = np.flatnonzero(np.isfinite(predicted - measured).all(axis=1))
    if not kept.size:
        covers = Window(float(time_s.min()), float(time_s.max()))
        raise InputError(
            f"the prediction ({covers}) has no value at any of the referent's times "
            f"({Window(*referent.span_s)}); extend the run, or check the window and the clocks"
        )
    kept = kept[np.argsort(referent.time_s[kept], kind="stable")]
    sigmas = (
        None
        if prediction.sigma is None
        else _sigma_at(time_s, ordered(prediction.sigma), referent.time_s[kept]),
        None if referent.sigma is None else rows(referent.sigma)[kept],
    )
    (predicted_sigma, lacking), (measured_sigma, also_lacking) = map(_filled, sigmas)
    trim = measured[kept].mean(axis=0) if scope.remove_mean else 0.0
    return Aligned(
        pair,
        referent,
        kept,
        predicted[kept] - trim,
        measured[kept] - trim,
        predicted_sigma,
        measured_sigma,
        lacking + also_lacking,
    )


def _sigma_at(time_s: np.ndarray, sigma: np.ndarray, at_s: np.ndarray) -> np.ndarray:
    """Beside an unbounded sigma it is unbounded too, where arithmetic would give NaN."""
    unbounded = np.isinf(sigma)
    found = interpolate(time_s, np.where(unbounded, 0.0, sigma), at_s)
    if unbounded.any():
        found[interpolate(time_s, unbounded.astype(float), at_s) > 0] = np.inf
    return found


def _filled(sigma: np.ndarray | None) -> tuple[np.ndarray | None, int]:
    """With no NaN, one of which would void the whole share; and how many samples had one."""
    if sigma is None or np.isnan(sigma).all():
        return None, 0
    missing = np.isnan(sigma)
    if not missing.any():
        return sigma, 0
    columns = (each[~np.isnan(each)] for each in sigma.T)
    usual = [rms(known if known.size else sigma[~missing]) for known in columns]
    return np.where(missing, usual, sigma), int(missing.any(axis=1).sum())


def _slerp(time_s: np.ndarray, values: np.ndarray, at_s: np.ndarray) -> np.ndarray:
    """Unit vectors along great circles. A quaternion and its negative are the same attitude."""
    order = np.argsort(time_s, kind="stable")
    with np.errstate(invalid="ignore"):
        units = values[order] / np.linalg.norm(values[order], axis=1, keepdims=True)
    place = interpolate(time_s[order], np.arange(len(order), dtype=float), at_s)[:, None]
    known = np.nan_to_num(place[:, 0])
    a, b = units[np.floor(known).astype(int)], units[np.ceil(known).astype(int)]
    cosine = np.sum(a * b, axis=1, keepdims=True)
    if values.shape[1] == 4:
        b, cosine = np.where(cosine < 0, -b, b), np.abs(cosine)
    turn, share = np.arccos(np.clip(cosine, -1, 1)) / np.pi, place % 1
    weights = (each * np.sinc(each * turn) / np.sinc(turn) for each in (1 - share, share))
    return next(weights) * a + next(weights) * b
