"""Following a field that circles an unknown axis: its plane, its centre, and its whole turns."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median, median_filter, uniform_filter1d

from flightval.reconstruct.samples import axes_about, robust_sigma, runs, unit_vectors

FEWEST_SAMPLES = 12
_LONGEST_BRIDGE_TURNS = 4.0
_COHERENT = 0.6  # the mean of unit phasors; that of noise is near zero


@dataclass(frozen=True)
class Circling:
    """A first look at a stretch. `phase_rad` is that of each sample, noise and all, unwrapped."""

    axis: np.ndarray
    phase_rad: np.ndarray
    swell: np.ndarray  # by how much the radius exceeds that of the turns round it, as a share
    bad: np.ndarray
    breaks: np.ndarray  # the turns between sample i and sample i + 1 cannot be counted


def follow(time_s: np.ndarray, field: np.ndarray) -> Circling:
    """Find the circle, and count the turns round it."""
    middle = np.median(field, axis=0)
    reach = np.linalg.norm(field - middle, axis=1)
    tame = reach <= 3 * np.quantile(reach, 0.7)
    axis, lag = _axis(field[tame])
    axes = axes_about(axis)
    x, y, height = axes @ (field - middle).T
    centre = _centre((x + 1j * y)[tame])
    across = x + 1j * y - centre
    radius = np.abs(across)
    phasor = across / np.maximum(radius, 1e-300)

    steps_s = np.diff(time_s)
    usual = steps_s <= 1.6 * median_filter(steps_s, 21, mode="mirror")
    turned = phasor[1:] * phasor[:-1].conj() * usual
    window = max(2 * lag, 8) + 1
    mean_turned, share = _mean(turned, window), np.maximum(_mean(usual * 1.0, window), 1e-9)
    rate = np.angle(mean_turned) * share / np.maximum(_mean(steps_s * usual, window), 1e-300)
    per_turn = int(min(np.pi * 2 / max(np.median(np.abs(rate * steps_s)), 1e-9), time_s.size))

    # A gap is crossed at the mean of the rates over a turn on either side.
    turn = np.maximum(np.minimum(per_turn, 8 * window), 8)
    swept, spent = (np.concatenate([[0], np.cumsum(a * usual)]) for a in (rate * steps_s, steps_s))
    gap = np.flatnonzero(~usual)
    sides = [
        (swept[b] - swept[a]) / np.maximum(spent[b] - spent[a], 1e-300)
        for a, b in ((np.maximum(gap - turn, 0), gap), (gap, np.minimum(gap + turn, usual.size)))
    ]
    rate[gap] = (sides[0] + sides[1]) / 2
    carrier = np.concatenate([[0], np.cumsum(rate * steps_s)])
    slow = phasor * np.exp(-1j * carrier)
    steady = np.unwrap(np.angle(_mean(slow, 5)))
    rest = np.angle(slow * np.exp(-1j * steady))

    advance = np.abs(rate[gap]) * steps_s[gap] / (2 * np.pi)
    doubt = np.abs(sides[0] - sides[1]) * steps_s[gap] / (2 * np.pi)
    miss = np.abs(steady[np.minimum(gap + 3, usual.size)] - steady[np.maximum(gap - 2, 0)])
    lost = (advance > _LONGEST_BRIDGE_TURNS) | (doubt > 0.6) | ((miss > 2) & (advance > 0.25))
    lost |= steps_s[gap] > _LONGEST_BRIDGE_TURNS * max(per_turn, 8) * np.median(steps_s) * 2

    coherence = np.abs(mean_turned) / share
    bad = ~tame & (reach > 10 * np.quantile(reach, 0.7))
    bad |= np.append(coherence, coherence[-1]) < _COHERENT
    usual_radius = _usual_radius(radius, np.abs(rate * steps_s))
    bad |= _off_circle(radius, usual_radius, height, rest) | _stuck(field, per_turn)
    bad |= _mean(bad * 1.0, window) > 0.4
    return Circling(axes[2], carrier + steady + rest, radius / usual_radius - 1, bad, gap[lost])


def _mean(values: np.ndarray, window: int) -> np.ndarray:
    return uniform_filter1d(values, window, mode="mirror")


def _axis(field: np.ndarray) -> tuple[np.ndarray, int]:
    """The axis about which chords turn, and a number of samples well under a turn.

    Chords ignore an offset and nearly ignore a drift, and noise averages out of their products.
    """
    found, lag = [], 1
    while lag == 1 or 4 * lag <= len(field):
        stride = max(lag // 4, 1)
        chords = field[lag::stride] - field[:-lag:stride]
        swept = np.cross(chords[: -lag // stride], chords[lag // stride :])
        # Sums over blocks, whose signs do not matter, so that a spin may reverse.
        starts = np.linspace(0, len(swept), min(8, len(swept) // 32 + 1), endpoint=False)
        blocks = np.add.reduceat(swept, starts.astype(int)) / len(swept)
        axis = np.linalg.eigh(blocks.T @ blocks)[1][:, -1]
        found.append((np.abs(blocks @ axis).sum(), axis, lag))
        lag *= 2
    largest = max(size for size, _, _ in found)
    _, axis, lag = next(each for each in found if each[0] >= 0.1 * largest)
    return unit_vectors(axis * np.sign(axis[np.abs(axis).argmax()])), lag


def _centre(points: np.ndarray) -> complex:
    """Of the circle that fits best, with stray points given less weight."""
    design = np.stack([2 * points.real, 2 * points.imag, np.ones(points.size)], axis=1)
    weights = np.ones(points.size)
    for _ in range(4):
        weighted = design.T * weights
        x, y, _ = np.linalg.lstsq(weighted @ design, weighted @ np.abs(points) ** 2)[0]
        radius = np.abs(points - complex(x, y))
        off = radius - np.median(radius)
        weights = 1 / (1 + (off / max(3 * robust_sigma(off), 1e-100)) ** 2) ** 2
    return complex(x, y)


def _usual_radius(radius: np.ndarray, advance_rad: np.ndarray) -> np.ndarray:
    """The median over the nearest turns, however fast or slow they are."""
    turns = np.concatenate([[0], np.cumsum(advance_rad)]) / (2 * np.pi)
    whole, labels = np.unique(turns.astype(int), return_inverse=True)
    each = np.asarray(median(radius, labels, np.arange(whole.size)))
    return np.maximum(np.interp(turns, whole + 0.5, median_filter(each, 9, mode="reflect")), 1e-100)


def _off_circle(
    radius: np.ndarray, usual: np.ndarray, height: np.ndarray, rest_rad: np.ndarray
) -> np.ndarray:
    """Samples that jump about, or lie far from the circle that the turns round them make."""
    jumps = [each - median_filter(each, 5, mode="mirror") for each in (radius, height)]
    jump = np.linalg.norm([*jumps, rest_rad * usual], axis=0)
    rough = jump > np.maximum(6 * np.median(jump), 0.1 * usual)
    off = np.abs(radius - usual)
    return rough | (off > np.maximum(6 * robust_sigma(off), 0.4 * usual))


def _stuck(field: np.ndarray, per_turn: int) -> np.ndarray:
    """Readings that repeat for longer than a slow or coarse sensor would explain."""
    stuck = np.zeros(len(field), bool)
    held = runs((field[1:] == field[:-1]).all(axis=1))
    lengths = held[:, 1] - held[:, 0]
    for first, last in held[lengths > max(per_turn / 8, 4)]:
        stuck[first : last + 1] = True
    return stuck
