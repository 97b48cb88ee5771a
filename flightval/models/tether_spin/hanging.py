"""Steps: a spinning body below a vertical tether, as on a test rig, and the laws that scale it."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Axis, Category, Estimate, Modes
from flightval.models.system import Body, Tether
from flightval.models.tether_spin import described as system
from flightval.models.tether_spin.linear import AGAINST_SPIN, Shown, SpinRange, against_spin, spread
from flightval.models.tether_spin.margins import Margin, falls_through_zero, string_margin
from flightval.models.tether_spin.spinner import Spinner
from flightval.models.tether_spin.whirl import as_modes, hanging_string, labelled_roots, matrices

_Gravity = Annotated[float | None, FromSystem("environment.uniform_gravity")]
_Count = Annotated[
    int, Param("How many string modes, odd and even", at_least=1, at_most=system.MOST_MODES)
]
_Pivot = Annotated[float, Param("Of a gimbal that spins with the body", "N m s", at_least=0)]

_SHOWN_LIMITS = 3
_SCAN = 400


def _assumes(arguments: Configured) -> list[str]:
    found = system.as_configured(*system.STILL, *system.LINEAR)(arguments)
    if not arguments["gravity_m_per_s2"]:
        return [*found, "no gravity"]
    return [*(name for name in found if name != "constant tension"), "uniform gravity"]


def _check(arguments: Configured) -> None:
    tether, end, place = arguments["tether"], arguments["end"], f"body.{arguments['body']}"
    system.need(tether, "tether", "length", "line_density")
    system.need(end, place, "inertia", "attachment", "spin")
    if tether.tension_n is None and None in (end.mass_kg, arguments["gravity_m_per_s2"]):
        raise InputError(
            f"it needs system.tether.tension or, for a body that hangs by its weight, "
            f"system.{place}.mass and system.environment.uniform_gravity"
        )
    if tether.despun:
        raise InputError("the rig's tether spins with the body; remove system.tether.despun")


def _hung(tether: Tether, end: Body, gravity_m_per_s2: float) -> Spinner:
    """With the tension at the top."""
    weight_n = (tether.line_density_kg_per_m or 0.0) * (tether.length_m or 0.0) * gravity_m_per_s2
    top_n = tether.tension_n
    if top_n is None:
        top_n = (end.mass_kg or 0.0) * gravity_m_per_s2 + weight_n
    if top_n < weight_n:
        raise InputError(
            f"a tension of {top_n:.4g} N at the top cannot carry the tether, which weighs "
            f"{weight_n:.4g} N; raise system.tether.tension"
        )
    return system.spinner(replace(tether, tension_n=top_n), end, rigid=True)


def body_critical_rad_per_s(margin: Margin) -> float:
    """The last onset before the body's own margin, without the string's spikes, turns negative."""
    spins = margin.poles_rad_per_s[0] * np.geomspace(1e-4, 1e4, _SCAN)
    rough = next(iter(falls_through_zero(margin.base, spins)), math.inf)
    if rough in (0, math.inf):
        return rough
    onsets = margin.onsets_rad_per_s(2 * rough)
    return max((each for each in onsets if each <= rough * (1 + 1e-9)), default=rough)


@step(
    "hanging-spinner",
    role="model",
    outputs={
        "modes": Output(Modes, "Hz", "'nutation', 'spin', 'lateral 1 forward', …", frame="body"),
        "stability": Output(Category, doc="Of body and tether, in the long run"),
        "quasi_stability": Output(Category, doc="Of the body, in the short term"),
        "margin": Output(Estimate, "kg m2", "Of quasi-stability"),
        "critical_spin": Output(Estimate, "Hz", "Above which the body stays unstable"),
        "first_onset": Output(Estimate, "Hz", "Of any instability; often a narrow spike"),
        "tether_limits": Output(Estimate, "Hz", "The critical spins of the first string modes"),
        "first_to_fail": Output(Category, doc="'body' or 'tether', as the spin rises"),
        "bow": Output(Estimate, "m", "The largest, that a root off the spin axis drives"),
    },
    assumes=_assumes,
    check=_check,
)
def hanging_spinner(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    gravity_m_per_s2: _Gravity = None,
    string_modes: _Count = 6,
    pivot_damping_n_m_s: _Pivot = 0.0,
) -> Outputs:
    """A rigid body that pivots about its mass centre, below a tether that is pinned at the top.

    The system's tension is that at the top; with none, it is the weight of body and tether.
    Without gravity, and with half the span, this is the antisymmetric motion of a pair in space.
    """
    gravity = gravity_m_per_s2 or 0.0
    case = _hung(tether, end, gravity)
    string, spin = hanging_string(case, string_modes, gravity), case.spin_rad_per_s
    margin, roots = (
        string_margin(case, string),
        labelled_roots(case, string, 0, pivot_damping_n_m_s),
    )
    poles, critical = margin.poles_rad_per_s, body_critical_rad_per_s(margin)
    x_m, y_m, z_m = end.attachment_m or (0.0, 0.0, 0.0)
    problems = system.idealised(replace(end, attachment_m=(0.0, 0.0, z_m)))
    if poles[-1] < max(spin, case.precession_rad_per_s):
        message = f"{string_modes} string modes stop short of the spin; raise 'string_modes'"
        problems += (Problem("truncated", 1, message),)
    onset = min([poles[0], *margin.onsets_rad_per_s(poles[0])])
    limits_hz, margin_kg_m2 = poles[:_SHOWN_LIMITS] / math.tau, margin.quasi_kg_m2(spin)
    names = Axis("mode", tuple(f"lateral {n + 1}" for n in range(len(limits_hz))))
    found = {
        "modes": Modes(as_modes(roots), signed=True),
        "stability": system.stability(margin.is_stable(spin)),
        "quasi_stability": system.stability(margin_kg_m2 > 0),
        "margin": Estimate(margin_kg_m2, "kg m2"),
        "critical_spin": Estimate(critical / math.tau, "Hz"),
        "first_onset": Estimate(onset / math.tau, "Hz"),
        "tether_limits": Estimate(limits_hz, "Hz", axes=(names,)),
        "first_to_fail": Category("body" if critical < poles[0] else "tether", ("body", "tether")),
        "bow": Estimate(_bow_m(case, string_modes, gravity, math.hypot(x_m, y_m)), "m"),
    }
    return {name: replace(each, problems=problems) for name, each in found.items()}


def _bow_m(case: Spinner, count: int, gravity_m_per_s2: float, offset_m: float) -> float:
    """The string's steady shape in spinning axes, with the body held upright."""
    # The string sees a unit tilt on a lever as long as the offset, and no bent root.
    string = hanging_string(replace(case, arm_m=offset_m), count, gravity_m_per_s2)
    stiffness = matrices(case, replace(string, root_angle=np.r_[0, string.root_angle[1:]]))[2].real
    amplitudes = np.linalg.lstsq(stiffness[1:, 1:], -stiffness[1:, 0])[0]
    shapes = np.sin(np.outer(np.linspace(0, math.pi, 20 * count + 1), string.numbers))
    return math.sqrt(2) * float(np.abs(shapes @ amplitudes).max())


@step(
    "hanging-chart",
    role="model",
    outputs=AGAINST_SPIN
    | {
        "margin": Output(Estimate, "", "Spin x tension: that of quasi-stability over A, within ±1"),
        "boundaries": Output(Estimate, "Hz", "Tension x limit: the body's and the string modes'"),
    },
    assumes=_assumes,
    check=_check,
)
def hanging_chart(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    spins_hz: SpinRange,
    tensions_n: Annotated[
        tuple[float, float], Param("Lowest and highest at the top", "N", above=0)
    ],
    points: system.Points = 101,
    gravity_m_per_s2: _Gravity = None,
    string_modes: _Count = 6,
    pivot_damping_n_m_s: _Pivot = 0.0,
    shown: Shown = 2,
) -> Outputs:
    """The stability of `hanging-spinner` over spin and tension, and its modes against spin."""
    gravity, problems = gravity_m_per_s2 or 0.0, system.idealised(end)
    spins, pulls = (
        spread("spin", spins_hz, points, "Hz"),
        spread("tension", tensions_n, points, "N"),
    )
    margins, limits = [], []
    for pull_n in pulls.ticks:
        each = _hung(replace(tether, tension_n=float(pull_n)), end, gravity)
        margin = string_margin(each, hanging_string(each, string_modes, gravity))
        margins.append(margin.quasi_kg_m2(math.tau * np.array(spins.ticks)))
        limits.append([body_critical_rad_per_s(margin), *margin.poles_rad_per_s[:_SHOWN_LIMITS]])
    names = Axis("limit", ("body", *(f"lateral {n}" for n in range(1, len(limits[0])))))
    case = _hung(tether, end, gravity)
    string, shares = hanging_string(case, string_modes, gravity), np.transpose(margins)
    return {
        **against_spin(
            lambda spin: labelled_roots(case.at(spin), string, 0, pivot_damping_n_m_s),
            spins,
            shown,
            problems,
        ),
        "margin": Estimate(
            (shares / case.transverse_kg_m2).clip(-1, 1), axes=(spins, pulls), problems=problems
        ),
        "boundaries": Estimate(
            np.divide(limits, math.tau), "Hz", axes=(pulls, names), problems=problems
        ),
    }
