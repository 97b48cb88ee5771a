"""A number, or an array of them, with its unit and uncertainty."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from flightval.core.errors import InputError
from flightval.core.units import convert
from flightval.core.values.base import Value, numbers, position, sigmas, stored


@dataclass(frozen=True)
class Axis:
    """What one dimension of an estimate runs over: labels, or numbers with a unit."""

    name: str
    ticks: tuple[str, ...] | tuple[float, ...]
    unit: str = ""

    @property
    def labels(self) -> tuple[str, ...]:
        """The ticks as text."""
        return tuple(
            t if isinstance(t, str) else f"{t:.9g} {self.unit}".strip() for t in self.ticks
        )


@dataclass(frozen=True, eq=False)
class Estimate(Value):
    """A number or an array. With no `sigma`, its uncertainty was not estimated; it is not zero.

    A `covariance` (of the flattened array) or `samples` (one for each row) sets `sigma`.
    """

    value: Any
    unit: str | None = ""
    _: KW_ONLY
    sigma: Any = None
    covariance: np.ndarray | None = None
    samples: np.ndarray | None = None
    axes: tuple[Axis, ...] = ()
    frame: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        value, sigma = numbers(self.value, "value"), self.sigma
        if self.axes and tuple(len(axis.ticks) for axis in self.axes) != value.shape:
            raise InputError(f"the axes do not fit a value of shape {value.shape}")
        if self.samples is not None:
            samples = numbers(self.samples, "samples")
            if samples.shape[1:] != value.shape or samples.size < 2 * value.size:
                raise InputError(f"samples must be two or more rows of shape {value.shape}")
            sigma = samples.std(axis=0, ddof=1)
            self._set(samples=samples)
        if self.covariance is not None:
            covariance = numbers(self.covariance, "covariance")
            if covariance.shape != (value.size, value.size):
                raise InputError(f"covariance must be {value.size} x {value.size}")
            sigma = np.sqrt(np.diagonal(covariance)).reshape(value.shape)
            self._set(covariance=covariance)
        self._set(value=value, sigma=sigmas(sigma, value.shape), axes=tuple(self.axes))

    def __repr__(self) -> str:
        spread = "" if self.sigma is None else f" ± {self.sigma}"
        return f"<Estimate {self.name!r}: {self.value}{spread} {self.unit or ''}, {self.origin}>"

    @property
    def labels(self) -> tuple[str, ...]:
        """A label for each number of the flattened array."""
        names: list[Any] = [axis.labels for axis in self.axes] or [*map(range, self.value.shape)]
        return tuple(
            ", ".join(str(ticks[i]) for ticks, i in zip(names, index, strict=True))
            for index in np.ndindex(self.value.shape)
        )

    def to(self, unit: str | None) -> "Estimate":
        """The same estimate in another unit."""
        if unit == self.unit:
            return self
        scale = convert(1.0, self.unit, unit, difference=True)
        return replace(
            self,
            value=convert(self.value, self.unit, unit),
            unit=unit,
            sigma=None if self.sigma is None else self.sigma * scale,
            covariance=None if self.covariance is None else self.covariance * scale**2,
            samples=None if self.samples is None else convert(self.samples, self.unit, unit),
        )

    def index(self, selector: str) -> int:
        """The place in the flattened array that a label, or a number, selects."""
        return position(selector, self.labels, self.value.size, "label")

    def pick(self, selector: str) -> "Estimate":
        """One number, by its label or its place in the flattened array."""
        if self.value.ndim == 0:
            raise InputError(f"{self.name or 'this'} is a single number; leave out [{selector}]")
        index = self.index(selector)
        samples = self.samples if self.covariance is None else None
        return Estimate(
            self.value.flat[index],
            self.unit,
            sigma=None if self.sigma is None else self.sigma.flat[index],
            samples=None if samples is None else samples.reshape(len(samples), -1)[:, index],
            frame=self.frame,
            name=f"{self.name}[{selector}]",
            origin=self.origin,
            lineage=self.lineage.part(index),
        )

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each number, and the columns `value` and `sigma`."""
        import pandas as pd

        sigma = np.nan if self.sigma is None else self.sigma.ravel()
        frame = pd.DataFrame({"value": self.value.ravel(), "sigma": sigma}, list(self.labels))
        frame.attrs = self._attrs("unit", "axes", "frame") | {"labels": self.labels}
        frame.attrs["shape"] = self.value.shape
        return frame

    @classmethod
    def from_pandas(cls, table: Any, **fields: Any) -> "Estimate":
        """From a pandas Series, or a DataFrame with a column `value` and perhaps `sigma`."""
        frame = table.to_frame("value") if table.ndim == 1 else table
        if "value" not in frame:
            raise InputError("the table needs a column named 'value'")
        labels, attrs = tuple(map(str, frame.index)), dict(table.attrs)
        if attrs.get("labels") != labels:  # not ours, or its rows have changed since
            attrs |= {"shape": (len(labels),), "axes": (Axis(frame.index.name or "", labels),)}
            attrs.pop("lineage", None)
        fields = stored(attrs, cls, fields)
        if "sigma" in frame and frame["sigma"].notna().any():
            fields.setdefault("sigma", frame["sigma"].to_numpy().reshape(attrs["shape"]))
        return cls(frame["value"].to_numpy().reshape(attrs["shape"]), **fields)
