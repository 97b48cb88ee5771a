"""Steps: closed-form stability of a spinner on a tether, and what would make it stable."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Category, Estimate
from flightval.models.tether_spin import described as system
from flightval.models.tether_spin import margins
from flightval.models.tether_spin.linear import SpinRange, spread
from flightval.models.tether_spin.spinner import Spinner
from flightval.models.tether_spin.whirl import labelled_roots, mirrored_string

_ASSUMES = system.as_configured(*system.MIRRORED, *system.LINEAR)
_FAST_RAD_PER_S = 1e9


def _has_closed_form(arguments: Configured) -> None:
    system.check_axisymmetric(arguments)
    if arguments["tether"].despun and arguments["end"].booms and not arguments["rigid"]:
        raise InputError(
            "a de-spun tether with flexible booms has no closed form; use the step 'whirl-modes'"
        )


@step(
    "spin-stability",
    role="model",
    outputs={
        "stability": Output(Category, doc="Of body and tether, in the long run"),
        "quasi_stability": Output(Category, doc="Of the body, in the short term"),
        "margin": Output(Estimate, "kg m2", "Of quasi-stability: C − A for a free rigid body"),
        "tether_limit": Output(Estimate, "Hz", "The spin above which the tether slowly bows out"),
        "critical_spin": Output(Estimate, "Hz", "Of the body, without the tether's modes"),
    },
    assumes=_ASSUMES,
    check=_has_closed_form,
)
def spin_stability(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    rigid: system.Rigid = False,
    string_modes: system.OddModes = None,
) -> Outputs:
    """Tyc's closed-form conditions for a stable spin, which hold for any amount of damping.

    A long tether passes its limit at a very slow spin, but then takes days to bow out. The body's
    fate in the short term is its quasi-stability. A limit that is never reached is infinite.
    """
    case = system.spinner(tether, end, rigid)
    count, problems = system.odd_modes(case, string_modes)
    problems += system.idealised(end)
    if case.despun:
        stable = True if case.arm_m or case.root_n_m else None
        quasi, margin_kg_m2, limit, critical = stable, math.inf, math.inf, math.inf
    else:
        margin = margins.mirrored_margin(case, count)
        stable, limit = margin.is_stable(case.spin_rad_per_s), margin.poles_rad_per_s[0]
        margin_kg_m2 = margin.quasi_kg_m2(case.spin_rad_per_s)
        quasi, critical = margin_kg_m2 > 0, margins.short_critical_rad_per_s(case)
    return {
        "stability": system.stability(stable, problems),
        "quasi_stability": system.stability(quasi, problems),
        "margin": Estimate(margin_kg_m2, "kg m2", problems=problems),
        "tether_limit": Estimate(limit / math.tau, "Hz", problems=problems),
        "critical_spin": Estimate(critical / math.tau, "Hz", problems=problems),
    }


@step(
    "spin-stability-chart",
    role="model",
    outputs={"margin": Output(Estimate, "", "Spin x C/A: the margin over A, within ±1")},
    assumes=_ASSUMES,
    check=system.check_spinning,
)
def spin_stability_chart(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    spins_hz: SpinRange,
    ratios: Annotated[tuple[float, float], Param("Lowest and highest C/A", above=0, at_most=2)],
    points: system.Points = 101,
    rigid: system.Rigid = False,
) -> Outputs:
    """The design rule over spin and inertia ratio, with A held. It is stable above zero.

    The narrow spike of instability below each string mode is left out.
    """
    case = system.spinner(tether, end, rigid)
    axes = spread("spin", spins_hz, points, "Hz"), spread("C/A", ratios, points)
    level = replace(case, axial_kg_m2=0.0)
    without = [margins.short_margin_kg_m2(level.at(math.tau * float(f))) for f in axes[0].ticks]
    margin = np.add.outer(np.divide(without, case.transverse_kg_m2), axes[1].ticks)
    return {"margin": Estimate(margin.clip(-1, 1), axes=axes, problems=system.idealised(end))}


def _least(excess: Callable[[float], float], grid: np.ndarray) -> float:
    """The least value at which `excess` is not negative."""
    lack = np.vectorize(lambda each: -excess(each), otypes=[float])
    return next(iter(margins.falls_through_zero(lack, grid)), math.inf)


def _boom_lengths_m(case: Spinner) -> dict[str, float]:
    if case.boom is None:
        return dict.fromkeys(("boom", "major_axis_boom", "any_spin_boom"), math.nan)

    def major(each: Spinner) -> float:
        return each.axial_kg_m2 - each.transverse_kg_m2

    def at_any_spin(each: Spinner) -> float:
        return margins.short_margin_kg_m2(each.at(_FAST_RAD_PER_S))

    def shortest(rule: Callable[[Spinner], float]) -> float:
        return _least(lambda length_m: rule(case.with_booms(length_m)), grid_m)

    grid_m = case.boom.length_m * np.geomspace(1e-3, 1e3, 200)
    return {
        "boom": shortest(margins.short_margin_kg_m2),
        "major_axis_boom": shortest(major),
        "any_spin_boom": shortest(at_any_spin),
    }


def _despun_damping_s(case: Spinner, count: int) -> float:
    if not case.root_n_m:
        return math.nan
    string = mirrored_string(case, count)

    def decay_per_s(damping_s: float) -> float:
        trial = replace(case, despun=True, root_damping_s=damping_s)
        return -labelled_roots(trial, string)["nutation"].real

    return _least(decay_per_s, np.geomspace(1e-4, 1e3, 15))


@step(
    "spin-design",
    role="model",
    outputs={
        "tension": Output(Estimate, "N", "The least that is stable at this spin"),
        "wheel_momentum": Output(Estimate, "N m s", "Or the least along the spin"),
        "boom": Output(Estimate, "m", "Or the shortest boom"),
        "major_axis_boom": Output(Estimate, "m", "The shortest that makes C exceed A"),
        "any_spin_boom": Output(Estimate, "m", "The shortest that is stable at a very fast spin"),
        "despun_damping": Output(
            Estimate, "s", "The least root damping that stops nutation, were the tether de-spun"
        ),
    },
    assumes=_ASSUMES,
    check=system.check_spinning,
)
def spin_design(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    rigid: system.Rigid = False,
    string_modes: system.OddModes = None,
) -> Outputs:
    """What would make a spinner quasi-stable, changing one thing at a time.

    Zero means that none is needed, infinity that none is enough, and NaN that the body has no
    such part. Booms change the inertias as they grow.
    """
    case = system.spinner(tether, end, rigid)
    count, problems = system.odd_modes(case, string_modes)
    spin, margin_kg_m2 = case.spin_rad_per_s, margins.short_margin_kg_m2(case)
    pull_n_m = max(0.0, case.tension_n * case.arm_m - margin_kg_m2 * spin**2)
    found = {
        "tension": (pull_n_m / case.arm_m if case.arm_m else pull_n_m and math.inf, "N"),
        "wheel_momentum": (max(0.0, case.wheel_n_m_s - margin_kg_m2 * spin), "N m s"),
        "despun_damping": (_despun_damping_s(case, count), "s"),
    }
    found |= {name: (length_m, "m") for name, length_m in _boom_lengths_m(case).items()}
    problems += system.idealised(end)
    return {name: Estimate(*each, problems=problems) for name, each in found.items()}
