"""Samples against time."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from flightval.core import notebook
from flightval.core.clock import NS_PER_S, Clock, Instant, Window, tai_from_unix
from flightval.core.errors import InputError
from flightval.core.units import convert
from flightval.core.values.base import Value, numbers, position, sigmas, stored


@dataclass(frozen=True, eq=False)
class Series(Value):
    """Real or complex samples of one shape, at times that may be uneven.

    Gaps stay gaps: a missing sample is NaN, or is not there at all. `sigma` has the shape of
    `values`; for vectors, `covariance` (samples x n x n) may be given in its place.
    """

    time_s: np.ndarray
    values: np.ndarray
    unit: str | None = None
    _: KW_ONLY
    frame: str = ""
    clock: Clock = field(default_factory=Clock)
    components: tuple[str, ...] = ()
    sigma: np.ndarray | None = None
    covariance: np.ndarray | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        time_s, values = numbers(self.time_s, "time_s"), numbers(self.values, "values")
        if time_s.ndim != 1 or values.shape[:1] != time_s.shape:
            raise InputError(
                f"a series needs one time for each row of values, but time_s has shape "
                f"{time_s.shape} and values {values.shape}"
            )
        if not np.isfinite(time_s).all():
            raise InputError("time_s holds NaN or infinity; drop those samples")
        if self.components and values.shape[1:2] != (len(self.components),):
            raise InputError(f"{len(self.components)} component names for shape {values.shape}")
        sigma = self.sigma
        if self.covariance is not None:
            covariance = numbers(self.covariance, "covariance")
            if values.ndim != 2 or covariance.shape != (*values.shape, values.shape[1]):
                raise InputError(f"covariance {covariance.shape} does not fit {values.shape}")
            sigma = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
            self._set(covariance=covariance)
        self._set(time_s=time_s, values=values, components=tuple(self.components))
        self._set(sigma=sigmas(sigma, values.shape))

    def __len__(self) -> int:
        return self.time_s.size

    def __repr__(self) -> str:
        span = " from {:.12g} to {:.12g} s".format(*self.span_s) if len(self) else ""
        shape = " x ".join(map(str, self.values.shape))
        return f"<Series {self.name!r}: {shape} samples{span}, unit {self.unit!r}, {self.origin}>"

    @property
    def span_s(self) -> tuple[float, float]:
        """The first and the last time."""
        if not len(self):
            raise InputError(f"{self.name or 'the series'} has no samples")
        return float(self.time_s.min()), float(self.time_s.max())

    def between(self, window: Window | tuple[Any, Any] | None) -> "Series":
        """The samples in a window, both ends included. An empty window is an error."""
        if window is None:
            return self
        window = Window.parse(window)
        start_s, end_s = window.seconds(self.clock)
        keep = (self.time_s >= start_s) & (self.time_s <= end_s)
        if not keep.any():
            raise InputError(
                f"{self.name or 'the series'} has no sample from {window}; "
                f"it covers {Window(*self.span_s)}"
            )
        return replace(
            self,
            time_s=self.time_s[keep],
            values=self.values[keep],
            sigma=None if self.sigma is None else self.sigma[keep],
            covariance=None if self.covariance is None else self.covariance[keep],
            lineage=self.lineage.during(self.clock, (start_s, end_s)),
        )

    def to(self, unit: str | None) -> "Series":
        """The same series in another unit."""
        if unit == self.unit:
            return self
        scale = convert(1.0, self.unit, unit, difference=True)
        return replace(
            self,
            values=convert(self.values, self.unit, unit),
            unit=unit,
            sigma=None if self.sigma is None else self.sigma * scale,
            covariance=None if self.covariance is None else self.covariance * scale**2,
        )

    def pick(self, selector: str) -> "Series":
        """One component, by name or by number."""
        if self.values.ndim == 1:
            raise InputError(f"{self.name or 'the series'} is a scalar; leave out [{selector}]")
        index = position(selector, self.components, self.values.shape[1], "component")
        return replace(
            self,
            name=f"{self.name}[{selector}]",
            values=self.values[:, index],
            components=(),
            sigma=None if self.sigma is None else self.sigma[:, index],
            covariance=None,
            lineage=self.lineage.part(index),
        )

    def _shown(self) -> str:
        return notebook.curves(self.time_s, self.values, self.unit) if self.values.size else ""

    def to_pandas(self) -> Any:
        """A DataFrame indexed by `time_s`: a column for each component, then for each sigma."""
        import pandas as pd

        shape, name = self.values.shape[1:], self.name or "value"
        names = [f"{name}{list(index) if index else ''}" for index in np.ndindex(shape)]
        columns = dict(zip(names, self.values.reshape(len(self), len(names)).T, strict=True))
        if self.sigma is not None:
            for each, sigma in zip(names, self.sigma.reshape(len(self), len(names)).T, strict=True):
                columns[f"{each} sigma"] = sigma
        frame = pd.DataFrame(columns, index=pd.Index(self.time_s, name="time_s"))
        frame.attrs = self._attrs("unit", "frame", "clock", "components") | {"shape": shape}
        return frame

    @classmethod
    def from_pandas(cls, table: Any, **fields: Any) -> "Series":
        """From a pandas Series or DataFrame indexed by seconds, durations or dates (UTC if naive).

        Several columns make a vector; a column "x sigma" is the uncertainty of column "x".
        """
        import pandas as pd

        frame = table.to_frame(table.name or "") if isinstance(table, pd.Series) else table
        names = [n for n in frame if not (str(n).endswith(" sigma") and str(n)[:-6] in frame)]
        fields = stored(table.attrs, cls, fields)
        shape = table.attrs.get("shape")
        if shape is None or np.prod(shape) != len(names):
            shape = (len(names),) if len(names) > 1 else ()
            fields["components"] = tuple(map(str, names)) if shape else ()
        if len(names) == 1:
            fields.setdefault("name", str(names[0]))
        if all(f"{n} sigma" in frame for n in names):
            sigma = frame[[f"{n} sigma" for n in names]].to_numpy(na_value=np.nan)
            fields.setdefault("sigma", sigma.reshape(-1, *shape))

        index = frame.index
        if index.hasnans:
            raise InputError("the index has missing times; drop those rows")
        if isinstance(index, pd.DatetimeIndex):
            tai_ns = tai_from_unix(index.as_unit("ns").astype("int64").to_numpy())
            epoch = Instant(int(tai_ns[0]) if tai_ns.size else 0)
            fields["clock"], index = Clock(epoch=epoch), (tai_ns - epoch.tai_ns) / NS_PER_S
        elif isinstance(index, pd.TimedeltaIndex):
            index = index.total_seconds()
        values = np.stack([frame[n].to_numpy(na_value=np.nan) for n in names], axis=1)
        return cls(np.asarray(index), values.reshape(-1, *shape), **fields)
