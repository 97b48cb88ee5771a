"""Closed-form modes of a spinning end body under tension, and of its booms."""

import math
from typing import Annotated

import numpy as np
from numpy.polynomial import Polynomial

from flightval.core.errors import InputError, Problem
from flightval.core.steps import FromSystem, Output, Outputs, Param, step
from flightval.core.values import Category, Mode, Modes
from flightval.mechanics.cantilever import cantilever_mode
from flightval.models.system import Vector

_Body = Annotated[str, Param("The body, by its name in [system.body]")]
_Spin = Annotated[float, FromSystem("body.{body}.spin")]
_Inertia = Annotated[Vector, FromSystem("body.{body}.inertia")]
_Attachment = Annotated[Vector, FromSystem("body.{body}.attachment")]
_Tension = Annotated[float, FromSystem("tether.tension")]
_BoomLength = Annotated[float, FromSystem("body.{body}.booms.length")]
_BoomDensity = Annotated[float, FromSystem("body.{body}.booms.line_density")]
_BoomStiffness = Annotated[float, FromSystem("body.{body}.booms.bending_stiffness")]
_BoomRoot = Annotated[float, FromSystem("body.{body}.booms.root_radius")]
_Wheel = Annotated[float, FromSystem("body.{body}.wheel_momentum")]

_STEADY = ("small motion", "no damping", "constant spin", "no gravity", "no drag")
_STEADY_TOO = ("constant length", "no current")
_PULLED = ("axisymmetric body", "massless tether", "constant tension", "no root bending")


def _whirl(inertia: Vector, spin_rad_per_s: float, torque_n_m: float) -> Polynomial:
    """−A s² + C ω s + T a, as a polynomial in the body-frame rate λ = s − ω."""
    s = Polynomial([spin_rad_per_s, 1.0])
    return -(inertia[0] + inertia[1]) / 2 * s**2 + inertia[2] * spin_rad_per_s * s + torque_n_m


def _idealised(inertia: Vector, attachment_m: Vector, wheel_n_m_s: float) -> tuple[Problem, ...]:
    """What the system says and these models cannot use."""
    found = []
    if not math.isclose(inertia[0], inertia[1]):
        found.append("the mean of the two transverse inertias stands for both")
    if any(attachment_m[:2]):
        found.append("the tether's root is taken to lie on the spin axis")
    if wheel_n_m_s:
        found.append("the wheel is left out; 'whirl-modes' keeps it")
    return tuple(Problem("idealised", 1, message) for message in found)


def _idealised_booms(root_radius_m: float) -> tuple[Problem, ...]:
    message = "the booms' roots are taken to lie on the spin axis"
    return (Problem("idealised", 1, message),) if root_radius_m else ()


def _mode(root_rad_per_s: complex, label: str) -> Mode:
    """Of a motion exp(iλt)."""
    decay_per_s = float(root_rad_per_s.imag)
    flags = ("unstable",) if decay_per_s < 0 else ()
    frequency_hz = float(root_rad_per_s.real) / math.tau
    return Mode(frequency_hz, label=label, decay_per_s=decay_per_s, flags=flags)


def _cantilever_rad2_per_s2(
    number: int, length_m: float, density_kg_per_m: float, stiffness_n_m2: float, spin_hz: float
) -> float:
    mode = cantilever_mode(number)
    at_rest = mode.frequency_factor**2 * stiffness_n_m2 / (density_kg_per_m * length_m**4)
    return at_rest + mode.stiffening * (math.tau * spin_hz) ** 2


@step(
    "rigid-body-modes",
    role="model",
    outputs={"modes": Output(Modes, "Hz", "'nutation' and 'spin'", frame="body")},
    assumes=(*_STEADY, *_STEADY_TOO, *_PULLED, "rigid bodies"),
)
def rigid_body_modes(
    inertia_kg_m2: _Inertia,
    attachment_m: _Attachment,
    spin_hz: _Spin,
    tension_n: _Tension,
    body: _Body,
    wheel_n_m_s: _Wheel = 0.0,
) -> Outputs:
    """Coning modes of a rigid body that spins about a taut tether.

    Its axis whirls at the roots s of A s² − C ω s − T a = 0, which a sensor on the body sees at
    s − ω. The fast, forward root is the nutation. The slow, backward one shows near the spin rate.
    """
    whirl = _whirl(inertia_kg_m2, math.tau * abs(spin_hz), tension_n * abs(attachment_m[2]))
    slow, fast = np.sort(whirl.roots().real)
    modes = _mode(fast, "nutation"), _mode(slow, "spin")
    problems = _idealised(inertia_kg_m2, attachment_m, wheel_n_m_s)
    return {"modes": Modes(modes, signed=True, problems=problems)}


@step(
    "boom-modes",
    role="model",
    outputs={"modes": Output(Modes, "Hz", "'boom 1', 'boom 2' and so on")},
    assumes=(*_STEADY, *_STEADY_TOO, "clamped booms"),
)
def boom_modes(
    length_m: _BoomLength,
    line_density_kg_per_m: _BoomDensity,
    bending_stiffness_n_m2: _BoomStiffness,
    spin_hz: _Spin,
    body: _Body,
    count: Annotated[int, Param("How many modes", at_least=1, at_most=20)] = 2,
    root_radius_m: _BoomRoot = 0.0,
) -> Outputs:
    """Flapping of a boom out of the spin plane, as a cantilever that spin stiffens.

    The squared rate is β² EI / (ρ l⁴) + E ω², with β = 3.516, 22.03, … and E = 1.193, 6.478, …
    """
    boom = length_m, line_density_kg_per_m, bending_stiffness_n_m2, spin_hz
    modes = tuple(
        Mode(math.sqrt(_cantilever_rad2_per_s2(n, *boom)) / math.tau, label=f"boom {n}")
        for n in range(1, count + 1)
    )
    return {"modes": Modes(modes, problems=_idealised_booms(root_radius_m))}


@step(
    "body-boom-modes",
    role="model",
    outputs={
        "modes": Output(
            Modes, "Hz", "'nutation', 'spin', 'boom lower' and 'boom upper'", frame="body"
        ),
        "stability": Output(Category, doc="'stable' or 'unstable', once the booms dissipate"),
    },
    assumes=(*_STEADY, *_STEADY_TOO, *_PULLED, "one boom mode"),
)
def body_boom_modes(
    inertia_kg_m2: _Inertia,
    attachment_m: _Attachment,
    spin_hz: _Spin,
    tension_n: _Tension,
    length_m: _BoomLength,
    line_density_kg_per_m: _BoomDensity,
    bending_stiffness_n_m2: _BoomStiffness,
    body: _Body,
    wheel_n_m_s: _Wheel = 0.0,
    root_radius_m: _BoomRoot = 0.0,
    boom_count: Annotated[int, FromSystem("body.{body}.booms.count")] = 4,
) -> Outputs:
    """Coning of a body under tension, coupled to the see-saw motion of its four booms.

    With s = λ + ω, the body-frame rates λ solve (−A s² + C ω s + T a)(Ω² − λ²) = J (ω² − λ²)²,
    where Ω is the spinning boom's first rate and J = 2 ρ l³ × 0.569². The spin is stable while
    the left side exceeds the right at λ = 0.
    """
    booms_kg_m2 = 2 * line_density_kg_per_m * length_m**3
    if booms_kg_m2 / 3 >= min(inertia_kg_m2[:2]):
        raise InputError(
            f"the booms alone have a transverse inertia of {booms_kg_m2 / 3:.4g} kg m2; "
            f"include them in system.body.{body}.inertia"
        )
    spin_rad_per_s, rate = math.tau * abs(spin_hz), Polynomial([0.0, 1.0])
    boom = _cantilever_rad2_per_s2(
        1, length_m, line_density_kg_per_m, bending_stiffness_n_m2, spin_hz
    )
    whirl = _whirl(inertia_kg_m2, spin_rad_per_s, tension_n * abs(attachment_m[2]))
    coupling = booms_kg_m2 * cantilever_mode(1).moment ** 2 * (spin_rad_per_s**2 - rate**2) ** 2
    equation = whirl * (boom - rate**2) - coupling
    # Coupling pushes the boom pair outwards, so the body's two roots are the inner ones.
    backward, slow, fast, forward = np.sort(equation.roots().astype(complex))
    lower, upper = sorted((backward, forward), key=abs)
    labelled = (fast, "nutation"), (slow, "spin"), (lower, "boom lower"), (upper, "boom upper")
    problems = _idealised(inertia_kg_m2, attachment_m, wheel_n_m_s)
    problems += _idealised_booms(root_radius_m)
    if boom_count != 4:
        message = f"four booms stand for the body's {boom_count}; 'coning' takes their number"
        problems += (Problem("idealised", 1, message),)
    return {
        "modes": Modes(tuple(_mode(*each) for each in labelled), signed=True, problems=problems),
        "stability": Category("stable" if equation(0) > 0 else "unstable", ("stable", "unstable")),
    }
