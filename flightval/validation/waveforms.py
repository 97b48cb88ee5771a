"""Scores of a computed waveform against a measured one, both on one even grid of times."""

import math

import numpy as np

from flightval.core.errors import InputError


def _sums(computed: np.ndarray, measured: np.ndarray) -> tuple[float, float, float]:
    """The two sums of squares, and the phase error that Sprague-Geers and Russell share."""
    own, reference = float(computed @ computed), float(measured @ measured)
    if not reference:
        raise InputError("the referent is zero throughout, so nothing relative to it is defined")
    if not own:
        return own, reference, 0.5  # a flat line is unrelated to any signal
    # The angle between the two, by chords: an arc cosine loses half its digits near zero.
    a, b = computed / math.sqrt(own), measured / math.sqrt(reference)
    return own, reference, 2 * math.atan2(np.linalg.norm(a - b), np.linalg.norm(a + b)) / math.pi


def sprague_geers(computed: np.ndarray, measured: np.ndarray) -> dict[str, float]:
    """Magnitude and phase errors, after Sprague and Geers (2004). Zero is perfect."""
    own, reference, phase = _sums(computed, measured)
    magnitude = math.sqrt(own / reference) - 1
    return {"magnitude": magnitude, "phase": phase, "combined": math.hypot(magnitude, phase)}


def russell(computed: np.ndarray, measured: np.ndarray) -> dict[str, float]:
    """The same after Russell (1997), whose magnitude error favours neither side."""
    own, reference, phase = _sums(computed, measured)
    if not own:
        raise InputError("the prediction is zero throughout, so Russell's error is not defined")
    relative = (own - reference) / (math.sqrt(own) * math.sqrt(reference))
    magnitude = math.copysign(math.log10(1 + abs(relative)), relative)
    combined = math.sqrt(math.pi / 4) * math.hypot(magnitude, phase)
    return {"magnitude": magnitude, "phase": phase, "combined": combined}


def theil(computed: np.ndarray, measured: np.ndarray) -> dict[str, float]:
    """Theil's inequality coefficient, from 0 to 1, and the shares of the mean square error."""
    difference = computed - measured
    square = float(np.mean(difference**2))
    if not square:
        return {"coefficient": 0.0, "bias": 0.0, "variance": 0.0, "covariance": 0.0}
    size = math.sqrt(np.mean(computed**2)) + math.sqrt(np.mean(measured**2))
    bias = float(difference.mean() ** 2 / square)
    variance = float((computed.std() - measured.std()) ** 2 / square)
    shares = {"bias": bias, "variance": variance, "covariance": max(1 - bias - variance, 0.0)}
    return {"coefficient": math.sqrt(square) / size} | shares


def cycles(values: np.ndarray) -> float:
    """How many cycles the record holds, by the median of its power spectrum."""
    power = np.cumsum(np.abs(np.fft.rfft(values - values.mean())) ** 2)
    return float(np.searchsorted(power, power[-1] / 2))
