"""What every comparison is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem, located, unknown
from flightval.core.lineage import Footprints
from flightval.core.units import convert, split_quantity
from flightval.core.values import Value
from flightval.validation.verdicts import Item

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

    def pure(self) -> float:
        """The tolerance of a metric that has no unit: 0.1 and "10 %" are the same."""
        with located(f"wrong unit in the tolerance '{self}'"):
            return convert(self.value, self.unit, "")

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}".strip()


@dataclass(frozen=True)
class Scope:
    """The part of the referent that a claim or a fit is about, and the options of its metric."""

    window: Window | None = None
    band_hz: tuple[float, float] | None = None
    only: tuple[str, ...] = ()
    remove_mean: bool = False
    horizon_s: float | None = None
    block_s: float | None = None
    growth_factor: float = 4.0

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
    distance: np.ndarray  # between the two, in `distance_unit`
    distance_unit: str | None
    allowed: float | None = None  # the distance that the claim allows, if it is about that
    referent_sigma: np.ndarray | None = None
    predicted_sigma: np.ndarray | None = None
    is_angle: bool = False  # the samples are directions or quaternions


@dataclass(frozen=True)
class Distributions:
    """Two sets of equally likely values."""

    predicted: np.ndarray
    referent: np.ndarray
    unit: str | None


@dataclass(frozen=True)
class Comparison:
    """The items of a claim, and what else was found on the way."""

    items: tuple[Item, ...]
    unseen: tuple[Line, ...] = ()
    left_out: tuple[str, ...] = ()  # parts of the referent that the claim is not about
    span_s: tuple[float, float] | None = None
    curves: Curves | None = None
    distributions: Distributions | None = None
    problems: tuple[Problem, ...] = ()


@dataclass(frozen=True)
class Residuals:
    """Prediction less referent, for a fit: rows x components, NaN where either is missing."""

    values: np.ndarray
    sigma: np.ndarray | None
    basis: Footprints  # the data behind them
    in_time_order: bool = False
