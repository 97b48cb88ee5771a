"""Rates with no smoothing and no dynamics: from attitude fixes, and a gyro's mean spin."""

from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem
from flightval.core.lineage import Lineage
from flightval.core.sampling import gaps
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.reconstruct.attitudes import (
    error_covariance,
    mapped,
    matrices_of,
    turn_rad,
    turned,
    usable_attitude,
)
from flightval.reconstruct.samples import XYZ, lineage_of, unit_vectors, usable


@step(
    "body-rates",
    role="reconstruction",
    outputs={"rate": Output(Series, "rad/s", "At each fix but the first and last", frame="body")},
)
def body_rates(
    attitude: Annotated[Series, Param("Quaternions w, x, y, z, at any times")],
    window: Annotated[Window | None, Param("The part to use")] = None,
    spin_hz: Annotated[
        float | None, Param("About z, roughly, if fixes lie over half a turn apart", "Hz")
    ] = None,
) -> Outputs:
    """Angular velocity from each three successive attitudes, by a parabola.

    The mean spin is taken out first, so that fixes may lie turns apart, and there is no gimbal
    lock. A wobble of frequency f reads low by sin(x) / x, where x is 2 pi f times the interval;
    the covariance holds the fixes' noise and not that. `smooth-attitude` does better.
    """
    from flightval.reconstruct.first_guess import swept_rad

    attitude = usable_attitude(attitude, "the attitude", window, least=3)
    time_s, matrices = attitude.time_s, matrices_of(attitude)
    hint = None if spin_hz is None else np.array([0, 0, 2 * np.pi * spin_hz])
    swept, step_s = swept_rad(time_s, matrices, hint), np.diff(time_s)[:, None]
    before_s, after_s = step_s[:-1], step_s[1:]
    mean = unit_vectors(swept.sum(axis=0))
    spin = ((swept[:-1] + swept[1:]) @ mean)[:, None] / (before_s + after_s) * mean

    here, rate, covariance = matrices[1:-1], spin.copy(), error_covariance(attitude)
    spread, own = np.zeros_like(here), np.zeros_like(before_s)
    for rows, lag_s, other_s in (
        (slice(2, None), after_s, before_s),
        (slice(-2), -before_s, after_s),
    ):
        weight, unspun = other_s / (lag_s * (before_s + after_s)), turned(lag_s * spin)
        rate += weight * turn_rad(here.mT @ matrices[rows] @ unspun.mT)
        if covariance is not None:
            spread, own = (
                spread + mapped(weight[..., None] * unspun, covariance[rows]),
                own - weight,
            )
    if covariance is not None:
        by_own = own[..., None] * np.eye(3)
        spread += mapped(by_own, covariance[1:-1])

    beside = gaps(time_s)
    rate[np.isin(np.arange(len(rate)), [*beside, *(beside - 1)])] = np.nan
    fast = int((np.linalg.norm(swept, axis=1) > 0.7 * np.pi).mean() > 0.9 and hint is None)
    problems = (
        *attitude.problems,
        Problem("gap", beside.size, "the rates on either side of a gap were left empty"),
        Problem("near Nyquist", fast, "fixes lie over a third of a turn apart; give 'spin'"),
    )
    found = Series(
        time_s[1:-1],
        rate,
        "rad/s",
        frame="body",
        clock=attitude.clock,
        components=XYZ,
        covariance=None if covariance is None else spread,
        problems=tuple(each for each in problems if each.count),
        lineage=attitude.lineage,
    )
    return {"rate": found}


@step(
    "gyro-spin",
    role="reconstruction",
    outputs={"spin": Output(Estimate, "Hz", "The mean over each window, unsigned")},
)
def gyro_spin(
    rate_rad_per_s: Annotated[Series, Param("A gyro's three axes", "rad/s")],
    windows: Annotated[tuple[Window, ...], Param("Give the mean over each; no gap may lie in one")],
    axis: Annotated[
        tuple[float, float, float] | None, Param("To take the spin about; by default the mean rate")
    ] = None,
) -> Outputs:
    """The mean spin as `magnetometer-spin` defines it: the slope of the angle turned.

    It has no sigma, since a gyro's own record shows neither its bias nor its gain.
    """
    if not windows or (axis is not None and not any(axis)):
        raise InputError("give at least one window, and an axis that is not zero")
    parts, spins_hz = [usable(rate_rad_per_s, "the gyro", (3,), w, least=3) for w in windows], []
    for window, part in zip(windows, parts, strict=True):
        time_s = part.time_s
        if gaps(time_s).size:
            raise InputError(f"the gyro has a gap within {window}; give a window on either side")
        weights = (time_s - time_s[0]) * (time_s[-1] - time_s) * np.gradient(time_s)
        mean = np.average(part.values, axis=0, weights=weights)
        spins_hz.append(
            abs(mean @ unit_vectors(mean if axis is None else np.array(axis))) / (2 * np.pi)
        )
    lineage = Lineage(lineage_of(*parts).basis, parts=tuple(each.lineage.basis for each in parts))
    labels = Axis("window", tuple(map(str, windows)))
    problems = tuple(dict.fromkeys(problem for each in parts for problem in each.problems))
    return {"spin": Estimate(spins_hz, "Hz", axes=(labels,), problems=problems, lineage=lineage)}
