"""The uncertainty of a least-squares fit to a record, whose errors are seldom white."""

import numpy as np


def alike_for(off: np.ndarray) -> float:
    """For how many samples errors (samples x channels) stay alike: at least one.

    It is the autocorrelation summed over both sides, as far as its first zero.
    """
    spectrum = np.abs(np.fft.rfft(off, 2 * len(off), axis=0)) ** 2
    alike = np.fft.irfft(spectrum.reshape(len(spectrum), -1).sum(axis=1))[: len(off)]
    if not alike[0] > 0:
        return 1.0
    return float(2 * alike[: (np.append(alike, 0) <= 0).argmax()].sum() / alike[0] - 1)


def least_covariance(slopes: np.ndarray, off: np.ndarray, prior_sigma: np.ndarray) -> np.ndarray:
    """Of parameters with these slopes and priors, given the errors that the fit left."""
    variance = max(float(np.mean(off**2)), 1e-300) * alike_for(off)
    _, sizes, axes = np.linalg.svd(slopes * prior_sigma, full_matrices=False)
    root = prior_sigma[:, None] * axes.T / np.sqrt(1 + sizes**2 / variance)
    return root @ root.T
