"""One case of the top-level model: [system] and the step's tables, checked and put in order."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from flightval.core.clock import Clock, Instant
from flightval.core.errors import InputError, located, unknown
from flightval.core.steps import parameters
from flightval.models import pair
from flightval.models.system import Arc, Body, Environment, Orbit, Site, Spool, Tether
from flightval.models.top_level.control import Controller
from flightval.models.top_level.layout import vector_place
from flightval.models.top_level.mesh import Mesh
from flightval.models.top_level.settings import ZERO, Chord, Cut, End, Payout, Start, Thrust, TipOff

SIDES = ("first", "second")


@dataclass(frozen=True)
class Places:
    """Where things lie in the state; see `layout`. Pairs are for the first body and the second."""

    vectors: np.ndarray  # the places of a shape: vectors x 3
    turn: tuple[int, int]
    node: tuple[int, int]
    force: tuple[int, int]
    reel: int
    flexures: tuple[int, int, int]  # the last is where they end
    total: int

    @property
    def speeds(self) -> int:
        """From a coordinate to its speed."""
        return self.flexures[2]

    @property
    def extras(self) -> int:
        """Where the states of first order start."""
        return 2 * self.speeds


def need(table: Any, name: str, place: str) -> float:
    """A key that [system] may leave out, but this case may not."""
    value = getattr(table, name, None)
    if value is None:
        key = next(each.key for each in parameters(table.__class__) if each.name == name)
        raise InputError(f"it needs {key!r} in [system.{place}]; add it")
    return value


@dataclass(frozen=True)
class Case:
    """Before a run its numbers may be unknown, so only `check_numbers` does arithmetic on them."""

    tether: Tether
    names: tuple[str, str]
    bodies: tuple[Body, Body]
    mesh: Mesh
    spool: Spool = field(default_factory=Spool)
    orbit: Orbit | None = None
    arc: Arc | None = None
    site: Site = field(default_factory=Site)
    environment: Environment = field(default_factory=Environment)
    start: Start = field(default_factory=Start)
    ends: tuple[End, End] = (End(), End())
    payout: Payout | None = None
    tip_offs: tuple[TipOff, ...] = ()
    thrusts: tuple[Thrust, ...] = ()
    jam_s: float | None = None
    cut: Cut | None = None
    chord: Chord | None = None
    controller: Controller = field(default_factory=Controller)
    root_modes: int = 0
    boom_modes: int = 2
    start_s: float = 0.0
    clock_name: str = ""

    @classmethod
    def of(
        cls,
        tether: Tether,
        bodies: dict[str, Body],
        mesh: Mesh,
        without: tuple[str, ...],
        **rest: object,
    ) -> "Case":
        """With the bodies in order, and the effects in `without` taken away."""
        weighed = {name: name for name, body in bodies.items() if body.mass_kg is not None}
        names = pair.in_order(weighed, tether.ends)
        given = {name: value for name, value in rest.items() if value is not None}
        case = cls(tether, names, (bodies[names[0]], bodies[names[1]]), mesh, **given)  # type: ignore[arg-type]
        for effect in without:
            case = case._without(effect)
        return case

    def _without(self, effect: str) -> "Case":
        def body(each: Body) -> Body:
            if effect == "attitude":
                bare = dict.fromkeys(("inertia_kg_m2", "attachment_m", "booms", "root", "spin_hz"))
                return replace(each, **bare, wheel_momentum_n_m_s=0.0)  # type: ignore[arg-type]
            if effect == "damping":
                root = each.root and replace(each.root, damping_s=0.0)
                return replace(
                    each, root=root, booms=each.booms and replace(each.booms, damping_s=0.0)
                )
            key = {"booms": "booms", "root bending": "root"}.get(effect)
            return replace(each, **{key: None}) if key else each  # type: ignore[arg-type]

        changes: dict[str, dict[str, dict]] = {
            "damping": {
                "tether": {"axial_damping_s": 0.0},
                "spool": {"locked_damping_n_s_per_m": None},
            },
            "helix": {"tether": {"helix": None}},
            "current": {"tether": {"current_a": 0.0}},
            "drag": {"environment": {"air": None}},
            "harmonics": {"environment": {"zonal_degree": 0}},
            "gravity": {
                "environment": {
                    "uniform_gravity_m_per_s2": None,
                    "air": None,
                    "magnetic_field": None,
                },
                "tether": {"current_a": 0.0},
            },
        }
        parts = {
            name: replace(getattr(self, name), **new)
            for name, new in changes.get(effect, {}).items()
        }
        if effect == "gravity":
            parts |= {"orbit": None, "arc": None}
        if effect == "attitude":
            parts |= {
                "ends": tuple(
                    replace(each, tilt_rad=ZERO, rate_rad_per_s=ZERO) for each in self.ends
                ),
                "tip_offs": tuple(replace(each, rate_rad_per_s=ZERO) for each in self.tip_offs),
                "thrusts": tuple(replace(each, torque_n_m=ZERO) for each in self.thrusts),
            }
        return replace(self, bodies=(body(self.bodies[0]), body(self.bodies[1])), **parts)

    @property
    def in_orbit(self) -> bool:
        """Whether the Earth attracts, as on an arc too."""
        return self.orbit is not None or self.arc is not None

    @property
    def rigid(self) -> tuple[bool, bool]:
        """Which bodies have an attitude."""
        return self.bodies[0].inertia_kg_m2 is not None, self.bodies[1].inertia_kg_m2 is not None

    @property
    def reeling(self) -> bool:
        """Whether the length can change, if only by the give of a locked spool."""
        return self.payout is not None or self.spool.locked_stiffness_n_per_m is not None

    @property
    def spool_end(self) -> int:
        """The body that carries the spool."""
        return self.end_of(self.spool.body or self.names[0])

    @property
    def frame_body(self) -> int:
        """The body whose orbit is meant, or −1 for the mass centre."""
        return self.end_of(self.orbit.of) if self.orbit and self.orbit.of else -1

    def end_of(self, name: str) -> int:
        """0 or 1."""
        if name not in self.names:
            raise unknown("body", name, self.names)
        return self.names.index(name)

    @cached_property
    def clock(self) -> Clock:
        """Of all times."""
        with located("system.environment.epoch"):
            written = self.environment.epoch
            return Clock(self.clock_name, Instant.from_utc(written) if written else None)

    @cached_property
    def rope(self) -> tuple[float, float, float]:
        """The tether's length, mass per length and stiffness."""
        length, density, stiffness = (
            need(self.tether, name, "tether")
            for name in ("length_m", "line_density_kg_per_m", "stiffness_n")
        )
        return length, density, stiffness

    @cached_property
    def places(self) -> Places:
        """Of this case's state."""
        starts = np.asarray(vector_place(np.arange(self.mesh.vectors)))
        second = int(starts[-1]) + 3
        counts = [2 * self.boom_modes * b.booms.count if b.booms else 0 for b in self.bodies]
        flexures = (second + 12, second + 12 + counts[0], second + 12 + sum(counts))
        return Places(
            starts[:, None] + np.arange(3),
            (0, second),
            (6, int(starts[-self.mesh.stride])),
            (9, second + 6),
            second + 9,
            flexures,
            2 * flexures[2] + 15 + len(self.controller.states),
        )

    def assumptions(self) -> Iterator[str]:
        """Each effect that this case lacks."""
        air, tether, bodies = self.environment.air, self.tether, self.bodies
        parts = [part for body in bodies for part in (body.root, body.booms) if part]
        damped = any(part.damping_s for part in parts) or tether.axial_damping_s
        lacks = {
            "point masses": not any(self.rigid),
            "rigid bodies": not any(body.booms for body in bodies),
            "one boom mode": self.boom_modes == 1 and any(body.booms for body in bodies),
            "no root bending": not any(body.root for body in bodies),
            "no damping": not (damped or self.payout or self.spool.locked_damping_n_s_per_m),
            "constant length": self.payout is None,
            "no drag": air is None,
            "no current": not tether.current_a
            and not (self.controller.name != "none" and self.environment.magnetic_field),
            "no gravity": not self.in_orbit and not self.environment.uniform_gravity_m_per_s2,
            "uniform gravity": not self.in_orbit,
            "spherical gravity": self.environment.zonal_degree < 2,
            "no harmonics beyond J2": self.environment.zonal_degree < 3,
            "dipole field": bool(tether.current_a)
            and getattr(self.environment.magnetic_field, "model", "") == "dipole",
            "one-way coupling": self.chord is not None,
            "fixed mass centres": all(end.support in ("pivoted", "fixed") for end in self.ends),
        }
        return (name for name, lacking in lacks.items() if lacking)
