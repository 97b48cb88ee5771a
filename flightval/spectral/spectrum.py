"""The step that gives a record's power spectral density."""

from typing import Annotated, Literal

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate
from flightval.spectral import densities
from flightval.spectral.inputs import (
    BAND,
    Band,
    During,
    Record,
    Signed,
    band_estimate,
    check_choice,
    chosen,
    density_unit,
    inherited,
)
from flightval.spectral.samples import prepare

Method = Literal["welch", "multitaper", "lomb-scargle", "maximum-entropy", "deconvolution"]


def _check(arguments: Configured) -> None:
    method = arguments.get("method", "welch")
    if arguments.get("resolution_hz") is not None and method not in ("welch", "multitaper"):
        raise InputError(f"only welch and multitaper take a resolution, not {method}; leave it out")
    if arguments.get("order") is not None and method != "maximum-entropy":
        raise InputError(f"only maximum-entropy takes an order, not {method}; leave it out")


@step(
    "spectrum",
    outputs={
        "density": Output(Estimate, doc="Over frequency, and channel if there are several"),
        "resolution": Output(Estimate, "Hz", "The width over which a line is spread"),
        "band": BAND,
    },
    check=_check,
)
def spectrum(
    series: Record,
    method: Annotated[Method, Param("The estimator")] = "welch",
    window: During = None,
    band_hz: Band = None,
    signed: Signed = False,
    resolution_hz: Annotated[
        float | None, Param("For welch and multitaper: coarser is steadier", "Hz", above=0)
    ] = None,
    order: Annotated[
        int | None, Param("For maximum-entropy: the autoregression's order", at_least=1)
    ] = None,
) -> Outputs:
    """The power spectral density of a record less its straight line, in unit² per Hz.

    It integrates to the variance: one-sided for a real record, two-sided for a complex one.
    No gap is filled. Lomb-Scargle alone takes uneven times as they are.
    """
    check_choice("method", method, Method)
    _check({"method": method, "resolution_hz": resolution_hz, "order": order})
    series = chosen(series, window, signed)
    samples = prepare(series)
    low_hz, high_hz = (prepare(series, band_hz) if method == "lomb-scargle" else samples).band(
        band_hz
    )
    found = {
        "welch": lambda: densities.welch(samples, resolution_hz),
        "multitaper": lambda: densities.multitaper(samples, resolution_hz),
        "lomb-scargle": lambda: densities.lomb_scargle(samples, (low_hz, high_hz)),
        "maximum-entropy": lambda: densities.maximum_entropy(samples, order),
        "deconvolution": lambda: densities.deconvolved(samples),
    }[method]()
    slack_hz = 1e-9 * samples.nyquist_hz
    shown = (found.frequency_hz >= low_hz - slack_hz) & (found.frequency_hz <= high_hz + slack_hz)
    if not shown.any():
        raise InputError(
            f"the band is narrower than the resolution, {found.resolution_hz:.3g} Hz; widen it"
        )
    frequency_hz = found.frequency_hz[shown]
    axes = [Axis("frequency", tuple(frequency_hz.tolist()), "Hz")]
    if len(samples.names) > 1:
        axes.append(Axis("channel", tuple(samples.names[c] for c in samples.used)))

    def shaped(rows: np.ndarray) -> np.ndarray:
        return rows[:, shown].T if len(axes) > 1 else rows[0, shown]

    sigma = None if found.freedom is None else shaped(found.values * np.sqrt(2 / found.freedom))
    about = inherited(series)
    return {
        "density": Estimate(
            shaped(found.values),
            density_unit(series.unit),
            sigma=sigma,
            axes=tuple(axes),
            frame=series.frame,
            problems=found.problems,
            **about,
        ),
        "resolution": Estimate(found.resolution_hz, "Hz", **about),
        "band": band_estimate(frequency_hz, series),
    }
