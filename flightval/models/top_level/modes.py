"""The step `top-level-modes`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np

from flightval.core.errors import InputError, Problem, located
from flightval.core.steps import Configured, FromSystem, Output, Outputs, Param, step
from flightval.core.values import Estimate, Mode, Modes
from flightval.models.system import Body, Environment, Spool, Tether
from flightval.models.top_level.case import Case
from flightval.models.top_level.checks import check
from flightval.models.top_level.linearise import Group, groups, jacobian
from flightval.models.top_level.mesh import mesh_of
from flightval.models.top_level.settings import ZERO, End
from flightval.models.top_level.start import launch
from flightval.models.top_level.step import BoomModes, Element, RootModes, Without

_ROUNDING = 1e-9  # of the fastest root: a smaller real part is not told from zero


@dataclass(frozen=True)
class Hold:
    """What holds one body in the steady spin."""

    support: Annotated[
        Literal["pulled", "free", "pivoted", "fixed"], Param("As in the step 'top-level'")
    ] = "pulled"
    hold_spin: Annotated[bool, Param("Whether a motor keeps its rate about z")] = False


_PULLED = Hold()


def _case(given: Configured) -> Case:
    holds = (given.get(side, _PULLED) for side in ("first", "second"))
    case = Case.of(
        given["tether"],
        given["bodies"],
        mesh_of(given["elements"], given.get("element", "cubic") == "cubic"),
        given.get("without", ()),
        spool=given.get("spool"),
        ends=tuple(End(each.support, hold_spin=each.hold_spin) for each in holds),
        root_modes=given["root_modes"],
        boom_modes=given["boom_modes"],
    )
    gravity = None if "gravity" in given.get("without", ()) else given.get("gravity_m_per_s2")
    case = replace(
        case,
        tether=replace(case.tether, current_a=0.0),
        environment=Environment(uniform_gravity_m_per_s2=gravity),
    )
    check(case)
    with located("frame_of"):
        case.end_of(given.get("frame_of") or case.names[0])
    return case


def _check(given: Configured) -> None:
    _case(given)


def _assumes(given: Configured) -> Iterator[str]:
    yield from ("small motion", *_case(given).assumptions())


def _steady(case: Case, own: int) -> tuple[Case, tuple[Problem, ...]]:
    """The nearest case that has a steady spin, and what had to be changed."""
    bodies, problems = [], []
    for name, body in zip(case.names, case.bodies, strict=True):
        wheel = (
            np.divide(body.wheel_axis, np.linalg.norm(body.wheel_axis)) * body.wheel_momentum_n_m_s
        )
        attachment = body.attachment_m or ZERO
        if any((*attachment[:2], *wheel[:2], *body.products_kg_m2[1:])):
            message = f"body {name!r} is balanced about z here: what lies off that axis is left out"
            problems.append(Problem("balanced", 1, message))
        body = replace(
            body,
            attachment_m=(0.0, 0.0, attachment[2]),
            products_kg_m2=(body.products_kg_m2[0], 0.0, 0.0),
            wheel_momentum_n_m_s=wheel[2],
            wheel_axis=(0.0, 0.0, 1.0),
        )
        axes_hz = (case.bodies[own].spin_hz or 0) * case.rigid[own]
        if body.inertia_kg_m2 and (body.spin_hz or 0) != axes_hz:
            a, b, c = body.inertia_kg_m2
            if body.booms and body.booms.count == 2:
                raise InputError(
                    f"{name!r} has two booms and spins at another rate than the axes, so "
                    f'nothing is steady; set frame_of = "{name}", give both one spin, or add '
                    'without = ["booms"]'
                )
            if a != b or body.products_kg_m2[0]:
                message = (
                    f"body {name!r} spins at its own rate, so its x and y inertias are averaged"
                )
                problems.append(Problem("averaged", 1, message))
            body = replace(body, inertia_kg_m2=((a + b) / 2, (a + b) / 2, c), products_kg_m2=ZERO)
        bodies.append(body)
    return replace(case, bodies=(bodies[0], bodies[1])), tuple(problems)


def _twins(case: Case) -> bool:
    first, second = case.bodies
    mirrored = replace(second, attachment_m=(0.0, 0.0, -(second.attachment_m or ZERO)[2]))
    supports = [(end.support, end.hold_spin) for end in case.ends]
    lopsided = case.environment.uniform_gravity_m_per_s2 or case.reeling
    return first == mirrored and supports[0] == supports[1] and not lopsided


def _labelled(parts: list[Group], matrix: np.ndarray) -> Iterator[tuple[Group, str, complex]]:
    """Each mode goes to the coordinate that holds most of its energy. A whirl has a sense."""
    from scipy.optimize import linear_sum_assignment

    count = len(matrix) // 2
    owner = np.repeat(np.arange(len(parts)), [len(each.push) for each in parts])
    # The angle of a spin is left out, as nothing depends on it.
    kept = np.r_[[parts[i].labels != ("",) for i in owner], np.ones(count, bool)]
    roots, some = np.linalg.eig(matrix[np.ix_(kept, kept)])
    noise = _ROUNDING * np.abs(roots).max()
    vectors = np.zeros((2 * count, roots.size), complex)
    vectors[kept] = some
    shapes = np.where(
        kept[:count, None], vectors[:count], vectors[count:] / (np.abs(roots) + noise)
    )
    energy = np.zeros((len(parts), roots.size))
    np.add.at(energy, owner, np.abs(shapes) ** 2)
    energy *= [[each.mass] for each in parts]
    slots = np.tile(owner, 2)[kept]
    _, chosen = linear_sum_assignment((energy / energy.sum(0))[slots], maximize=True)
    for index, group in enumerate(parts):
        found, (x, *y) = [], shapes[owner == index]
        for k in chosen[slots == index]:
            root = complex(roots[k].real * (abs(roots[k].real) > 1e-3 * noise), roots[k].imag)
            if abs(root.imag) <= noise:
                found += [complex(root.real)] * bool(root.real > noise)  # the rest creep back
            elif root.imag > 0:
                backward = y and abs(x[k] + 1j * y[0][k]) < abs(x[k] - 1j * y[0][k])
                found.append(root.conjugate() if backward else root)
        found.sort(key=lambda root: -abs(root.imag) if group.by_size else -root.imag)
        for rank, root in enumerate(found):
            label = group.labels[min(rank, len(group.labels) - 1)]
            if label:
                yield group, label + "'" * max(0, rank + 1 - len(group.labels)), root


@step(
    "top-level-modes",
    role="top-level model",
    outputs={
        "modes": Output(Modes, None, "As the body `frame_of` sees them; positive is about +z"),
        "inertial_modes": Output(Modes, None, "The same from outside", "inertial"),
        "growth": Output(Estimate, "1/s", "Of the fastest-growing of those; negative if all decay"),
    },
    assumes=_assumes,
    check=_check,
)
def top_level_modes(
    tether: Annotated[Tether, FromSystem("tether")],
    bodies: Annotated[dict[str, Body], FromSystem("body")],
    *,
    spool: Annotated[Spool | None, FromSystem("spool")] = None,
    gravity_m_per_s2: Annotated[float | None, FromSystem("environment.uniform_gravity")] = None,
    first: Annotated[Hold, Param("What holds the first body")] = _PULLED,
    second: Annotated[Hold, Param("And the second")] = _PULLED,
    frame_of: Annotated[
        str | None, Param("Whose spin the axes have; by default the first's")
    ] = None,
    count: Annotated[int, Param("Of the tether's modes of each kind", at_least=0, at_most=100)] = 3,
    without: Without = (),
    element: Element = "cubic",
    elements: Annotated[int, Param("How many", at_least=1, at_most=128, resolution=True)] = 8,
    root_modes: RootModes = 0,
    boom_modes: BoomModes = 2,
) -> Outputs:
    """The small motions of the top-level model about a steady spin round the straight tether.

    The tether lies along z, away from the Earth or hanging in uniform gravity. Each mode is named
    by where most of its energy lies. One that is overdamped is not listed.
    """
    case = _case(locals())
    own = case.end_of(frame_of or case.names[0])
    case, problems = _steady(case, own)
    start = launch(case, {})
    heights = start.state[case.places.vectors[:: case.mesh.stride, 2]]
    least = np.diff(heights).min() * elements / case.rope[0]
    if least <= start.law.stretch(np.zeros(1))[0] * (1 + 1e-12):
        raise InputError(
            "the tether is not taut all along in this steady state, and so has no modes; raise "
            "system.tether.tension, or pull or hold both bodies"
        )
    if count > (held := case.mesh.vectors - 2):
        problems += (Problem("coarse mesh", count - held, "modes asked for need more elements"),)
    spin_hz = (case.bodies[own].spin_hz or 0.0) * case.rigid[own]
    parts = groups(start, own, _twins(case))
    turning, fixed = [], []
    for group, label, root in _labelled(parts, jacobian(start, parts, math.tau * spin_hz)):
        if group.number <= count:
            flags = ("unstable",) * (root.real > 0)
            mode = Mode(root.imag / math.tau, label=label, decay_per_s=0.0 - root.real, flags=flags)
            turning.append(mode)
            whirls = len(group.push) == 2
            fixed.append(replace(mode, frequency_hz=mode.frequency_hz + whirls * spin_hz))
    if not turning:
        raise InputError(
            "nothing is free to oscillate; raise 'count' and 'elements', or free a body"
        )
    return {
        "modes": Modes(tuple(turning), signed=True, problems=problems),
        "inertial_modes": Modes(tuple(fixed), frame="inertial", signed=True, problems=problems),
        "growth": Estimate(
            0.0 - min(m.decay_per_s or 0.0 for m in turning), "1/s", problems=problems
        ),
    }
