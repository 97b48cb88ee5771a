"""The metrics by name. The first for each kind of value is its default."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from flightval.core.errors import InputError, unknown
from flightval.core.units import converts
from flightval.core.values import Category, Estimate, Modes, Series, Value
from flightval.validation import categories, distributions, estimates, modes, series
from flightval.validation import waveform_claims as waveform
from flightval.validation.comparison import Comparison, Residuals, Tolerance


@dataclass(frozen=True)
class Metric:
    """How two values of one kind are compared, and which keys of a claim then mean something.

    The tolerance is on the `value` (in its unit, or per cent of it), on a `frequency` or a
    `ratio` likewise, on a `score` that has no unit, or on an `angle`.
    """

    name: str
    kind: type[Value]
    tolerance_on: Literal["value", "frequency", "ratio", "score", "angle"] | None
    options: tuple[str, ...]
    compare: Callable[..., Comparison] = field(repr=False)
    residuals: Callable[..., Residuals] | None = field(default=None, repr=False)

    def check_tolerance(self, tolerance: Tolerance | None, unit: str | None, known: bool) -> None:
        """Refuse a tolerance that cannot fit a referent in `unit`, if that is `known` yet."""
        on = self.tolerance_on
        if tolerance is None:
            if on in ("score", "angle"):
                raise InputError(f"the metric {self.name} has no default; say what you need")
        elif on == "score":
            if tolerance.pure() >= 1 and self.name in ("iso18571", "mac", "theil"):
                raise InputError(f"{self.name} lies between 0 and 1, so {tolerance} tests nothing")
        elif on == "angle":
            series.angle_limit_deg(tolerance)
        elif on != "value" or known:
            tolerance.absolute(1.0, {"frequency": "Hz", "ratio": ""}.get(str(on), unit))

    def default_tolerance(self, referent: Value) -> Tolerance:
        """5 % on a frequency, and 10 % on all else."""
        is_frequency = self.tolerance_on == "frequency"
        if isinstance(referent, Estimate):
            is_frequency = converts(referent.unit, "Hz")
        return Tolerance(5 if is_frequency else 10, "%")


_WAVEFORM, _LINES = ("window", "remove_mean"), ("only", "band")

METRICS = {
    metric.name: metric
    for metric in (
        Metric("difference", Estimate, "value", ("only",), estimates.compare, estimates.residuals),
        Metric("area", Estimate, "value", (), distributions.compare_area),
        Metric("u-pooling", Estimate, "score", ("only",), distributions.compare_pooled),
        Metric("rms", Series, "value", _WAVEFORM, series.compare, series.residuals),
        *(
            Metric(name, Series, "score", _WAVEFORM, partial(waveform.compare, name))
            for name in waveform.SCORES
        ),
        Metric("angle", Series, "angle", ("window",), series.compare_angle),
        Metric(
            "horizon", Series, "value", (*_WAVEFORM, "horizon", "block"), series.compare_horizon
        ),
        Metric("growth", Series, None, (*_WAVEFORM, "growth_factor"), waveform.compare_growth),
        Metric("frequency", Modes, "frequency", _LINES, modes.compare, modes.residuals),
        Metric("damping", Modes, "ratio", _LINES, partial(modes.compare, on="damping")),
        Metric("mac", Modes, "score", _LINES, partial(modes.compare, on="shape")),
        Metric("equality", Category, None, (), categories.compare),
    )
}


def metric_for(kind: type[Value], name: str | None = None) -> Metric:
    """The metric of that name, or the default, for a kind of value."""
    fitting = {key: metric for key, metric in METRICS.items() if metric.kind is kind}
    if not fitting:
        raise InputError(f"a {kind.__name__} cannot be compared; pass it through a step first")
    if name is not None and name not in fitting:
        raise unknown(f"metric for the kind {kind.__name__}:", name, fitting)
    return fitting[name or next(iter(fitting))]
