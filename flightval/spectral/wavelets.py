"""Steps on the stationary wavelet transform: removing noise, and finding sudden events."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Annotated

import numpy as np
import pywt
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d
from scipy.special import ndtri

from flightval.core.errors import InputError, Problem, unknown
from flightval.core.sampling import gaps
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series, Table
from flightval.spectral.inputs import During, Record, inherited
from flightval.spectral.samples import NothingToAnalyse, Samples, prepare, stretches

_FEWEST = 32  # samples in a stretch
_MOST_LEVELS = 8
_MOST_EVENTS = 1000
_MAD = 0.6745
_FALSE_ALARM = 0.01


def _runs(samples: Samples) -> tuple[list[slice], tuple[Problem, ...]]:
    """The stretches between gaps that are long enough, and all problems."""
    edges = [0, *(gaps(samples.time_s, 1.5 if samples.even else 5) + 1), len(samples)]
    runs = [slice(a, b) for a, b in pairwise(edges) if b - a >= _FEWEST]
    if not runs:
        raise NothingToAnalyse(
            f"wavelets need {_FEWEST} samples in a row without a gap, and the record has no such "
            "stretch",
            "too short",
        )
    problems = samples.problems
    if short := len(samples) - sum(run.stop - run.start for run in runs):
        message = f"samples in stretches of under {_FEWEST} were not analysed"
        problems += (Problem("short stretch", short, message),)
    if not samples.even:
        problems += (Problem("uneven", len(samples), "the samples were taken as evenly spaced"),)
    return runs, problems


def _transform(row: np.ndarray, wavelet: pywt.Wavelet, levels: int) -> tuple[list, slice]:
    """The smooth part and the details, coarsest first, and where the row lies in them.

    White noise has the same size at every level.
    """
    margin = wavelet.dec_len * 2**levels
    padding = (margin, margin + -row.size % 2**levels)
    # A mirror about the end point keeps the slope, so that an end is no event.
    padded = np.pad(row, padding, mode="reflect", reflect_type="odd")
    return pywt.swt(padded, wavelet, levels, trim_approx=True), slice(margin, margin + row.size)


def _real_rows(samples: Samples) -> np.ndarray:
    values = samples.values
    return np.vstack([values.real, values.imag]) if samples.signed else values


@step(
    "denoise",
    outputs={
        "series": Output(Series, doc="At the same times; gaps stay gaps"),
        "noise": Output(Estimate, doc="The standard deviation that the noise was found to have"),
    },
)
def denoise(
    series: Record,
    window: During = None,
    wavelet: Annotated[str, Param("An orthogonal wavelet, by its name in PyWavelets")] = "sym8",
) -> Outputs:
    """Remove white noise and keep steps and bursts, by shrinking wavelet coefficients.

    Each is shrunk by the share of its neighbourhood's power that is noise, so a steady line is
    kept as well. Look for modes in the record itself: the finder needs the noise to judge them.
    """
    names = [name for name in pywt.wavelist(kind="discrete") if pywt.Wavelet(name).orthogonal]
    if wavelet not in names:
        raise unknown("orthogonal wavelet", wavelet, names)
    series, basis = series.between(window), pywt.Wavelet(wavelet)
    samples = prepare(series)
    (runs, problems), rows, sigmas = _runs(samples), _real_rows(samples).copy(), []
    for row in rows:
        # A line can fill one of the two finest levels, but seldom both.
        finest = [_transform(row[run], basis, 2) for run in runs]
        sizes = [np.concatenate([abs(parts[k][own]) for parts, own in finest]) for k in (1, 2)]
        coarser, finer = (float(np.median(each)) / _MAD for each in sizes)
        sigmas.append(coarser if finer > 1.3 * coarser else finer)
        for run in runs:
            row[run] = _shrunk(row[run], basis, sigmas[-1])
    noise = np.array(sigmas)
    if samples.signed:
        rows, noise = rows[: len(rows) // 2] + 1j * rows[len(rows) // 2 :], noise.reshape(2, -1)
        noise = np.hypot(*noise)
    values = series.values.reshape(len(series), -1).copy()
    values[samples.rows[:, None], samples.used] = rows.T
    cleaned = replace(
        series, values=values.reshape(series.values.shape), sigma=None, covariance=None
    )
    channel = Axis("channel", tuple(samples.names[c] for c in samples.used))
    axes = (channel,) if len(samples.names) > 1 else ()
    return {
        "series": replace(cleaned, problems=problems),
        "noise": Estimate(noise if axes else noise[0], series.unit, axes=axes, **inherited(series)),
    }


def _shrunk(row: np.ndarray, wavelet: pywt.Wavelet, sigma: float) -> np.ndarray:
    """Shrinkage by neighbouring coefficients, after Cai and Silverman (2001)."""
    levels = int(np.clip(math.log2(row.size / wavelet.dec_len), 1, _MOST_LEVELS))
    parts, own = _transform(row, wavelet, levels)
    for level, detail in zip(range(levels, 0, -1), parts[1:], strict=True):
        power = uniform_filter1d(detail**2, 6 * 2**level + 1)
        detail *= np.maximum(1 - (2.5 * sigma**2 / np.maximum(power, 1e-150)) ** 2, 0)
    return np.asarray(pywt.iswt(parts, wavelet))[own]


@step(
    "transients",
    outputs={
        "events": Output(Table, doc="time, start, end, significance and channel, in order of time"),
        "times": Output(Estimate, "s", "Of each event, strongest first"),
    },
)
def transients(
    series: Record,
    window: During = None,
    threshold: Annotated[
        float | None,
        Param(
            "In standard deviations; by default what noise passes once in 100 records", "", above=0
        ),
    ] = None,
) -> Outputs:
    """Find sudden events, such as a recoil, a cut or a spike.

    An event is a wavelet coefficient far larger than is usual at its scale. Trends and steady
    lines are no events. Each is timed at the finest scale that shows it well.
    """
    series = series.between(window)
    about, events = inherited(series), []
    try:
        samples = prepare(series)
        runs, problems = _runs(samples)
    except NothingToAnalyse as reason:
        problems = (reason.problem,)
    else:
        rows = _real_rows(samples)
        # The margin pays for the doubt in the usual size, which is measured.
        threshold = threshold or 0.8 - float(ndtri(_FALSE_ALARM / (4 * rows.size)))
        for run in runs:
            for *event, row in _events(samples.time_s[run], rows[:, run], threshold):
                events.append((*event, samples.names[samples.used[int(row) % samples.used.size]]))
        if not events:
            message = f"nothing sudden reaches {threshold:.3g} standard deviations"
            problems += (Problem("no event", 1, message),)
    if len(events) > _MOST_EVENTS:
        raise InputError(
            f"{len(events)} events were found, and the limit is {_MOST_EVENTS}; raise `threshold`"
        )
    table = np.array([each[:-1] for each in events]).reshape(-1, 5)
    time_s, sigma_s, start_s, end_s, significance = table.T
    columns = {"time": time_s, "start": start_s, "end": end_s, "significance": significance}
    columns["channel"] = np.array([each[-1] for each in events], str)
    order, units = np.argsort(-significance), dict.fromkeys(("time", "start", "end"), "s")
    return {
        "events": Table(columns, units, problems=problems, **about),
        "times": Estimate(time_s[order], "s", sigma=sigma_s[order], problems=problems, **about),
    }


def _events(time_s: np.ndarray, rows: np.ndarray, threshold: float) -> list[tuple[float, ...]]:
    """Time, its sigma, start, end, significance and row of each event in one stretch."""
    levels = int(np.clip(math.log2(time_s.size / 64), 1, 6))
    scores, loudest = np.zeros((levels, time_s.size)), np.zeros((levels, time_s.size), np.int16)
    for k, row in enumerate(rows):
        own = _scores(row, levels)
        loudest[own > scores] = k
        np.maximum(scores, own, out=scores)
    # Whatever lies within a wavelet's length of a large coefficient belongs to the same event.
    reached = [maximum_filter1d(each, 4 * 2**j + 9) for j, each in enumerate(scores, 1)]
    events: list[tuple[float, ...]] = []
    for part in stretches(np.where(np.max(reached, axis=0) > threshold, 0, np.nan)):
        tops = scores[:, part].max(axis=1)
        level = int(np.argmax(tops > max(threshold, tops.max() / 4)))
        large = part.start + np.flatnonzero(scores[level, part] > max(threshold, tops[level] / 3))
        # The first wavelet's length of them: a ringing that follows must not delay the time.
        first = large[large <= large[0] + 3 * 2**level]
        middle = np.average(first, weights=scores[level, first] ** 2)
        step_s = (time_s[-1] - time_s[0]) / (time_s.size - 1)
        at_s = float(np.interp(middle, np.arange(time_s.size), time_s))
        start_s, end_s = min(time_s[large[0]], at_s), max(time_s[large[-1]], at_s)
        sigma_s = 0.6 * 2**level * step_s
        events.append((at_s, sigma_s, start_s, end_s, tops.max(), loudest[level, first[0]]))
    return events


def _scores(row: np.ndarray, levels: int) -> np.ndarray:
    """Levels x samples, finest first: each coefficient over the size that is usual about it."""
    wavelet = pywt.Wavelet("db2")
    parts, own = _transform(row, wavelet, levels)
    pulse = _transform(1.0 * (np.arange(17 * 2**levels) == 8 * 2**levels), wavelet, levels)
    # A coarse sensor that mostly reads the same has an event only if it moves by several counts.
    changes = np.abs(np.diff(row))
    count = np.quantile(changes[changes > 0], 0.1) if changes.any() else 1.0
    coarse = np.unique(row).size < row.size / 4 and np.count_nonzero(changes) > 8
    least = max(count / 2 if coarse else 0, 1e-6 * np.ptp(row), 1e-300)
    scores = np.zeros((levels, row.size))
    for j in range(1, levels + 1):
        response = pulse[0][-j][pulse[1]] ** 2
        delay = round(response @ np.arange(response.size) / response.sum()) - 8 * 2**levels
        size = np.abs(parts[-j][own.start + delay : own.stop + delay])
        # The quieter side, so that the edges of a loud stretch are events and its inside is not.
        thinned = size[:: 2 ** (j - 1)]
        width = min(257, thinned.size - 1 | 1)
        usual, places = median_filter(thinned, width, mode="reflect"), np.arange(thinned.size)
        sides = [
            usual[np.clip(places + shift, 0, places[-1])] for shift in (-width // 2, width // 2)
        ]
        usual = np.maximum(np.minimum(*sides), usual / 2)
        usual = np.maximum(np.maximum(usual, np.median(size)) / _MAD, least)
        scores[j - 1] = size / np.repeat(usual, 2 ** (j - 1))[: row.size]
        scores[j - 1, : 2 * 2**j] = scores[j - 1, -2 * 2**j :] = 0
    return scores
