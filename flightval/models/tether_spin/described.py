"""From the study's [system] to a spinner: what these models need, and what they leave out."""

import math
from typing import Annotated, Any

from flightval.core.errors import InputError, Problem
from flightval.core.steps import Configured, FromSystem, Param, parameters
from flightval.core.values import Category
from flightval.models.system import Body, Tether, root_stiffness_n_m_per_rad
from flightval.models.tether_spin.spinner import Boom, Spinner

MOST_MODES = 200

TetherTable = Annotated[Tether, FromSystem("tether")]
BodyTable = Annotated[Body, FromSystem("body.{body}")]
BodyName = Annotated[str, Param("The body, by its name in [system.body]")]
Rigid = Annotated[bool, Param("Treat its booms as rigid")]
OddModes = Annotated[
    int | None,
    Param(
        "How many odd string modes; by default, up to twice the body's precession rate",
        at_least=1,
        at_most=MOST_MODES,
    ),
]
Points = Annotated[int, Param("Points along each axis", at_least=2, at_most=1000)]

STILL = ("constant length", "no drag", "no current", "fixed mass centres", "few tether modes")
MIRRORED = (*STILL, "no gravity", "mirror symmetry", "quasi-static stretch")
LINEAR = ("small motion", "constant spin", "constant tension", "axisymmetric body")

_SOFTENED = 0.1


def stability(is_stable: bool | None, problems: tuple[Problem, ...] = ()) -> Category:
    """None is undecided."""
    outcome = None if is_stable is None else "stable" if is_stable else "unstable"
    return Category(outcome, ("stable", "unstable"), problems=problems)


def need(table: Any, place: str, *keys: str) -> None:
    """Refuse a table of [system] that lacks one of these keys."""
    owner: Any = type(table)
    for each in parameters(owner):
        if each.key in keys and getattr(table, each.name) is None:
            raise InputError(f"it needs {each.key!r} in [system.{place}]; add it")


def check_described(arguments: Configured) -> None:
    """Refuse a system that does not describe a spinner."""
    end, place = arguments["end"], f"body.{arguments['body']}"
    need(arguments["tether"], "tether", "length", "line_density", "tension")
    need(end, place, "inertia", "attachment", "spin")
    if end.booms is not None and not arguments.get("rigid", True):
        need(end.booms, f"{place}.booms", "length", "line_density", "bending_stiffness")


def check_axisymmetric(arguments: Configured) -> None:
    """As `check_described`, for a model that cannot bend a single pair of booms."""
    check_described(arguments)
    booms = arguments["end"].booms
    if booms is not None and booms.count == 2 and not arguments.get("rigid", True):
        raise InputError(
            "two booms are not axisymmetric; set rigid = true, or use the step 'coning'"
        )


def check_spinning(arguments: Configured) -> None:
    """As `check_axisymmetric`, for a model whose tether spins with the body."""
    check_axisymmetric(arguments)
    if arguments["tether"].despun:
        raise InputError(
            "this model is for a spinning tether; remove system.tether.despun, "
            "or use 'whirl-modes' or 'coning'"
        )


def as_configured(*always: str) -> Any:
    """For a step's `assumes`: these, and whatever the system leaves out."""

    def assumes(arguments: Configured) -> list[str]:
        end = arguments["end"]
        rigid = end.booms is None or arguments.get("rigid", True)
        dampers = [end.root and end.root.damping_s, not rigid and end.booms.damping_s]
        dampers += [arguments.get(name) for name in ("drag_n_s_per_m2", "pivot_damping_n_m_s")]
        dampers += ["constant tension" not in always and arguments["tether"].axial_damping_s]
        found = [*always, "rigid bodies" if rigid else "one boom mode"]
        found += ["no root bending"] * (end.root is None) + ["no damping"] * (not any(dampers))
        return [name for name in found if name != "no drag" or not arguments.get("drag_n_s_per_m2")]

    return assumes


def spinner(tether: Any, end: Any, rigid: bool) -> Spinner:
    """Of tables that `check_described` has passed."""
    if not tether.tension_n:
        raise InputError("a slack tether has no modes; give system.tether.tension above 0 N")
    if not end.spin_hz:
        raise InputError("the body does not spin; give it a spin other than 0 Hz")
    boom, booms = None, end.booms
    if booms is not None and not rigid:
        sizes = booms.length_m, booms.line_density_kg_per_m, booms.bending_stiffness_n_m2
        boom = Boom(*sizes, booms.root_radius_m, booms.damping_s, booms.count)
        own_kg_m2, (x, y, z) = 2 * boom.transverse_kg_m2, end.inertia_kg_m2
        if own_kg_m2 >= min(z, y if boom.count == 2 else 2 * min(x, y)):
            raise InputError(
                f"the booms alone have a spin inertia of {own_kg_m2:.4g} kg m2; "
                "include them in the body's inertia"
            )
    wheel_n_m_s = end.wheel_momentum_n_m_s and (
        end.wheel_momentum_n_m_s * end.wheel_axis[2] / (math.hypot(*end.wheel_axis) or 1.0)
    )
    return Spinner(
        (end.inertia_kg_m2[0] + end.inertia_kg_m2[1]) / 2,
        end.inertia_kg_m2[2],
        abs(end.attachment_m[2]),
        math.tau * abs(end.spin_hz),
        tether.tension_n,
        tether.length_m,
        tether.line_density_kg_per_m,
        root_stiffness_n_m_per_rad(end.root, tether),
        end.root.damping_s if end.root else 0.0,
        math.copysign(1, end.spin_hz) * wheel_n_m_s,
        tether.despun,
        boom,
    )


def idealised(end: Any, axisymmetric: bool = True) -> tuple[Problem, ...]:
    """What the system says of a body, and a model of a spinner cannot use."""
    lopsided = not math.isclose(*end.inertia_kg_m2[:2])
    found = {
        "the mean of the two transverse inertias stands for both": axisymmetric and lopsided,
        "the tether's root is taken to lie on the spin axis": axisymmetric
        and any(end.attachment_m[:2]),
        "the products of inertia are left out": any(end.products_kg_m2),
        "only the wheel's momentum along the spin axis is kept": end.wheel_momentum_n_m_s
        and any(end.wheel_axis[:2]),
    }
    return tuple(Problem("idealised", 1, message) for message, holds in found.items() if holds)


def odd_modes(case: Spinner, asked: int | None) -> tuple[int, tuple[Problem, ...]]:
    """How many odd string modes to keep, and what is wrong with so few modes."""
    needed, problems = case.modes_needed(), []
    count = asked or min(needed, MOST_MODES)
    if 2 * count < needed:
        message = (
            f"{count} odd string modes stop short of the body's precession rate, so a resonance "
            f"can be missed; {needed} would reach twice that rate"
        )
        problems.append(Problem("truncated", 1, message))
    if (softer := 4 * case.root_factor * count) > _SOFTENED:
        message = (
            f"a string carries no end moment, so {count} modes soften the root by a factor of "
            f"{1 + softer:.3g}; the result depends on their number"
        )
        problems.append(Problem("soft root", 1, message))
    if case.boom and case.spin_rad_per_s**2 > case.boom.rest_rad2_per_s2:
        message = (
            "the spin exceeds the booms' own frequency, where one shape makes them too stiff and "
            "the body too stable; check with 'top-level-modes'"
        )
        problems.append(Problem("soft booms", 1, message))
    return count, tuple(problems)
