"""The verdict rules: from an error, its uncertainty and a tolerance to one word."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, get_args

from flightval.core.errors import InputError

# Worst first.
Verdict = Literal[
    "failed", "not validated", "inconclusive", "no evidence", "calibrated", "validated"
]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

COVERAGE = 2.0  # E ± 2u holds the model's own error with about 95 % confidence


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The worst verdict. Of none at all, there is no evidence."""
    return min(verdicts, key=VERDICTS.index, default="no evidence")


def judge(
    error: float, uncertainty: float | None, tolerance: float, *, at_least: bool = False
) -> Verdict:
    """Where E ± 2u lies against ± tolerance, or for a score, against the least that will do.

    With no uncertainty estimated, where E lies.
    """
    reach = COVERAGE * (uncertainty or 0.0)
    margin = error - tolerance if at_least else tolerance - abs(error)
    if margin >= reach:
        return "validated"
    return "not validated" if margin < -reach else "inconclusive"


@dataclass(frozen=True)
class Driver:
    """Sobol indices: the share of an error's variance that one input causes, alone and in all."""

    source: str
    first_order: float
    total: float
    total_margin: float  # half its 95 % interval


@dataclass(frozen=True)
class Share:
    """One part of an item's standard uncertainty.

    None means that it was not estimated. Infinity means that it was tried and no bound was found,
    for the reason in `note`.
    """

    kind: Literal["referent", "prediction", "input", "numerical"]
    source: str
    value: float | None
    note: str = ""
    drivers: tuple[Driver, ...] = ()
    levels: tuple[tuple[float, float], ...] = ()  # of a refinement: each resolution and its error
    to_converged: float = 0.0  # and how far the error would move with infinite resolution

    @property
    def unbounded(self) -> bool:
        """Whether it was tried, and no bound was found."""
        return self.value == math.inf


def combined(budget: Iterable[Share]) -> float | None:
    """The root sum of squares of the shares that were estimated, if any was."""
    known = [share.value for share in budget if share.value is not None]
    return math.hypot(*known) if known else None


@dataclass(frozen=True)
class Item:
    """The smallest thing with a verdict: a line, a number, or a channel over a window."""

    label: str
    verdict: Verdict
    predicted: float | str | None = None
    referent: float | str | None = None
    error: float | None = None
    uncertainty: float | None = None
    tolerance: float | None = None
    unit: str | None = None
    at_least: bool = False  # `error` is a score that must reach `tolerance`
    details: dict[str, float] = field(default_factory=dict)  # the parts of a metric
    interval: tuple[float, float] | None = None  # E ± 2u
    uncalibrated_verdict: Verdict | None = None  # what a calibrated item would otherwise be
    pairing: Literal["label", "frequency", "ambiguous", "unpaired"] | None = None
    budget: tuple[Share, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def unbounded(self) -> bool:
        """Whether any share of its uncertainty is."""
        return any(share.unbounded for share in self.budget)

    def noting(self, note: str) -> "Item":
        """The same item with one more note."""
        return replace(self, notes=(*self.notes, note))

    def in_doubt(self, why: str) -> "Item":
        """The same item, inconclusive."""
        return replace(self, verdict="inconclusive").noting(why)

    def calibrated_if(self, fitted: bool) -> "Item":
        """Data that set the prediction can still refute it, but cannot validate it."""
        if not fitted:
            return self
        item = self.noting("The prediction was set from these same data.")
        if self.verdict not in ("validated", "inconclusive") or self.unbounded:
            return item  # with no bound, nothing says that the fit even holds
        return replace(item, verdict="calibrated", uncalibrated_verdict=self.verdict)


def scored(
    label: str,
    error: float,
    tolerance: float,
    unit: str | None,
    budget: tuple[Share, ...],
    *,
    one_sided: bool = False,
    **fields: Any,
) -> Item:
    """An item with its verdict and, if that is inconclusive, what would settle it."""
    uncertainty, at_least = combined(budget), fields.get("at_least", False)
    item: Callable[..., Item] = partial(
        Item, label, error=error, tolerance=tolerance, unit=unit, budget=budget, **fields
    )
    if not math.isfinite(error):
        raise InputError(f"the metric has no value for {label}")
    if uncertainty == math.inf:
        why = tuple(dict.fromkeys(share.note for share in budget if share.unbounded))
        return item("inconclusive", notes=why)
    verdict = judge(error, uncertainty, tolerance, at_least=at_least)
    if uncertainty is None:
        note = "No uncertainty was estimated; the verdict rests on the error alone."
        return item(verdict, notes=(note,))
    low, high = error - COVERAGE * uncertainty, error + COVERAGE * uncertainty
    notes = []
    # A discretisation error has a known sign, which a sum of squares would dilute.
    converged = error + sum(share.to_converged for share in budget)
    if verdict not in ("inconclusive", judge(converged, uncertainty, tolerance, at_least=at_least)):
        verdict = "inconclusive"
        notes.append(
            f"Extrapolated to infinite resolution, the error is {converged:.3g}, which changes "
            "the verdict. A finer mesh or step would settle it."
        )
    elif verdict == "inconclusive":
        largest = max(budget, key=lambda share: share.value or 0.0)
        needed, suffix = abs(tolerance - abs(error)) / COVERAGE, f" {unit}" if unit else ""
        notes.append(
            f"The uncertainty of {largest.source} dominates. With the same error, a combined "
            f"uncertainty under {needed:.2g}{suffix} (now {uncertainty:.2g}{suffix}) "
            "would settle it."
        )
    interval = max(low, 0.0) if one_sided or at_least else low, high
    return item(verdict, uncertainty=uncertainty, interval=interval, notes=tuple(notes))
