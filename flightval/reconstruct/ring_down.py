"""A tether's stiffness and damping, from a mass that rings down on a sample of it."""

import math
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Estimate

_Length = Annotated[float, Param("Of the sample", "m", above=0)]


def _oscillator(ratio: Estimate, time: Estimate, cycles: float) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's damping ratio and undamped rate, from peaks that are `cycles` apart."""
    ratios, times_s = ratio.value.ravel(), time.value.ravel()
    if ratio.labels != time.labels:
        raise InputError(f"{ratio.name} and {time.name} must list the same trials, in one order")
    if not ((ratios >= 1) & (times_s > 0)).all():
        raise InputError("each ratio is a peak over the next, so at least 1; each time is above 0")
    decrement = np.log(ratios) / cycles
    natural = np.hypot(decrement, math.tau)
    return decrement / natural, natural * cycles / times_s


def _mean(trials: np.ndarray, unit: str = "") -> Estimate:
    sigma = trials.std(ddof=1) / math.sqrt(trials.size) if trials.size > 1 else None
    return Estimate(trials.mean(), unit, sigma=sigma)


@step(
    "axial-ring-down",
    outputs={
        "stiffness": Output(Estimate, "N", "EA"),
        "damping_ratio": Output(Estimate, "", "The fraction of critical damping"),
        "scatter": Output(Estimate, "N", "Standard deviation of the trials' EA"),
    },
)
def axial_ring_down(
    ratio: Annotated[Estimate, Param("A peak over the next on the same side, by trial", "")],
    period: Annotated[Estimate, Param("The time between them", "s")],
    mass_kg: Annotated[float, Param("That hangs on the sample", "kg", above=0)],
    length_m: _Length,
) -> Outputs:
    """Axial stiffness and damping: means over the trials, with their standard errors."""
    damping, rate = _oscillator(ratio, period, 1.0)
    stiffness_n = mass_kg * length_m * rate**2
    return {
        "stiffness": _mean(stiffness_n, "N"),
        "damping_ratio": _mean(damping),
        "scatter": Estimate(stiffness_n.std(ddof=1) if rate.size > 1 else math.nan, "N"),
    }


@step(
    "torsional-ring-down",
    outputs={
        "shear_modulus": Output(Estimate, "Pa", "Of a solid round sample"),
        "damping": Output(Estimate, "N m s", "Torque for each rad/s"),
        "damping_ratio": Output(Estimate, "", "The fraction of critical damping"),
    },
)
def torsional_ring_down(
    ratio: Annotated[Estimate, Param("A peak over the next on the other side, by trial", "")],
    half_period: Annotated[Estimate, Param("The time between them", "s")],
    inertia_kg_m2: Annotated[float, Param("That hangs on the sample", "kg m2", above=0)],
    length_m: _Length,
    diameter_m: Annotated[float, Param("Of the sample", "m", above=0)],
) -> Outputs:
    """Torsional stiffness and damping: means over the trials, with their standard errors."""
    damping, rate = _oscillator(ratio, half_period, 0.5)
    polar_m4 = math.pi * diameter_m**4 / 32
    return {
        "shear_modulus": _mean(inertia_kg_m2 * length_m * rate**2 / polar_m4, "Pa"),
        "damping": _mean(2 * damping * rate * inertia_kg_m2, "N m s"),
        "damping_ratio": _mean(damping),
    }
