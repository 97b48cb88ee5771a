"""The few strongest lines in a model's record."""

from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Mode, Modes, Series

_PADDING = 8
_LOBE = 4  # bins from a peak to the window's first zero
_FAINTEST = 1e-4  # of the highest point; the window's side lobes reach a quarter of it


@step("strongest-lines", outputs={"modes": Output(Modes, doc="Strongest first")})
def strongest_lines(
    series: Annotated[Series, Param("A real scalar, evenly sampled")],
    count: Annotated[int, Param("How many", at_least=1, at_most=100)],
) -> Outputs:
    """The highest peaks of a Blackman-Harris spectrum, with no uncertainty.

    It is for the output of a model, where there is no noise to hide the dozens of faint lines that
    'modes' would list. Lines must lie 4 cycles per record from one another, and from zero.
    """
    from scipy import fft, signal

    steps_s, values = np.diff(series.time_s), series.values
    if values.ndim != 1 or np.iscomplexobj(values) or values.size < 8 * _LOBE:
        raise InputError(f"{series.name} must be a real scalar with {8 * _LOBE} samples or more")
    if np.ptp(steps_s) >= 1e-6 * steps_s.mean() or not np.isfinite(values).all():
        raise InputError(f"{series.name} is uneven or has gaps; use the step 'modes'")
    window = signal.windows.blackmanharris(values.size)
    size = fft.next_fast_len(_PADDING * values.size)
    varying = values - np.average(values, weights=window)
    heights = np.abs(fft.rfft(window * varying, size)) * 2 / window.sum()
    floor = max(_FAINTEST * heights.max(), 1e-12 * np.abs(values).max())
    peaks = signal.find_peaks(heights, floor)[0]
    peaks = peaks[peaks > _LOBE * _PADDING]
    modes = []
    for peak in peaks[np.argsort(-heights[peaks])][:count]:
        below, top, above = np.log(heights[peak - 1 : peak + 2])
        place = peak + (below - above) / (2 * (below - 2 * top + above))
        modes.append(Mode(place / (size * steps_s.mean()), amplitude=heights[peak]))
    missing = count - len(modes)
    message = "lines that were asked for are not in the record"
    found = Modes(
        tuple(modes),
        unit=series.unit,
        frame=series.frame,
        resolution_hz=1 / steps_s.sum(),
        lineage=series.lineage.whole(),
        problems=(Problem("too few lines", missing, message),) if missing else (),
    )
    return {"modes": found}
