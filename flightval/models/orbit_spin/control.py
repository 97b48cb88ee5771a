"""Four laws that hold a tether to a planar spin with thrusters on its second body."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal, get_args

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Estimate, Table
from flightval.environment import earth
from flightval.models import pair
from flightval.models.orbit_spin import laws, swing
from flightval.models.orbit_spin.planar import Planar
from flightval.models.top_level import control

Law = Literal["trajectory", "energy", "sliding", "adaptive"]
Reference = Literal["natural", "constant spin"]
Pair = tuple[float, float]

_NAME = "orbit-spin"
_CHATTER = 1.8  # a held command overshoots by more than it corrects at twice the sampling rate
_OUTGROWN = "the law has learnt a gain too high for its time step, so raise 'bound'; or else "
_ONE_PER_CENT_AN_ORBIT = math.log(100) / math.tau


@control.law(_NAME)
def _thrusters(
    time_s: float, sensed: Any, memory: Any, settings: Any, command: Any, rates: Any
) -> bool:
    n = settings[laws.ORBIT_RATE]
    alpha, alpha_rate = sensed[control.PITCH], sensed[control.PITCH_RATE] / n
    beta, beta_rate = sensed[control.ROLL], sensed[control.ROLL_RATE] / n
    if settings[laws.LAW] == laws.ADAPTIVE:
        laws.learn(settings, memory, n * time_s, alpha, alpha_rate, beta, beta_rate)
        for axis in range(2):
            if memory[axis] / settings[laws.LAYER + axis] > _CHATTER * settings[laws.STIFFEST]:
                return False
    along, across = laws.inputs(settings, memory, n * time_s, alpha, alpha_rate, beta, beta_rate)
    command[control.SECOND_FORCE] = settings[laws.FORCE] * along
    command[control.SECOND_FORCE + 1] = settings[laws.FORCE] * across
    return not laws.stalled(settings, alpha_rate)


def settings_of(controller: Table, tether: swing.Swing) -> np.ndarray:
    """What `spin-controller` packed, for a lower-level model of the same system."""
    found = control.Controller.unpack(controller)
    if found.name != _NAME:
        raise InputError("'controller' must be the output of the step 'spin-controller'")
    settings = np.array(found.constants)
    if not np.allclose(settings[:2], [tether.orbit_rad_per_s, tether.force_n], 1e-9, 0):
        raise InputError("the controller was set up for another system; give both the same case")
    return settings


def _mean_rate_and_nome(h: float, reference: Reference) -> Pair:
    from scipy import special

    if reference == "constant spin":
        return math.sqrt(h), 0.0
    quarter = special.ellipk(3 / h)
    nome = math.exp(-math.pi * special.ellipkm1(3 / h) / quarter)
    return math.sqrt(h) * math.pi / (2 * quarter), nome


def _least_roll_gain(gamma: float, motion: Planar) -> float:
    """Below this, the laws 'trajectory' and 'energy' let the roll of a flexible tether grow.

    They cancel a rigid tether's stiffness in roll, which goes by the mean of the tension along it.
    A flexible one's goes by the harmonic mean, which is less, and k²/4 has to make up the rest.
    """
    pull = motion.pull(np.linspace(0, motion.period, 256, endpoint=False)).mean()
    end = math.sqrt(gamma / 2)
    lost = 1 - end / math.atanh(end) / (1 - gamma / 6)
    return 2 * (pull + 1) * math.sqrt(max(lost / pull, 0)) if pull > 0 else math.inf


@step(
    "spin-controller",
    outputs={
        "controller": Output(Table, doc="For 'pendular' or 'top-level'"),
        "force": Output(Estimate, "N", "Of an input of 1: (m + ρL/3) L n²"),
        "least_roll_gain": Output(
            Estimate, "", "That 'trajectory' and 'energy' need on a tether that can bow"
        ),
    },
    check=pair.two_masses,
)
def spin_controller(
    length_m: pair.Length,
    line_density_kg_per_m: pair.LineDensity,
    masses_kg: pair.Masses,
    radius_m: pair.SemiMajorAxis,
    law: Annotated[Law, Param("What it holds, and how")],
    h: Annotated[float, Param("Of the wanted spin", above=3)],
    backward: Annotated[bool, Param("Whether that spin is against the orbit")] = False,
    gain: Annotated[Pair, Param("Rates of decay, over the orbit's rate", above=0)] = (
        _ONE_PER_CENT_AN_ORBIT,
        _ONE_PER_CENT_AN_ORBIT,
    ),
    reference: Annotated[Reference, Param("For 'trajectory': from pitch 0 at time 0")] = "natural",
    reach: Annotated[Pair, Param("For 'sliding': the least speed towards the layer", above=0)] = (
        0.1 / math.tau,
        0.001 / math.tau,
    ),
    bound: Annotated[
        Pair, Param("The largest disturbance; for 'adaptive' it sets the time step only", above=0)
    ] = (0.2, 0.2),
    layer: Annotated[Pair, Param("For both sliding laws: the error left", above=0)] = (1e-4, 1e-5),
    growth: Annotated[Pair, Param("For 'adaptive': a gain's rise with itself", at_least=0)] = (
        1e-4,
        1e-3,
    ),
    learning: Annotated[Pair, Param("For 'adaptive': its rise with the error", above=0)] = (1, 1),
    eccentricity: pair.Eccentricity = 0.0,
    ends: pair.Ends = None,
    mu: pair.Mu = earth.MU_M3_PER_S2,
) -> Outputs:
    """A law that brings a tether to a spin in the orbit plane, by thrusters on its second body.

    'trajectory' follows an angle; the others hold the energy H at h. Each pair of numbers is for
    the plane, then for out of it. They count time by the orbit's rate, so one set serves any
    orbit. The defaults are those that Ellis tried on his top-level model.
    """
    if reference != "natural" and law != "trajectory":
        raise InputError(f"the law {law!r} holds a natural motion; use 'trajectory'")
    system = length_m, line_density_kg_per_m, masses_kg, ends, radius_m, eccentricity, mu
    tether, sense = swing.Swing.of(*system), -1 if backward else 1
    head = [tether.orbit_rad_per_s, tether.force_n, get_args(Law).index(law), h]
    head += [sense, *_mean_rate_and_nome(h, reference)]
    fastest = max(gain)
    if law in ("sliding", "adaptive"):  # inside its layer, either is a very high gain
        in_plane = (reach[0] + 2 * bound[0] * math.sqrt(h)) / layer[0]
        fastest = max(fastest, in_plane, (reach[1] + bound[1]) / layer[1])
    head.append(fastest)
    # A quick push moves the body alone, without the tether's share of the mass.
    fastest *= 1 + tether.masses.tether_kg / (3 * tether.masses.second_kg)
    held = law == "adaptive"
    packed = control.controller(
        _NAME,
        np.concatenate([head, gain, reach, bound, layer, growth, learning]),
        np.zeros(laws.MEMORY if held else 0),
        fastest * tether.orbit_rad_per_s / (1 if held else 2),
        held=held,
        refusal=_OUTGROWN * held + laws.STALLED,
    )
    least, problems = _least_roll_gain(tether.gamma, Planar.of(h, sense)), tether.problems
    if law in ("trajectory", "energy") and gain[1] < least:
        message = (
            f"with a second 'gain' below {least:.3g}, the roll of a tether that can bow may grow "
            "or die away slowly, though a rigid one's does not; raise it well above that"
        )
        problems += (Problem("low roll gain", 1, message),)
    return {
        "controller": replace(packed, problems=problems),
        "force": Estimate(tether.force_n, "N"),
        "least_roll_gain": Estimate(least),
    }
