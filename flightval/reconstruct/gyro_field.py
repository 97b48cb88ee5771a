"""What a magnetometer should read, from the gyro alone: a check of each against the other."""

from functools import partial
from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem
from flightval.core.sampling import gaps
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.reconstruct.attitude_inputs import usable_triad
from flightval.reconstruct.attitudes import apply, mapped, turned
from flightval.reconstruct.fitting import least_covariance
from flightval.reconstruct.samples import XYZ, lineage_of


@step(
    "gyro-field",
    role="reconstruction",
    outputs={
        "field": Output(Series, None, "The magnetometer's readings, as the gyro predicts them"),
        "residual": Output(Estimate, None, "Their rms error on each axis, over the part fitted"),
        "strength": Output(Estimate, None, "The size of the field"),
        "mounting": Output(Estimate, "", "The magnetometer's axes, as rows in the gyro's"),
        "offset": Output(Estimate, None, "What the magnetometer reads in no field"),
        "bias": Output(Estimate, "rad/s", "What the gyro reads at rest"),
    },
)
def gyro_field(
    rate_rad_per_s: Annotated[Series, Param("A gyro's three axes, right-handed", "rad/s")],
    field: Annotated[Series, Param("A magnetometer's three axes, in any unit")],
    window: Annotated[
        Window | None, Param("The part to predict; the gyro has no gap in it")
    ] = None,
    fit: Annotated[Window | None, Param("The part of that to fit to; by default all")] = None,
    bias_sigma_rad_per_s: Annotated[
        float, Param("How large the gyro's bias may be", "rad/s", above=0)
    ] = 0.02,
) -> Outputs:
    """The field as the gyro carries it round, with no help from the magnetometer on the way.

    Twelve constants are fitted: a steady field, the mounting, the magnetometer's offset and the
    gyro's bias. No gain is. A left-handed magnetometer comes out as one in the opposite field.
    """
    from scipy.optimize import least_squares

    from flightval.reconstruct.first_guess import blocks_of, carried, columns_at, fit_steady_field

    gyro = usable_triad(rate_rad_per_s, "the gyro", window, field.clock)
    if (holes := gaps(gyro.time_s)).size:
        hole = Window(*gyro.time_s[[holes[0], holes[0] + 1]])
        raise InputError(f"the gyro has a gap from {hole}; give a 'window' on one side of it")
    field = usable_triad(field, "the field", Window(*gyro.span_s), field.clock)
    fitted = usable_triad(field, "the field", fit, field.clock)
    # Rates at the middle of each step as well, from a cubic, since a chord cuts a wobble short.
    time_s, rates = _halved(np.union1d(gyro.time_s, field.time_s), gyro)
    shown, at = (np.searchsorted(time_s, each.time_s) for each in (field, fitted))

    def attitudes(bias: np.ndarray) -> np.ndarray:
        matrices = carried(time_s, rates - bias)
        return matrices[at[0]].T @ matrices

    blocks = blocks_of(fitted.time_s, columns_at(time_s, rates, fitted.time_s))
    first = fit_steady_field(attitudes(np.zeros(3))[at], fitted.values, blocks, None)
    size = float(np.linalg.norm(first.field))
    if not size > 1e-6 * np.abs(fitted.values).max():
        raise InputError("the field does not turn with the body; check the channels and the clocks")

    def predicted(found: np.ndarray, rows: np.ndarray) -> np.ndarray:
        steady, turn, offset, bias = found.reshape(4, 3)
        seen = apply(attitudes(bias)[rows].mT, steady)
        return size * (seen @ (first.mounting @ turned(turn)).T + offset)

    found = np.concatenate([first.field / size, np.zeros(3), first.offset / size, np.zeros(3)])
    mean = found * np.repeat([1, 0, 0, 0], 3)
    reach = max(1.0, float(np.linalg.norm(found[6:9])))
    prior = np.repeat([3.0, 1.0, reach, bias_sigma_rad_per_s], 3)
    noise = 0.02 * size
    # The bias is first found on a short stretch, in which it cannot add up to half a turn.
    counts = blocks[0].size * 3 ** np.arange(np.ceil(np.log(at.size / blocks[0].size) / np.log(3)))
    for count in (*counts.astype(int), at.size, at.size):

        def misfit(values: np.ndarray, count: int = count, noise: float = noise) -> np.ndarray:
            off = (predicted(values, at[:count]) - fitted.values[:count]) / noise
            return np.append(off, (values - mean) / prior)

        run = least_squares(misfit, found, x_scale=prior, max_nfev=60)
        found, off = run.x, run.fun[:-12].reshape(-1, 3) * noise
        slopes, noise = run.jac[:-12] * noise, max(float(np.sqrt(np.mean(off**2))), 1e-9 * size)
    covariance = least_covariance(slopes, off, prior)

    unit, lineage, xyz = field.unit or "", lineage_of(gyro, fitted), Axis("", XYZ)
    estimate, strength = partial(Estimate, lineage=lineage), np.linalg.norm(found[:3])
    message = "the gyro explains under half of how the field varies; check the axes and the clocks"
    poor = noise**2 > 0.5 * fitted.values.var(axis=0).mean()
    return {
        "field": Series(
            field.time_s,
            predicted(found, shown),
            field.unit,
            frame=field.frame,
            clock=field.clock,
            components=field.components,
            problems=gyro.problems
            + field.problems
            + (Problem("poor fit", 1, message),) * bool(poor),
            lineage=lineage,
        ),
        "residual": estimate(noise, unit),
        "strength": estimate(
            size * strength,
            unit,
            covariance=mapped(size * found[None, :3] / strength, covariance[:3, :3]),
        ),
        "mounting": estimate(
            first.mounting @ turned(found[3:6]), axes=(Axis("sensor", XYZ), Axis("gyro", XYZ))
        ),
        "offset": estimate(
            size * found[6:9], unit, covariance=size**2 * covariance[6:9, 6:9], axes=(xyz,)
        ),
        "bias": estimate(found[9:], "rad/s", covariance=covariance[9:, 9:], axes=(xyz,)),
    }


def _halved(time_s: np.ndarray, gyro: Series) -> tuple[np.ndarray, np.ndarray]:
    from scipy.interpolate import Akima1DInterpolator

    time_s = np.union1d(time_s, time_s[1:] - np.diff(time_s) / 2)
    return time_s, Akima1DInterpolator(gyro.time_s, gyro.values, method="makima")(time_s)
