"""A launch, loaded into the kernel's record."""

import math
from typing import Any

import numpy as np

from flightval.environment import earth
from flightval.models.top_level import histories
from flightval.models.top_level import layout as at
from flightval.models.top_level.parts import drag_area_m2, unit
from flightval.models.top_level.start import Launch

# For a linear and a cubic mesh: its fastest mode, in wave speeds over an element's length, and the
# angle that the fastest sideways mode may turn through in one step.
_TOP_MODE, _TOP_MODE_RAD = (2.0, 6.5), (1.5, 2.5)
_BOOM_RAD, _FASTEST_BOOM_RAD = 0.8, 2.5


def _fill(record: Any, **values: Any) -> None:
    for name, value in values.items():
        if np.ndim(value):
            record[name][tuple(map(slice, np.shape(value)))] = value
        else:
            record[name] = value or 0


class Machine:
    """The record, its tables, and the calls on them."""

    def __init__(self, launch: Launch, interval_s: float = np.inf) -> None:
        from flightval.models.top_level.kernel import march

        self.launch, self.case, self.places = launch, launch.case, launch.case.places
        self._model, self.bodies = np.zeros(1, at.MODEL), np.zeros(2, at.BODY)
        self.m = self._model[0]
        self.state = self.m["state"][: self.places.total]
        self.state[:] = launch.state
        self._march, self._law = march(), self.case.controller.compiled()
        self._constants = np.array(self.case.controller.constants, float)
        _fill(self.m, time=self.case.start_s, interval=interval_s, nyquist=math.pi / interval_s)
        _fill(self.m, scale=1.0, ramp=1.0, asked_at=np.nan, quiet_until=-1)
        self._load_mesh()
        self._load_physics()
        self._load_reel()
        for end in range(2):
            self._load_body(end)
        self.splines: dict[int, Any] = {}
        self.tabulate(launch.histories)

    def tabulate(self, splines: dict[int, Any]) -> None:
        """Add tables, or replace them."""
        self.splines |= splines
        self._tables = histories.packed(self.splines, self.m["table"])

    def advance(
        self, time_s: np.ndarray, until_s: float, most_steps: int
    ) -> tuple[int, np.ndarray]:
        """Why it stopped, and a row for each of `time_s` that it reached."""
        rows = np.empty((time_s.size, self.places.total + at.RECORDED))
        why, filled = self._march(
            self._model,
            self.bodies,
            self._tables,
            self._law,
            self._constants,
            time_s,
            until_s,
            most_steps,
            rows,
        )
        return why, rows[:filled]

    def slope(self) -> np.ndarray:
        """The rate of the state as it is now."""
        self.m["smooth"] = False
        self.advance(np.zeros(0), self.m["time"], 0)
        return self.m["slope"][: self.places.total].copy()

    def _load_mesh(self) -> None:
        from flightval.mechanics.skyline import row_offsets

        case, places, mesh = self.case, self.places, self.case.mesh
        first = np.arange(places.reel + 3)
        leading = np.maximum(np.arange(mesh.vectors) // mesh.stride - 1, 0) * mesh.stride
        first[places.vectors] = places.vectors[leading, :1]
        for turn, node, force in zip(places.turn, places.node, places.force, strict=True):
            first[turn : turn + 6], first[force : force + 3] = turn, min(turn, node)
        first[places.reel :] = 0 if case.reeling or case.chord else places.reel
        row, entries = row_offsets(first)
        stress, load = mesh.stress, mesh.load
        top_mode = _TOP_MODE[mesh.cubic] * mesh.elements * (mesh.vectors > 2)
        _fill(
            self.m,
            first=first, row=row, entries=entries, size=first.size,
            speeds=places.speeds, extras=places.extras, total=places.total, reel=places.reel,
            elements=mesh.elements, basis=2 * mesh.stride, vectors=mesh.vectors,
            points=stress.weights.size, point_weight=stress.weights, point_slope=stress.slopes,
            by_basis=stress.slopes.T, by_pair=np.einsum("qi,qj->ijq", stress.slopes, stress.slopes),
            loads=load.weights.size, load_weight=load.weights, load_place=load.places,
            load_value=load.values, load_slope=load.slopes,
            unit_mass=load.values.T * load.weights @ load.values, mean_weight=mesh.mean,
            top_mode=top_mode / _TOP_MODE_RAD[mesh.cubic], top_wave=top_mode / math.pi,
        )  # fmt: skip

    def _load_physics(self) -> None:
        case, law, tether = self.case, self.launch.law, self.case.tether
        world, controller = case.environment, case.controller
        controlled = controller.name != "none"
        pushed = any(not case.rigid[case.end_of(each.body)] for each in case.thrusts)
        modes = {None: at.FREE_CHORD, "given": at.GIVEN_CHORD, "rigid": at.RIGID_CHORD}
        chord_pace, pace = 0.0, controller.fastest_per_s
        if (given := self.launch.histories.get(at.CHORD)) is not None:
            chord_pace = 5 * max(abs(given(given.x, 1)).max(), 1 / np.ptp(given.x))
            pace = max(pace, 2 * chord_pace)
        for which, each in self.launch.histories.items():
            if which != at.CHORD and each.x.size > 4:
                # A history's own pace: how fast its acceleration changes, against its size.
                size = max(abs(each.c[1]).max(), 1e-9 * abs(each.c[3]).max() / np.ptp(each.x) ** 2)
                pace = max(pace, 12 * abs(each.c[0]).max() / (size or 1.0))
        _fill(
            self.m,
            density=case.rope[1], full_length=case.rope[0], despun=tether.despun,
            stiffness=law.stiffness_n, damping=law.damping_s,
            helix=law.helix_n, helix_square=law.helix_square, helix_limit=law.limit or -np.inf,
            mu=world.gravity_parameter_m3_per_s2 * case.in_orbit, zonal_degree=world.zonal_degree,
            gravity=world.uniform_gravity_m_per_s2, ground=earth.RADIUS_M,
            in_air=world.air is not None, current=tether.current_a,
            in_field=bool(world.magnetic_field and (tether.current_a or controlled)),
            tether_drag=tether.drag_coefficient * (tether.diameter_m or 0) / 2,
            chord_mode=modes[getattr(case.chord, "swing", None)], chord_pace=chord_pace,
            frame_body=case.frame_body, sensing=bool(controlled or pushed or case.chord),
            controlled=controlled, held_control=controller.held, least_pace=pace,
        )  # fmt: skip
        self.m["sensed"][at.PITCH] = case.start.pitch_rad

    def _load_reel(self) -> None:
        case, reel, spool, payout = self.case, self.launch.reel, self.case.spool, self.case.payout
        _fill(
            self.m,
            reeling=case.reeling, spool_end=case.spool_end, spool_axis=unit(spool.axis),
            spool_inertia=reel.inertia_kg_m2, spool_square=reel.square_m2,
            spool_taper=reel.taper_m, wound_length=reel.capacity_m,
            brake=spool.brake_torque_n_m, ripple=spool.brake_ripple, ripples=spool.ripples_per_turn,
            locked_stiffness=spool.locked_stiffness_n_per_m,
            locked_damping=spool.locked_damping_n_s_per_m, longest=spool.capacity_m or np.inf,
        )  # fmt: skip
        if payout is None or (payout.law == "brake" and not payout.speed_m_per_s):
            self.lock(self.launch.reel_tension_n, may_slip=payout is not None)
            return
        modes = {"prescribed": at.PRESCRIBED, "brake": at.SLIPPING, "tension": at.LAW}
        _fill(
            self.m,
            reel_mode=modes[payout.law], shortest=payout.shortest_m, law_start=case.start_s,
            law_tension=payout.tension_n, law_length=payout.length_gain_n_per_m,
            law_rate=payout.rate_gain_n_s_per_m, law_fading=payout.fading_tension_n,
            law_decay=payout.fading_rate_per_s,
        )  # fmt: skip

    def lock(self, tension_n: float, *, may_slip: bool) -> None:
        """Hold the reel, with its spring, if it has one, bearing that tension."""
        spring = self.m["locked_stiffness"]
        anchor = self.state[self.places.reel] - tension_n / spring if spring else 0.0
        _fill(self.m, reel_mode=at.SPRUNG if spring else at.STILL, anchor=anchor, may_slip=may_slip)

    def _load_body(self, end: int) -> None:
        case, places, mesh, record = self.case, self.places, self.case.mesh, self.bodies[end]
        solid, body, how, rigid = (
            self.launch.solids[end],
            case.bodies[end],
            case.ends[end],
            case.rigid[end],
        )
        _fill(
            record,
            turn=places.turn[end], node=places.node[end], force=places.force[end],
            flexures=places.flexures[end], rigid=rigid, attached=True, held=how.held,
            driven=how.support == "driven", spin_held=how.hold_spin,
            attitude_held=how.support == "fixed" or not rigid,
            mass=solid.mass_kg, inertia=solid.inertia_kg_m2.ravel(), attachment=solid.attachment_m,
            wheel=solid.wheel_n_m_s, pull=self.launch.pulls_n[end], hub_inertia=solid.hub_kg_m2,
            least_inertia=np.linalg.eigvalsh(solid.inertia_kg_m2)[0],
            drag=body.drag_coefficient * drag_area_m2(body) / 2,
        )  # fmt: skip
        self.m["mobility"] += 0 if how.held else 1 / solid.mass_kg
        if rigid and how.support != "fixed":  # an attachment off the axis gives way too
            self.m["mobility"] += (solid.attachment_m[:2] ** 2).sum() / record["least_inertia"]
        if body.root:
            numbers = np.arange(1, case.root_modes + 1)
            _fill(
                record,
                root_stiffness=solid.root_n_m_per_rad,
                root_damping=solid.root_n_m_per_rad * body.root.damping_s,
                root_weight=mesh.root_weights(end, case.root_modes),
                root_mobility=2 * ((np.pi * numbers) ** 2).sum() / case.rope[1],
            )
        if body.booms and (booms := solid.booms):
            _fill(
                record,
                booms=len(booms.outward), modes=case.boom_modes, boom_mass=booms.mass_kg,
                boom_damping=body.booms.damping_s, boom_cos=booms.outward[:, 0],
                boom_sin=booms.outward[:, 1], boom_square=booms.squares, boom_mean=booms.means,
                boom_arm=booms.arms_m, boom_stiffening=booms.stiffening,
            )  # fmt: skip
            rates = np.sqrt(booms.squares)
            shown = rates[rates <= max(rates[0], self.m["nyquist"])][-1]
            paces = self.m["least_pace"], shown / _BOOM_RAD, rates[-1] / _FASTEST_BOOM_RAD
            self.m["least_pace"] = max(paces)
