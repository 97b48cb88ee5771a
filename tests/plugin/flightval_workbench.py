import math
import os
import time
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from flightval import Category, Estimate, FromSystem, Output, Param, Problem, Series, Window, step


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


@step("mesh", role="model", outputs={"total": Output(Estimate, "m")})
def mesh(
    exact_m: Annotated[float, Param("The limit", "m")],
    error_m: Annotated[float, Param("On one element", "m")],
    order: Annotated[float, Param("Of convergence")] = 2.0,
    elements: Annotated[int, Param("Count", at_least=1, resolution=True)] = 4,
):
    """A length with a known discretisation error."""
    return {"total": Estimate(exact_m + error_m / elements**order, "m")}


@step("ishigami", role="model", outputs={"total": Output(Estimate, "m")})
def ishigami(x: Annotated[np.ndarray, Param("Angles", shape=(3,))]):
    """Ishigami and Homma's test function, with a = 7 and b = 0.1."""
    total = math.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * math.sin(x[1]) ** 2
    return {"total": Estimate(total, "m")}


@step("slow", role="top-level model", outputs={"period": Output(Estimate, "s")}, heavy=True)
def slow(
    length_m: Annotated[float, FromSystem("tether.length")],
    log: Annotated[str, Param("A file that gets a line for each run")],
    wait_s: Annotated[float, Param("Of each run", "s")] = 0.0,
):
    """A pendulum that swings wider the longer it is, and tells when it is run."""
    with Path(log).open("a") as stream:
        stream.write(f"{os.getpid()} {length_m!r}\n")
    time.sleep(wait_s)
    return {"period": Estimate(math.tau * math.sqrt(length_m / 9.81) * (1 + length_m / 100), "s")}


@step("cable", role="model", outputs={"length": Output(Estimate, "m")})
def cable(tension_n: Annotated[float, Param("Pull", "N")]):
    """Says when it is slack."""
    problems = (Problem("slack", 3, "it pushes"),) if tension_n < 0 else ()
    return {"length": Estimate(3 + tension_n / 100, "m", problems=problems)}
