"""The verdict rules: from an error, its uncertainty and a tolerance to one word."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, get_args

# Worst first.
Verdict = Literal[
    "failed", "not validated", "inconclusive", "no evidence", "calibrated", "validated"
]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

COVERAGE = 2.0  # E ± 2u holds the model's own error with about 95 % confidence


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The worst verdict. Of none at all, there is no evidence."""
    return min(verdicts, key=VERDICTS.index, default="no evidence")


def judge(error: float, uncertainty: float | None, tolerance: float) -> Verdict:
    """Where E ± 2u lies against ± tolerance. With no uncertainty estimated, where E lies."""
    reach = COVERAGE * (uncertainty or 0.0)
    if abs(error) + reach <= tolerance:
        return "validated"
    return "not validated" if abs(error) - reach > tolerance else "inconclusive"


@dataclass(frozen=True)
class Share:
    """One part of an item's standard uncertainty. None means that it was not estimated."""

    kind: Literal["referent", "prediction", "input", "numerical"]
    source: str
    value: float | None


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
    interval: tuple[float, float] | None = None  # E ± 2u
    uncalibrated_verdict: Verdict | None = None  # what a calibrated item would otherwise be
    pairing: Literal["label", "frequency", "ambiguous", "unpaired"] | None = None
    budget: tuple[Share, ...] = ()
    notes: tuple[str, ...] = ()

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
        if self.verdict not in ("validated", "inconclusive"):
            return item
        return replace(item, verdict="calibrated", uncalibrated_verdict=self.verdict)


def scored(
    label: str,
    error: float,
    tolerance: float,
    unit: str | None,
    budget: tuple[Share, ...],
    *,
    one_sided: bool = False,
) -> Item:
    """An item with its verdict and, if that is inconclusive, what would settle it."""
    uncertainty = combined(budget)
    item = Item(label, "inconclusive", error=error, tolerance=tolerance, unit=unit, budget=budget)
    if uncertainty == math.inf:
        sources = ", ".join(share.source for share in budget if share.value == math.inf)
        return item.noting(
            f"The comparison could not be repeated across the uncertainty of {sources}, so the "
            "uncertainty of the error is unknown. A smaller sigma there would settle it."
        )
    item = replace(item, verdict=judge(error, uncertainty, tolerance), uncertainty=uncertainty)
    if uncertainty is None:
        return item.noting("No uncertainty was estimated; the verdict rests on the error alone.")
    low, high = error - COVERAGE * uncertainty, error + COVERAGE * uncertainty
    item = replace(item, interval=(max(low, 0.0) if one_sided else low, high))
    if item.verdict != "inconclusive":
        return item
    largest = max(budget, key=lambda share: share.value or 0.0)
    needed, suffix = abs(tolerance - abs(error)) / COVERAGE, f" {unit}" if unit else ""
    return item.noting(
        f"The uncertainty of {largest.source} dominates. With the same error, a combined "
        f"uncertainty under {needed:.2g}{suffix} (now {uncertainty:.2g}{suffix}) would settle it."
    )
