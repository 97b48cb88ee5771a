"""What the spectral steps share: their common parameters, and what a result takes from a series."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, unknown
from flightval.core.lineage import Lineage
from flightval.core.steps import Output, Param
from flightval.core.units import is_unit, parse_unit
from flightval.core.values import Axis, Estimate, Series

Record = Annotated[Series, Param("The record: one channel, a vector, or complex samples")]
During = Annotated[Window | None, Param("The stretch of time to look at")]
Band = Annotated[tuple[float, float] | None, Param("The frequencies to look at", "Hz")]
Signed = Annotated[bool, Param("Take two components as x + iy, which keeps the sense of rotation")]
BAND = Output(Estimate, "Hz", "The 'low' and the 'high' end of what was looked at")


def chosen(series: Series, window: Window | None, signed: bool = False) -> Series:
    """The samples in the window, as x + iy if `signed`."""
    series = series.between(window)
    if not signed or np.iscomplexobj(series.values):
        return series
    if series.values.shape[1:] not in ((2,), (3,)):
        raise InputError(
            f"x + iy needs two channels across the spin axis, or a vector with z along it; "
            f"{series.name or 'the record'} has {int(np.prod(series.values.shape[1:]))}"
        )
    return replace(
        series,
        values=series.values[:, 0] + 1j * series.values[:, 1],
        components=(),
        sigma=None if series.sigma is None else series.sigma[:, :2].mean(axis=1),
        covariance=None,
    )


def inherited(series: Series) -> dict[str, Any]:
    """The fields that a result takes from its series. Its parts are not the series' components."""
    lineage = Lineage(series.lineage.basis, series.lineage.fitted_to)
    return {"name": series.name, "origin": series.origin, "lineage": lineage}


def band_estimate(frequency_hz: np.ndarray, series: Series) -> Estimate:
    """The ends of rising frequencies."""
    ends = (Axis("end", ("low", "high")),)
    return Estimate(frequency_hz[[0, -1]], "Hz", axes=ends, **inherited(series))


def density_unit(unit: str | None) -> str | None:
    """The unit of the power spectral density of a record in `unit`."""
    if not unit:
        return None if unit is None else "1/Hz"
    if not is_unit(unit):
        return None
    return str(parse_unit(unit) ** 2 / parse_unit("Hz")).replace(" / ", "/")


def check_choice(what: str, given: str, choices: Any) -> None:
    """Refuse a name that is not in a `Literal`. Studies check this too, but Python calls do not."""
    if given not in choices.__args__:
        raise unknown(what, given, choices.__args__)
