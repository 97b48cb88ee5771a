"""Claims on the shape of a waveform: one item for each component of a series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.sampling import interpolate
from flightval.core.values import Series
from flightval.spectral.growth import Growth, growth_of
from flightval.validation import waveforms
from flightval.validation.alignment import Aligned, align, mostly_offset
from flightval.validation.categories import outcome_item
from flightval.validation.comparison import Comparison, Pair, Scope, Tolerance
from flightval.validation.uncertainty import Variation, budget
from flightval.validation.verdicts import scored

MOST_CYCLES = 50  # by then a 1 % error in frequency scores like an unrelated signal
_UNEVEN = 0.05  # of the mean interval
_NOISE_DRAWS = 8


@dataclass(frozen=True)
class Score:
    """A formula, and which of its results is the metric's value."""

    formula: Callable[[np.ndarray, np.ndarray], dict[str, float]]
    headline: str
    at_least: bool = False


def _iso18571(computed: np.ndarray, measured: np.ndarray) -> dict[str, float]:
    from flightval.validation.iso18571 import iso18571  # numba is slow to import

    return iso18571(computed, measured)


SCORES = {
    "sprague-geers": Score(waveforms.sprague_geers, "combined"),
    "russell": Score(waveforms.russell, "combined"),
    "theil": Score(waveforms.theil, "coefficient"),
    "iso18571": Score(_iso18571, "overall", at_least=True),
}


def _is_even(time_s: np.ndarray) -> bool:
    steps_s = np.diff(time_s)
    return not steps_s.size or bool(
        np.abs(steps_s - steps_s.mean()).max() <= _UNEVEN * steps_s.mean()
    )


def on_even_grid(both: Aligned) -> Aligned:
    """With its arrays at even intervals, so that dense sampling weighs no more. Gaps are closed."""
    if np.iscomplexobj(both.measured) or np.iscomplexobj(both.predicted):
        raise InputError("a waveform score needs real values; use the metric rms")
    if _is_even(both.time_s):
        return both
    grid_s = np.linspace(*both.span_s, both.kept.size)
    grid_s = grid_s[np.isfinite(interpolate(both.time_s, both.time_s, grid_s))]
    names = ("predicted", "measured", "predicted_sigma", "measured_sigma")
    arrays = {name: getattr(both, name) for name in names if getattr(both, name) is not None}
    resampled: dict = {
        name: interpolate(both.time_s, each, grid_s) for name, each in arrays.items()
    }
    return replace(both, **resampled)


def out_of_range(both: Aligned, even: Aligned, scope: Scope) -> tuple[Problem, ...]:
    """Why a waveform score may mislead here, and what was done to the samples."""
    found = []
    if even is not both:
        message = "the samples are uneven, so waveform scores use an even grid, with gaps left out"
        found.append(Problem("resampled", both.kept.size, message))
    if scope.remove_mean:
        found.append(Problem("mean removed", 1, "the referent's mean was taken from both sides"))
    if (cycles := max(map(waveforms.cycles, even.measured.T))) >= MOST_CYCLES:
        message = (
            f"the record holds about {cycles:.0f} cycles; over {MOST_CYCLES}, a good model's "
            "waveform score is that of an unrelated signal. Score its modes, or a shorter window"
        )
        found.append(Problem("too many cycles", 1, message))
    return (*found, *_offset(both))


def _offset(both: Aligned) -> tuple[Problem, ...]:
    count = sum(mostly_offset(each) for each in both.measured.T)
    message = "the signal is mostly a constant offset, which flatters any model; remove the mean"
    return (Problem("large offset", count, message),) if count else ()


def compare(
    name: str,
    pair: Pair[Series],
    scope: Scope,
    tolerance: Tolerance,
    variations: Sequence[Variation[Series]] = (),
) -> Comparison:
    """The score `name` of each component."""
    score, both = SCORES[name], align(pair, scope)
    even, limit = on_even_grid(both), tolerance.pure()
    problems = out_of_range(both, even, scope)

    def value(computed: np.ndarray, measured: np.ndarray) -> float:
        return score.formula(computed, measured)[score.headline]

    def error_of(column: int, case: Pair[Series]) -> float:
        other = on_even_grid(align(case, scope))
        return value(other.predicted[:, column], other.measured[:, column])

    items = []
    for column, component in enumerate(both.components):
        computed, measured = even.predicted[:, column], even.measured[:, column]
        details = score.formula(computed, measured)
        error = details.pop(score.headline)
        sigmas = (
            _own_share(partial(value, computed), measured, even.measured_sigma, column),
            _own_share(partial(value, measured=measured), computed, even.predicted_sigma, column),
        )
        shares = budget(
            partial(error_of, column),
            error,
            limit,
            variations,
            *sigmas,
            field_of=lambda case: align(case, scope).difference(),
        )
        fields = {"at_least": score.at_least, "details": details}
        item = scored(both.label(component), error, limit, "", shares, one_sided=True, **fields)
        for problem in problems:
            if problem.kind in ("too many cycles", "large offset"):
                item = item.noting(f"Warning: {problem.message}.")
        items.append(item)
    return both.comparison(items, problems)


def _own_share(
    value: Callable[[np.ndarray], float], side: np.ndarray, sigma: np.ndarray | None, column: int
) -> float | None:
    """What one side's sigma does to a score, as white noise or as an offset, whichever is more."""
    if sigma is None:
        return None
    if not np.isfinite(sigma[:, column]).all():
        return np.inf
    noise = np.random.default_rng(0).normal(size=(_NOISE_DRAWS, side.size))
    nominal = value(side)
    return max(
        float(
            np.sqrt(
                np.mean([(value(side + each * sigma[:, column]) - nominal) ** 2 for each in moves])
            )
        )
        for moves in (noise, (-1, 1))
    )


def growths(both: Aligned, factor: float) -> tuple[Growth, Growth]:
    """Of the prediction and of the referent, worked out alike."""
    return growth_of(both.time_s, both.predicted, factor), growth_of(
        both.time_s, both.measured, factor
    )


def compare_growth(
    pair: Pair[Series],
    scope: Scope,
    tolerance: None = None,
    variations: Sequence[Variation[Series]] = (),
) -> Comparison:
    """One item: whether both sides grow, or both stay bounded."""

    def outcomes(case: Pair[Series]) -> tuple[str | None, str | None]:
        predicted, measured = growths(align(case, scope), scope.growth_factor)
        return predicted.outcome, measured.outcome

    both = align(pair, scope)
    predicted, measured = growths(both, scope.growth_factor)
    item = outcome_item(both.label(), outcomes, pair, variations)
    details = {"predicted_factor": predicted.factor, "referent_factor": measured.factor}
    return both.comparison([replace(item, details=details)], _offset(both))
