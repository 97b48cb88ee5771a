"""The steps that show how a record's lines change: a map, and the ridges through it."""

from typing import Annotated, Any, Literal

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.spectral import maps
from flightval.spectral.inputs import (
    BAND,
    Band,
    During,
    Record,
    Signed,
    band_estimate,
    check_choice,
    chosen,
    inherited,
)
from flightval.spectral.samples import Samples, prepare

Transform = Literal["spectrogram", "wavelet"]
_Method = Annotated[Transform, Param("One window for all frequencies, or Morlet's wavelet")]
_Length = Annotated[float | None, Param("Of the spectrogram's window", "s", above=0)]
_Cycles = Annotated[float | None, Param("In the wavelet; 9 if not given", "", at_least=4)]
_RESOLUTION = Output(Estimate, "Hz", "The width over which a line is spread, at each frequency")


def _check(arguments: Configured) -> None:
    wavelet = arguments.get("method") == "wavelet"
    if arguments.get("length_s" if wavelet else "cycles") is not None:
        raise InputError("the spectrogram takes a `length`, and the wavelet takes `cycles`")


def _mapped(
    series: Series,
    method: str,
    band_hz: tuple[float, float] | None,
    length_s: float | None,
    cycles: float | None,
) -> tuple[Samples, maps.Map, dict[str, Estimate]]:
    check_choice("method", method, Transform)
    _check({"method": method, "length_s": length_s, "cycles": cycles})
    samples = prepare(series)
    if method == "wavelet":
        found = maps.wavelet(samples, samples.band(band_hz), cycles or maps.USUAL_CYCLES)
    else:
        found = maps.spectrogram(samples, samples.band(band_hz), length_s)
    axis = Axis("frequency", tuple(found.frequency_hz.tolist()), "Hz")
    resolution = Estimate(found.resolution_hz, "Hz", axes=(axis,), **inherited(series))
    band = band_estimate(found.frequency_hz, series)
    return samples, found, {"resolution": resolution, "band": band}


@step(
    "time-frequency",
    outputs={
        "amplitude": Output(Estimate, doc="Over time and frequency; NaN in gaps and at the ends"),
        "resolution": _RESOLUTION,
        "band": BAND,
    },
    check=_check,
)
def time_frequency(
    series: Record,
    method: _Method = "spectrogram",
    window: During = None,
    band_hz: Band = None,
    signed: Signed = False,
    length_s: _Length = None,
    cycles: _Cycles = None,
) -> Outputs:
    """A spectrogram or a continuous wavelet transform, in which a sinusoid shows its amplitude.

    Several channels give the root of the sum of their squares.
    """
    series = chosen(series, window, signed)
    samples, found, limits = _mapped(series, method, band_hz, length_s, cycles)
    axes = (Axis("time", tuple(found.time_s.tolist()), "s"), *limits["resolution"].axes)
    amplitude = Estimate(
        np.sqrt(found.power.T),
        series.unit,
        axes=axes,
        frame=series.frame,
        problems=samples.problems,
        **inherited(series),
    )
    return {"amplitude": amplitude, **limits}


@step(
    "ridges",
    outputs={
        "frequency": Output(Series, "Hz", "NaN where a ridge does not stand above the noise"),
        "amplitude": Output(Series, doc="At the same times"),
        "resolution": _RESOLUTION,
        "band": BAND,
    },
    check=_check,
)
def ridges(
    series: Record,
    count: Annotated[int, Param("How many lines to follow", at_least=1, at_most=16)] = 1,
    method: _Method = "spectrogram",
    window: During = None,
    band_hz: Band = None,
    signed: Signed = False,
    length_s: _Length = None,
    cycles: _Cycles = None,
) -> Outputs:
    """The frequency and amplitude of the strongest lines against time, with uncertainties.

    More than one ridge makes a vector, strongest first.
    """
    from flightval.spectral.ridge_paths import follow

    series = chosen(series, window, signed)
    samples, found, limits = _mapped(series, method, band_hz, length_s, cycles)
    parts = follow(found, count, len(samples.used))
    problems = samples.problems
    if lost := int(np.isnan(parts[0][np.isfinite(found.power).any(axis=0)]).sum()):
        message = "at these times a ridge does not stand above the noise, and has no value"
        problems += (Problem("no ridge", lost, message),)
    frequency_hz, sigma_hz, amplitude, sigma = parts if count > 1 else parts[:, :, 0]
    about: dict[str, Any] = inherited(series) | {"clock": series.clock, "problems": problems}
    about["frame"] = series.frame
    return {
        "frequency": Series(found.time_s, frequency_hz, "Hz", sigma=sigma_hz, **about),
        "amplitude": Series(found.time_s, amplitude, series.unit, sigma=sigma, **about),
        **limits,
    }
