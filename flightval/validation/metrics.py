"""The metrics by name. The first for each kind of value is its default."""

from collections.abc import Callable
from dataclasses import dataclass

from flightval.core.errors import InputError, unknown
from flightval.core.values import Category, Estimate, Modes, Series, Value
from flightval.validation import categories, estimates, modes, series
from flightval.validation.comparison import Comparison, Residuals


@dataclass(frozen=True)
class Metric:
    """How two values of one kind are compared, and which keys of a claim then mean something."""

    name: str
    kind: type[Value]
    keys: tuple[str, ...]
    compare: Callable[..., Comparison]
    residuals: Callable[..., Residuals] | None = None


METRICS = {
    metric.name: metric
    for metric in (
        Metric(
            "difference", Estimate, ("tolerance", "only"), estimates.compare, estimates.residuals
        ),
        Metric("rms", Series, ("tolerance", "window"), series.compare, series.residuals),
        Metric("frequency", Modes, ("tolerance", "only", "band"), modes.compare, modes.residuals),
        Metric("equality", Category, (), categories.compare),
    )
}


def metric_for(kind: type[Value], name: str | None = None) -> Metric:
    """The metric of that name, or the default, for a kind of value."""
    fitting = {key: metric for key, metric in METRICS.items() if metric.kind is kind}
    if not fitting:
        raise InputError(f"a {kind.__name__} cannot be compared; pass it through a step first")
    if name is not None and name not in fitting:
        raise unknown(f"metric for a {kind.__name__}", name, fitting)
    return fitting[name or next(iter(fitting))]
