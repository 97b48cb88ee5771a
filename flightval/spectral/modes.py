"""The step that finds the modes in a record."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.lineage import union, weakest
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Modes, Series
from flightval.spectral.inputs import Band, During, Record, Signed, check_choice, chosen, inherited
from flightval.spectral.law import stretch
from flightval.spectral.samples import NothingToAnalyse, channel_names, prepare
from flightval.spectral.spin import mark_spin

if TYPE_CHECKING:
    from flightval.spectral.finder import Finding

Method = Literal["auto", "free", "forced", "peaks", "deconvolution"]


@step("modes", outputs={"modes": Output(Modes, doc="Strongest first")})
def modes(
    series: Record,
    window: During = None,
    band_hz: Band = None,
    method: Annotated[
        Method,
        Param("Free motion, random forcing, spectral peaks, whichever fits, or deconvolution"),
    ] = "auto",
    signed: Signed = False,
    spin_hz: Annotated[
        float | None, Param("Mark this spin's harmonics and sidebands", "Hz")
    ] = None,
    law: Annotated[Series | None, Param("What the frequencies follow, such as a length")] = None,
    law_power: Annotated[float, Param("Frequencies go as the law to this power", "")] = -1.0,
    strongest: Annotated[int | None, Param("Keep only this many modes", at_least=1)] = None,
) -> Outputs:
    """Find the modes in a record, with uncertainties, without being told how many there are.

    Times may be uneven and have gaps. The components of a vector share their frequencies, and
    give each mode's shape. A record with no mode gives none, and a problem that says why.
    """
    series = chosen(series, window, signed)
    found = analyse(series, band_hz, method, spin_hz, law, law_power).modes
    if strongest is not None and (weaker := found.modes[max(strongest, 0) :]):
        message = (
            f"weaker modes were left out as asked; the first is at {weaker[0].frequency_hz:.4g} Hz"
        )
        problems = (*found.problems, Problem("weaker modes", len(weaker), message))
        found = replace(found, modes=found.modes[: -len(weaker)], problems=problems)
    return {"modes": found}


@dataclass(frozen=True)
class Analysis:
    """The modes of a series, with what a figure needs beside them."""

    series: Series
    modes: Modes
    finding: "Finding | None" = None

    @property
    def span_s(self) -> tuple[float, float]:
        """The times of the first and the last sample that was used."""
        if not self.finding:
            return self.series.span_s
        first_s, last_s = self.series.time_s[self.finding.fit.target.samples.rows[[0, -1]]]
        return float(first_s), float(last_s)

    def fitted(self) -> np.ndarray:
        """The fitted curve at the series' times, samples x channels; NaN where it was not used."""
        shape = (len(self.series), len(self.modes.channels))
        curve = np.full(shape, np.nan, self.series.values.dtype)
        if self.finding:
            samples = self.finding.fit.target.samples
            curve[samples.rows[:, None], samples.used] = self.finding.curve().T
        return curve


def analyse(
    series: Series,
    band_hz: tuple[float, float] | None = None,
    method: str = "auto",
    spin_hz: float | None = None,
    law: Series | None = None,
    law_power: float = -1.0,
) -> Analysis:
    """The work of the step."""
    from flightval.spectral.finder import find

    check_choice("method", method, Method)
    if spin_hz is not None and not (np.isfinite(spin_hz) and spin_hz):
        raise InputError(f"the spin must be a number other than zero, not {spin_hz}")
    result = Modes(
        (),
        unit=series.unit,
        frame=series.frame,
        signed=np.iscomplexobj(series.values),
        channels=channel_names(series),
        **inherited(series),
    )
    stretched = None
    if law is not None:
        stretched = stretch(series, law, law_power)
        lineage = replace(result.lineage, basis=union([series.lineage.basis, law.lineage.basis]))
        result = replace(result, origin=weakest([series.origin, law.origin]), lineage=lineage)
    try:
        samples = prepare(stretched.series if stretched else series, band_hz)
    except NothingToAnalyse as reason:
        return Analysis(series, replace(result, problems=(reason.problem,), band_hz=band_hz))

    band_hz, resolution_hz = samples.band(band_hz), 1 / (samples.span_s + samples.step_s)
    finding = find(samples, band_hz, method)
    found = [stretched.restored(mode) for mode in finding.modes] if stretched else finding.modes
    result = replace(
        result,
        modes=tuple(mark_spin(found, spin_hz, resolution_hz) if spin_hz else found),
        band_hz=band_hz,
        resolution_hz=resolution_hz,
        problems=(*finding.problems, *(stretched.problems if stretched else ())),
    )
    return Analysis(series, result, finding)
