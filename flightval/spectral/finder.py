"""From samples to modes by each method, with what the user should know about the result."""

from dataclasses import dataclass, replace

import numpy as np

from flightval.core.errors import Problem
from flightval.core.values import Mode
from flightval.spectral.describe import Ranked, describe, is_mode
from flightval.spectral.fit import Fit
from flightval.spectral.forced import forced_modes, reconsider
from flightval.spectral.overfit import overfitted
from flightval.spectral.peaks import BRIEF_CYCLES, Spectrum, irregular
from flightval.spectral.samples import Samples
from flightval.spectral.scan import Scan
from flightval.spectral.search import MOST_LINES, search
from flightval.spectral.state import State, line_price


@dataclass(frozen=True)
class Finding:
    """The modes in the band, strongest first, and the fit. Its `random` lines stand for forcing."""

    modes: list[Mode]
    problems: list[Problem]
    fit: Fit
    random: list[int]

    def curve(self) -> np.ndarray:
        """The trend and the free lines at the samples: channels x samples, in the record's unit."""
        target = self.fit.target
        whole = self.fit.on(replace(target, weight=np.ones(len(target.samples))))
        return target.samples.values - np.linalg.solve(
            target.mixing, whole.isolating(self.random).y
        )


def find(samples: Samples, band_hz: tuple[float, float], method: str) -> Finding:
    """Find the modes by "auto", "free", "forced", "peaks" or "deconvolution"."""
    band = (band_hz[0] * samples.span_s, band_hz[1] * samples.span_s)
    random: list[int] = []
    forced: list[Ranked] = []
    exhausted = False
    if method == "forced":
        scan = State(samples).scan
        forced = forced_modes(scan.fit, band)
    elif method == "peaks":
        scan = State(samples).scan
        forced = Spectrum(scan.fit, []).peaks(band)
    elif method == "deconvolution":
        from flightval.spectral.deconvolution import steady_lines

        scan = Scan(steady_lines(samples))
    else:
        scan, exhausted, early = search(samples, band)
        if method == "auto":
            random, forced = _other_readings(scan, band)
        peaks_only = any("peak only" in each.mode.flags for each in forced)
        if early and not peaks_only and _strayed(scan, random, early):
            scan, random, slow_hz = Scan(early), [], BRIEF_CYCLES / samples.span_s
            forced = [each for each in forced if abs(each.mode.frequency_hz) > slow_hz]

    ranked = [each for k, each in describe(scan).items() if k not in random] + forced
    ranked.sort(key=lambda each: -each.strength)
    modes = [mode for mode, _ in ranked if band_hz[0] <= mode.frequency_hz <= band_hz[1]]
    problems = list(samples.problems)
    widest_hz = 4 / samples.span_s
    vague = [m for m in modes if (m.frequency_sigma_hz or 0) > max(abs(m.frequency_hz), widest_hz)]
    if vague:
        modes = [mode for mode in modes if mode not in vague]
        message = "lines whose frequency the record does not fix were left out"
        problems.append(Problem("undetermined", len(vague), message))
    if spikes := int(np.count_nonzero(scan.fit.target.weight == 0)):
        problems.append(Problem("spike", spikes, "samples far from their neighbours were left out"))
    if method != "peaks" and any("peak only" in mode.flags for mode in modes):
        message = (
            "the motion is too irregular and brief to be fitted as modes, so the peaks of its "
            "spectrum are given; they have no decay, and some may be chance"
        )
        problems.append(Problem("irregular", sum("peak only" in m.flags for m in modes), message))
    elif exhausted:
        message = (
            "the search stopped at its limit, so weaker lines are missing. If the motion changes, "
            "those given may only imitate it: choose a steadier stretch "
            "(--from and --to, or `window`)"
        )
        problems.append(Problem("many lines", min(MOST_LINES, len(scan.fit.lines)), message))
    if modes and (gaps := _long_gaps(samples)):
        problems.append(gaps)
        modes = [replace(mode, flags=(*mode.flags, "across long gaps")) for mode in modes]
    if not modes:
        message = f"no line from {band_hz[0]:.4g} to {band_hz[1]:.4g} Hz stands above the noise"
        cure = "; the noise is coloured, and the method 'peaks' lists its peaks untested"
        cure *= method != "peaks" and not scan.floor.white
        problems.append(Problem("no mode", 1, f"{message} and the trend{cure}"))
    return Finding(modes, problems, scan.fit, random)


def _other_readings(scan: Scan, band: tuple[float, float]) -> tuple[list[int], list[Ranked]]:
    """The lines that are not free motion, and the forced modes or the peaks in their place."""
    fit, lines = scan.fit, range(len(scan.fit.lines))
    crowd = overfitted(scan)
    random, forced = reconsider(scan, band) if len(crowd) < 3 else ([], [])
    random = sorted({*random, *crowd})
    span_s = fit.target.samples.span_s
    lasting = any(abs(each.mode.frequency_hz) * span_s > BRIEF_CYCLES for each in forced)
    trusted = [k for k in lines if k not in random]
    explained = fit.energy(trusted) > 10 * fit.misfit and not random and fit.trend == 2
    explained = explained and all(is_mode(line, fit.target.samples) for line in fit.lines)
    if lasting or explained or (scan.floor.white and not fit.lines):
        return random, forced
    return random, irregular(fit, trusted, band) or forced


def _strayed(scan: Scan, random: list[int], early: Fit) -> bool:
    """Whether the search, in chasing smooth noise, has lost or bent the lines that it first had."""
    fit, first = scan.fit, range(len(early.lines))
    samples = fit.target.samples
    if fit is early or len(first) > 4 or (scan.floor.white and len(fit.lines) <= len(first)):
        return False
    if not all(is_mode(line, samples) and abs(line.cycles) < BRIEF_CYCLES for line in early.lines):
        return False
    kept = [k for k, line in enumerate(fit.lines) if k not in random and is_mode(line, samples)]
    if Spectrum(early, first).share > min(Spectrum(fit, kept).share / 3, 0.05):
        return False
    before, price = Scan(early), line_price(early.target)
    return all(before.significance(k) > 0.75 * price for k in first) and not overfitted(before)


def _long_gaps(samples: Samples) -> Problem | None:
    """A warning if the count of cycles from one stretch to the next could be wrong."""
    if samples.fill > 0.6:
        return None
    intervals_s = np.diff(samples.time_s)
    long = intervals_s[intervals_s > max(samples.span_s / 200, 20 * samples.step_s)]
    if long.sum() < 0.4 * samples.span_s:
        return None
    message = (
        f"gaps take up {long.sum() / samples.span_s:.0%} of the record, and each line is taken to "
        "keep its phase across them; if it may not, analyse one stretch at a time"
    )
    return Problem("long gaps", long.size, message)
