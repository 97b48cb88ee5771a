"""Step: the growth of nutation, from the power that a bending root takes out of the spin."""

import math

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Output, Outputs, step
from flightval.core.values import Category, Estimate
from flightval.models.tether_spin import described as system
from flightval.models.tether_spin.nonlinear import (
    ATTITUDE,
    PULLED,
    Duration,
    Start,
    TipOff,
    attitude_outputs,
)

_SAMPLES = 1001
_OFF = 0.1  # the share by which tension may change the rate before that is reported


@step(
    "energy-sink",
    role="model",
    outputs=ATTITUDE
    | {
        "growth": Output(Estimate, "1/s", "Of the nutation; negative for decay"),
        "stability": Output(Category, doc="Of the nutation"),
    },
    assumes=system.as_configured(
        *PULLED, "axisymmetric body", "slow dissipation", "no external torque"
    ),
    check=system.check_spinning,
)
def energy_sink(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    duration_s: Duration,
    tip_off_rad_per_s: TipOff,
    start_s: Start = 0.0,
) -> Outputs:
    """A free body whose root drains its energy and leaves its momentum.

    Then tan ν grows as exp(σt), with σ = η k (A − C) / (A C), and the spin falls as cos ν.
    """
    case = system.spinner(tether, end, rigid=True)
    if case.wheel_n_m_s:
        raise InputError("this estimate knows no wheel; use the step 'rigid-coning'")
    if not any(tip_off_rad_per_s):
        raise InputError("with no 'tip_off' there is no nutation to grow; give one")
    across, along, spin = case.transverse_kg_m2, case.axial_kg_m2, math.tau * (end.spin_hz or 0.0)
    growth_per_s = case.root_n_m * case.root_damping_s * (across - along) / (across * along)
    elapsed_s = np.linspace(0, duration_s, _SAMPLES)
    first = across * math.hypot(*tip_off_rad_per_s) / (along * abs(spin))
    angle_rad = np.arctan(first * np.exp(np.minimum(growth_per_s * elapsed_s, 100)))
    spin_rad_per_s = spin * math.hypot(1, first) * np.cos(angle_rad)
    torque_n_m = -growth_per_s * along * spin_rad_per_s * np.sin(angle_rad) ** 2

    problems, fast = system.idealised(end), case.precession_rad_per_s
    pulled = (abs(spin) - fast) / (2 * across * fast - case.momentum_n_m_s)
    pulled_per_s = case.root_n_m * case.root_damping_s * pulled
    if abs(pulled_per_s - growth_per_s) > _OFF * abs(pulled_per_s):
        message = f"with the tension, which this leaves out, the growth is {pulled_per_s:.3g} 1/s"
        problems += (Problem("idealised", 1, message),)
    found = attitude_outputs(start_s + elapsed_s, angle_rad, spin_rad_per_s, torque_n_m, problems)
    return found | {
        "growth": Estimate(growth_per_s, "1/s", problems=problems),
        "stability": system.stability(growth_per_s <= 0, problems),
    }
