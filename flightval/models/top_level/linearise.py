"""The kernel's equations, linearised by central differences about a steady spin along z.

Coordinates are chosen so that each has a name: the tether's own modes, the distance between the
mass centres, the tilts, and the booms' patterns. What turns as a vector comes in pairs (x, y).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from flightval.models.top_level import layout as at
from flightval.models.top_level.machine import Machine
from flightval.models.top_level.start import Launch


@dataclass(frozen=True)
class Group:
    """One coordinate, or a pair. `push` moves a state by it, and `read` finds its value."""

    labels: tuple[str, ...]  # of its modes: one, or for a pair the higher whirl first
    mass: float
    push: np.ndarray
    read: np.ndarray
    number: int = 0  # of a mode of the tether
    frames: tuple[float, float] = (0.0, 0.0)  # the spin of the axes of its place, and its speed
    mirrored: int = 0  # for a body's: its sign in the mirror image
    by_size: bool = False  # its labels go by the size of the frequency, whatever the sense


def _tether(launch: Launch) -> Iterator[Group]:
    from scipy.linalg import eigh

    case = launch.case
    mesh, places, blank = case.mesh, case.places, np.zeros((3, case.places.speeds))
    every = np.eye(mesh.vectors)[:, :, None]

    def gram(basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
        values = mesh.at(basis, every)[..., 0]
        return np.einsum("ieq,jeq,q->ij", values, values, weights, optimize=True)

    mass, stiffness = (
        gram(mesh.load.values, mesh.load.weights),
        gram(mesh.stress.slopes, mesh.stress.weights),
    )
    ends = [0, mesh.vectors - mesh.stride]
    inner = np.delete(np.arange(mesh.vectors), ends)
    shapes = np.zeros((mesh.vectors, inner.size))
    if inner.size:
        shapes[inner] = eigh(stiffness[np.ix_(inner, inner)], mass[np.ix_(inner, inner)])[1]
    from_chord = np.eye(mesh.vectors)
    from_chord[:, ends] -= np.hstack([mesh.level - mesh.line, mesh.line])
    tether_kg = case.rope[0] * case.rope[1]
    for n, (shape, weights) in enumerate(
        zip(shapes.T, shapes.T @ mass @ from_chord, strict=True), 1
    ):
        push, read = blank.copy(), blank.copy()
        for i in range(3):
            push[i, places.vectors[:, i]], read[i, places.vectors[:, i]] = shape, weights
        yield Group(
            (f"lateral {n} forward", f"lateral {n} backward"), tether_kg, push[:2], read[:2], n
        )
        yield Group((f"wave {n}",), tether_kg, push[2:], read[2:], n)
    free = [end for end in range(2) if not case.ends[end].held]
    if free:
        push, read = blank.copy(), blank.copy()
        for end in free:
            read[:, places.turn[end] + 3 :][:, :3] = (2 * end - 1) * np.eye(3)
        push[:, places.turn[free[0]] + 3 :][:, :3] = np.eye(3)
        reduced_kg = 1 / sum(1 / (launch.solids[end].mass_kg + tether_kg / 3) for end in free)
        yield Group(("swing forward", "swing backward"), reduced_kg, push[:2], read[:2])
        yield Group(("bounce",), reduced_kg, push[2:], read[2:])
    if case.reeling:
        radius_m, inertia = launch.reel.at(case.rope[0])
        row = np.eye(1, places.speeds, places.reel)
        yield Group(("spool",), float(inertia / radius_m**2) + tether_kg / 3, row, row)


def _body(launch: Launch, end: int) -> Iterator[Group]:
    case, solid = launch.case, launch.solids[end]
    places, how, spin = case.places, case.ends[end], math.tau * (case.bodies[end].spin_hz or 0)
    if case.rigid[end] and how.support != "fixed":
        rows, inertia = np.eye(3, places.speeds, places.turn[end]), solid.inertia_kg_m2
        yield Group(("nutation", "spin"), inertia[0, 0], rows[:2], rows[:2], 0, (0, spin), -1)
        if not how.hold_spin:
            yield Group(("",), inertia[2, 2], rows[2:], rows[2:], mirrored=1)
    if not (booms := solid.booms):
        return
    count = len(booms.outward)
    # The other patterns leave the body alone, and are those of a clamped boom.
    patterns = np.ones((1, count)), booms.outward.T[: 2 if count > 2 else 1]
    for mode, plane, harmonic in np.ndindex(case.boom_modes, 2, 2):
        if harmonic and not plane and how.held:  # nor does sway move a held body
            continue
        rows = np.zeros((len(patterns[harmonic]), places.speeds))
        own = places.flexures[end] + 2 * (case.boom_modes * np.arange(count) + mode) + plane
        rows[:, own] = patterns[harmonic] / np.linalg.norm(patterns[harmonic][0])
        name = f"boom {mode + 1}" + [[" twist", " sway"], ["", " see-saw"]][plane][harmonic]
        labels = (name,) if len(rows) == 1 else (f"{name} upper", f"{name} lower")
        if labels[0] == "boom 1 see-saw upper":
            labels = ("boom upper", "boom lower")
        yield Group(labels, booms.mass_kg, rows, rows, 0, (spin, spin), 1 - 2 * plane, True)


def _renamed(group: Group, prefix: str) -> Group:
    return replace(group, labels=tuple(label and f"{prefix} {label}" for label in group.labels))


def groups(launch: Launch, own: int, twins: bool) -> list[Group]:
    """All coordinates. Those of the body `own`, or symmetric ones of twins, have plain names."""
    found, mine, other = (
        list(_tether(launch)),
        list(_body(launch, own)),
        list(_body(launch, 1 - own)),
    )
    if not twins:
        return found + mine + [_renamed(each, launch.case.names[1 - own]) for each in other]
    for a, b in zip(mine, other, strict=True):
        for sign in (1, -1):
            rows = (a.push + sign * a.mirrored * b.push) / math.sqrt(2)
            both = replace(a, push=rows, read=rows)
            found.append(both if sign > 0 else _renamed(both, "antisymmetric"))
    return found


def jacobian(launch: Launch, parts: list[Group], frame_rad_per_s: float) -> np.ndarray:
    """Of places and then speeds, in axes that spin at that rate."""
    case, machine = launch.case, Machine(launch)
    places, state = case.places, machine.state
    speeds, attitudes = slice(places.speeds, places.extras), places.extras + at.ATTITUDES
    push, read = (np.vstack([getattr(each, name) for each in parts]) for name in ("push", "read"))
    count = len(push)
    # Small enough that no part goes slack, and as large as that allows, for rounding's sake.
    strain = launch.reel_tension_n / case.rope[2]
    size = min(1e-5, 1e-4 * strain * case.rope[0] / case.mesh.vectors)

    def response(column: int, amount: float) -> tuple[np.ndarray, np.ndarray]:
        state[:] = launch.state
        state[places.speeds * (column >= count) :][: places.speeds] += amount * push[column % count]
        tilts = [state[turn : turn + 3].copy() for turn in places.turn]
        for end, tilt in enumerate(tilts):
            state[attitudes + 4 * end + 1 :][:3] = tilt / 2
        slope = machine.slope()  # which also puts the end nodes on the bodies
        for turn, tilt in zip(places.turn, tilts, strict=True):
            state[turn : turn + 3] = tilt
        return np.r_[read @ state[: places.speeds], read @ state[speeds]], read @ slope[speeds]

    moved, answered = np.empty((2 * count, 2 * count)), np.empty((2 * count, count))
    for column in range(2 * count):
        amount = size if column < count else size / (case.tether.axial_damping_s + 1e-2)
        (a, fa), (b, fb) = response(column, amount), response(column, -amount)
        moved[column], answered[column] = (a - b) / amount, (fa - fb) / amount
    matrix = np.vstack([np.eye(count, 2 * count, count), np.linalg.solve(moved, answered).T])
    start = 0
    for group in parts:
        for shift, spin in zip((0, count), group.frames, strict=True):
            if len(group.push) == 2:
                x = start + shift
                matrix[x, x + 1] -= spin - frame_rad_per_s
                matrix[x + 1, x] += spin - frame_rad_per_s
        start += len(group.push)
    return matrix
