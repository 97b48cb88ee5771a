"""The shape of a body's inertia, from how it tumbles."""

from functools import partial
from itertools import pairwise, permutations
from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem
from flightval.core.sampling import gaps
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.reconstruct.attitude_inputs import usable_triad
from flightval.reconstruct.attitudes import mapped
from flightval.reconstruct.samples import XYZ, lineage_of

_FEWEST_SAMPLES = 16
_MOST_LEFT_OUT = 12
_NOTHING_SEEN = 0.8  # of the rates' variance, left unexplained


@step(
    "inertia-ratios",
    role="reconstruction",
    outputs={
        "ratios": Output(Estimate, "", "Of the principal moments nearest to x, y and z"),
        "moments": Output(Estimate, "kg m2", "The moments themselves, scaled to `moment`"),
        "axes": Output(Estimate, "", "The principal axes, as rows in the gyro's"),
        "decay": Output(Estimate, "1/s", "How fast drag slows the rate about each of its axes"),
        "rate": Output(Series, "rad/s", "The fitted rates"),
        "residual": Output(Estimate, "rad/s", "Their rms error on each axis"),
    },
)
def inertia_ratios(
    rate_rad_per_s: Annotated[Series, Param("A gyro's three axes, right-handed", "rad/s")],
    windows: Annotated[tuple[Window, ...], Param("Of free flight; by default all")] = (),
    drag: Annotated[bool, Param("Fit a torque against each rate, in proportion to it")] = True,
    moment_kg_m2: Annotated[
        float, Param("The moment about z, which the rates cannot show", "kg m2", above=0)
    ] = 1.0,
) -> Outputs:
    """The ratios of the principal moments, and the principal axes, by Euler's equations.

    All windows share one inertia. With three or more, the sigma is at least that of leaving each
    out in turn, which holds errors of the model that one flight would absorb.
    """
    from flightval.reconstruct.inertia_fit import fit_inertia

    clock = rate_rad_per_s.clock
    flights = [usable_triad(rate_rad_per_s, "the gyro", each, clock) for each in windows or [None]]
    flights.sort(key=lambda each: each.time_s[0])
    if any(a.time_s[-1] >= b.time_s[0] for a, b in pairwise(flights)):
        raise InputError("the windows share samples; each flight may count only once")
    parts = [
        (each.time_s[rows], each.values[rows])
        for each in flights
        for rows in np.split(np.arange(len(each)), gaps(each.time_s) + 1)
        if rows.size >= _FEWEST_SAMPLES
    ]
    if not parts or not any(rates.any() for _, rates in parts):
        raise InputError(f"the gyro has no {_FEWEST_SAMPLES} samples in a row in which it turns")
    fit = fit_inertia(parts, drag)
    ratios, axes = _principal(fit.found)
    slopes = (
        np.array([_principal(fit.found + 1e-7 * each)[0] - ratios for each in np.eye(8)]).T / 1e-7
    )
    covariance = mapped(slopes, fit.covariance)
    if (count := min(len(parts), _MOST_LEFT_OUT)) >= 3:
        rests = ([p for i, p in enumerate(parts) if i % count != out] for out in range(count))
        others = [_principal(fit_inertia(rest, drag, fit.found).found)[0] for rest in rests]
        # Of few flights, the scatter is itself uncertain: Student's variance allows for that.
        between = np.cov(np.transpose(others), ddof=0) * (count - 1) ** 2 / max(count - 3, 1)
        covariance = _wider(covariance, between)

    time_s, read = (np.concatenate(each) for each in zip(*parts, strict=True))
    residual = float(np.sqrt(np.mean((read - fit.rates) ** 2)))
    if residual**2 > _NOTHING_SEEN * np.mean([rates.var(axis=0).mean() for _, rates in parts]):
        covariance = _wider(covariance, np.diag(ratios**2))  # the fit followed only the noise
    problems = [problem for each in flights for problem in each.problems]
    if short := sum(map(len, flights)) - time_s.size:
        problems.append(Problem("short stretch", short, "samples between gaps were left out"))
    problems += _doubts(ratios, covariance, residual, read)
    lineage = lineage_of(*flights)
    estimate, xyz = partial(Estimate, lineage=lineage), Axis("", XYZ)
    return {
        "ratios": estimate(
            ratios,
            covariance=covariance,
            axes=(Axis("", ("x/z", "y/z")),),
            problems=tuple(problems),
        ),
        "moments": estimate(
            moment_kg_m2 * np.append(ratios, 1),
            "kg m2",
            covariance=moment_kg_m2**2 * np.pad(covariance, (0, 1)),
            axes=(xyz,),
        ),
        "axes": estimate(axes, axes=(Axis("principal", XYZ), Axis("gyro", XYZ))),
        "decay": estimate(fit.found[5:], "1/s", covariance=fit.covariance[5:, 5:], axes=(xyz,)),
        "rate": Series(
            time_s,
            fit.rates,
            "rad/s",
            frame=rate_rad_per_s.frame,
            clock=clock,
            components=rate_rad_per_s.components,
            lineage=lineage,
        ),
        "residual": estimate(residual, "rad/s"),
    }


def _wider(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A covariance that is nowhere narrower than either."""
    variances, axes = np.linalg.eigh(b - a)
    return a + axes * variances.clip(0) @ axes.T


def _principal(found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two ratios, and the axes as rows, each in the place of the gyro's axis nearest to it."""
    from flightval.reconstruct.inertia_fit import tensor

    moments, axes = np.linalg.eigh(tensor(found))
    order = list(max(permutations(range(3)), key=lambda each: np.abs(axes[range(3), each]).sum()))
    moments, axes = moments[order], axes[:, order].T
    return moments[:2] / moments[2], axes * np.where(axes.diagonal() < 0, -1, 1)[:, None]


def _doubts(
    ratios: np.ndarray, covariance: np.ndarray, residual: float, read: np.ndarray
) -> list[Problem]:
    sigmas, doubts = np.sqrt(covariance.diagonal()), []
    if (sigmas > 0.3 * ratios).any():
        message = "the rates do not fix the ratios; the body has to nutate or tumble"
        doubts.append(Problem("unobservable", 1, message))
    elif residual**2 > 0.25 * read.var(axis=0).mean():
        message = "a free rigid body explains little of how the rates vary; is a torque acting?"
        doubts.append(Problem("poor fit", 1, message))
    least, middle, most = np.sort(np.append(ratios, 1))
    if most - middle - least > 3 * sigmas.sum():
        message = "one moment exceeds the sum of the others; check the gyro's gains and handedness"
        doubts.append(Problem("impossible inertia", 1, message))
    return doubts
