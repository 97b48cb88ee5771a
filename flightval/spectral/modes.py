"""The step that finds the modes in a record."""

from typing import Annotated

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Modes, Series
from flightval.spectral.samples import NothingToAnalyse, channel_names, prepare


@step("modes", outputs={"modes": Output(Modes, doc="Strongest first")})
def modes(
    series: Annotated[Series, Param("The record: one channel, a vector, or complex x + iy")],
    window: Annotated[Window | None, Param("The stretch of time to look at")] = None,
    band_hz: Annotated[tuple[float, float] | None, Param("The band to look in", "Hz")] = None,
) -> Outputs:
    """Find the modes in a record, with uncertainties, without being told how many there are."""
    from flightval.spectral.describe import describe
    from flightval.spectral.search import search

    series = series.between(window)
    if band_hz is not None and not band_hz[0] < band_hz[1]:
        raise InputError(f"the band {band_hz} must rise from its first frequency to its second")
    names = channel_names(series)
    about: dict = {
        "name": series.name,
        "origin": series.origin,
        "lineage": type(series.lineage)(series.lineage.basis, series.lineage.fitted_to),
        "unit": series.unit,
        "frame": series.frame,
        "channels": names,
    }
    try:
        samples = prepare(series, max(map(abs, band_hz or (0,))))
    except NothingToAnalyse as reason:
        return {"modes": Modes((), problems=(reason.problem,), band_hz=band_hz, **about)}
    whole_hz = (-samples.nyquist_hz if samples.signed else 0.0, samples.nyquist_hz)
    low_hz, high_hz = band_hz or whole_hz
    low_hz, high_hz = float(max(low_hz, whole_hz[0])), float(min(high_hz, whole_hz[1]))
    found = search(samples, (low_hz * samples.span_s, high_hz * samples.span_s))
    ranked = sorted(describe(found, len(names)), key=lambda each: -each[0])
    kept = tuple(mode for _, mode in ranked if low_hz <= mode.frequency_hz <= high_hz)
    problems = list(samples.problems)
    if not kept:
        problems.append(Problem("no mode", 1, "no line in the band stands above the noise"))
    return {
        "modes": Modes(
            kept,
            signed=samples.signed,
            band_hz=(low_hz, high_hz),
            resolution_hz=1 / (samples.span_s + samples.step_s),
            problems=tuple(problems),
            **about,
        )
    }
