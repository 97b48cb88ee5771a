"""What every comparison is given, and what it gives back."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem, located, unknown
from flightval.core.lineage import Footprints
from flightval.core.units import convert, split_quantity
from flightval.core.values import Value
from flightval.validation.verdicts import COVERAGE, Item, Share

Kind = TypeVar("Kind", bound=Value)


@dataclass(frozen=True)
class Tolerance:
    """The accuracy that the user needs. In per cent it is relative to the referent."""

    value: float
    unit: str

    @classmethod
    def parse(cls, written: object) -> "Tolerance":
        """Read "5 %", "150 m", or a bare number for a value with no unit."""
        value, unit = split_quantity(written)
        if value <= 0:
            raise InputError(f"a tolerance must be greater than zero, not {written!r}")
        return cls(value, "%" if unit == "percent" else unit)

    @property
    def relative(self) -> bool:
        """Whether it is a share of the referent."""
        return self.unit == "%"

    def absolute(self, size: float, unit: str | None) -> float:
        """The tolerance in `unit`, for a referent of this size."""
        if self.relative:
            if size == 0:
                raise InputError(f"{self} of a referent of zero is no tolerance; give it a unit")
            return self.value / 100 * abs(size)
        if unit and not self.unit:
            raise InputError(f'the tolerance needs a unit: "{self} {unit}", or per cent as "5 %"')
        with located(f"wrong unit in the tolerance '{self}'"):
            return convert(self.value, self.unit, unit if self.unit else "", difference=True)

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}".strip()


@dataclass(frozen=True)
class Scope:
    """The part of the referent that a claim or a fit is about."""

    window: Window | None = None
    band_hz: tuple[float, float] | None = None
    only: tuple[str, ...] = ()

    def chosen(self, labels: Sequence[str]) -> list[int]:
        """The indices of the labels that `only` names; all, if it names none."""
        for label in self.only:
            if label not in labels:
                raise unknown("item", label, labels)
        return [i for i, label in enumerate(labels) if not self.only or label in self.only]


@dataclass(frozen=True)
class Pair(Generic[Kind]):
    """A prediction and its referent."""

    prediction: Kind
    referent: Kind

    def check_frames(self) -> None:
        """Refuse two values that are seen in different frames."""
        check_frames(getattr(self.prediction, "frame", ""), getattr(self.referent, "frame", ""))


def check_frames(predicted: str, referent: str) -> None:
    """Refuse two different frames. One that is not stated passes."""
    if predicted and referent and predicted != referent:
        raise InputError(
            f"the prediction is in the frame {predicted!r} and the referent in {referent!r}; "
            "bring both into one"
        )


@dataclass(frozen=True)
class Variation(Generic[Kind]):
    """Both sides computed again with one uncertain input moved 2 sigma down and up.

    Both move together, so an input that they share cancels as it should. A run that failed is
    left out of `pairs`.
    """

    source: str
    pairs: tuple[Pair[Kind], ...]


def budget(
    error_of: Callable[[Pair[Any]], float],
    nominal: float,
    variations: Iterable[Variation[Any]],
    referent_sigma: float | None,
    prediction_sigma: float | None,
) -> tuple[Share, ...]:
    """The shares of an error's standard uncertainty, after ASME V&V 20."""
    squares: dict[str, float] = {}
    for variation in variations:
        shifts = [_shift(error_of, pair, nominal) for pair in variation.pairs]
        finite = [shift**2 for shift in shifts if math.isfinite(shift)]
        # The mean square of the two shifts stays right at an extremum, where their difference is 0.
        square = sum(finite) / len(finite) / COVERAGE**2 if finite else math.inf
        squares[variation.source] = squares.get(variation.source, 0.0) + square
    inputs = [Share("input", source, math.sqrt(square)) for source, square in squares.items()]
    own = _known(prediction_sigma)
    return (
        Share("referent", "the referent", _known(referent_sigma)),
        *([] if own is None else [Share("prediction", "the prediction", own)]),
        *(inputs or [Share("input", "the inputs", None)]),
        Share("numerical", "the numerical solution", None),
    )


def _shift(error_of: Callable[[Pair[Any]], float], pair: Pair[Any], nominal: float) -> float:
    try:
        return error_of(pair) - nominal
    except InputError:  # the moved input took the item away
        return math.nan


def _known(sigma: float | None) -> float | None:
    return None if sigma is None or math.isnan(sigma) else float(sigma)


@dataclass(frozen=True)
class Line:
    """A predicted mode that no measured line answers to."""

    label: str
    frequency_hz: float


@dataclass(frozen=True)
class Curves:
    """Two series on the same times: samples x components."""

    time_s: np.ndarray
    predicted: np.ndarray
    referent: np.ndarray
    components: tuple[str, ...]
    unit: str | None


@dataclass(frozen=True)
class Comparison:
    """The items of a claim, and what else was found on the way."""

    items: tuple[Item, ...]
    unseen: tuple[Line, ...] = ()
    left_out: tuple[str, ...] = ()  # parts of the referent that the claim is not about
    span_s: tuple[float, float] | None = None
    curves: Curves | None = None
    problems: tuple[Problem, ...] = ()


@dataclass(frozen=True)
class Residuals:
    """Prediction less referent, for a fit: rows x components, NaN where either is missing."""

    values: np.ndarray
    sigma: np.ndarray | None
    basis: Footprints  # the data behind them
    in_time_order: bool = False
