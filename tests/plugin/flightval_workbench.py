import math
import os
from typing import Annotated, Literal

import numpy as np

from flightval import Category, Estimate, FromSystem, Output, Param, Series, Window, step


@step(
    "pendulum",
    role="model",
    outputs={"period": Output(Estimate, "s", "Of small swings")},
    assumes=("small motion", "workbench: uniform gravity"),
)
def pendulum(
    length_m: Annotated[float, FromSystem("tether.length")],
    gravity_m_per_s2: Annotated[float, Param("Local gravity", "m/s2", above=0)] = 9.81,
):
    """The period of a simple pendulum."""
    return {"period": Estimate(math.tau * math.sqrt(length_m / gravity_m_per_s2), "s")}


@step("line", role="model", outputs={"height": Output(Series, "m")}, heavy=True)
def line(
    at: Annotated[Series, Param("Times", times_only=True)],
    offset_m: Annotated[float, Param("At time zero", "m")],
    speed_m_per_s: Annotated[float, Param("Slope", "m/s")],
    lift_m: Annotated[float, Param("Added to the offset", "m")] = 0.0,
):
    """A straight line."""
    height_m = offset_m + lift_m + speed_m_per_s * at.time_s
    return {"height": Series(at.time_s, height_m, "m", clock=at.clock)}


@step("mean", outputs={"mean": Output(Estimate, "m")})
def mean(
    series: Annotated[Series, Param("Heights", "m")],
    window: Annotated[Window | None, Param("Part")] = None,
):
    """The mean of a series."""
    part = series.between(window)
    sigma = part.values.std(ddof=1) / math.sqrt(len(part))
    return {"mean": Estimate(part.values.mean(), "m", sigma=sigma, lineage=part.lineage)}


@step("sum", role="model", outputs={"total": Output(Estimate, "m")})
def total(
    terms_m: Annotated[np.ndarray, Param("Lengths", "m", shape=(-1,))],
    sign: Annotated[tuple[int, ...], Param("Of each")] = (),
):
    """A signed sum."""
    return {"total": Estimate(terms_m @ (sign or np.ones(terms_m.size)), "m")}


@step("noisy", role="sensor model", outputs={"reading": Output(Series, "m")})
def noisy(
    truth: Annotated[Series, Param("What is sensed", "m")],
    seed: Annotated[int, Param("Of the noise")] = 7,
):
    """A sensor with 1 cm of noise."""
    noise = np.random.default_rng(seed).normal(0, 0.01, len(truth))
    return {"reading": Series(truth.time_s, truth.values + noise, "m", clock=truth.clock)}


@step("buckling", role="model", outputs={"state": Output(Category)})
def buckling(load_n: Annotated[float, Param("Axial load", "N")]):
    """Unstable above 10 N."""
    return {"state": Category("unstable" if load_n > 10 else "stable", ("stable", "unstable"))}


@step("trouble", role="model", outputs={"period": Output(Estimate, "s")})
def trouble(how: Annotated[Literal["raise", "print", "unit", "nan", "die"], Param("What it does")]):
    """Misbehaves."""
    if how == "raise":
        raise ZeroDivisionError("the mesh collapsed")
    if how == "print":
        print("chatter from a step", flush=True)
    if how == "die":
        os._exit(1)
    return {"period": Estimate(math.nan if how == "nan" else 2.0, "kg" if how == "unit" else "s")}
