"""A run from event to event. The kernel steps between them."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.models.top_level import layout as at
from flightval.models.top_level import world
from flightval.models.top_level.balances import EnergyWatch
from flightval.models.top_level.case import SIDES
from flightval.models.top_level.histories import spline
from flightval.models.top_level.machine import Machine
from flightval.models.top_level.samples import Samples
from flightval.models.top_level.settings import Cut, TipOff
from flightval.models.top_level.start import Launch

MOST_STEPS = 100_000_000
CHUNK = 2**17  # numbers recorded at a time, so that memory goes with the outputs alone
_BATCH = 2_000_000  # unknowns times steps between two looks from Python, about a second
_RAMP, _PATIENCE = 4.0**-4, 4


class Log:
    """What happened in a run."""

    def __init__(self) -> None:
        self.events: list[tuple[float, str]] = []
        self.problems: list[Problem] = []
        self.slack = False
        self.steps = 0

    def note_slack(self, changes: int, times_s: np.ndarray, total_s: float) -> None:
        """From the times at which some of the tether went slack, and all of it taut again."""
        if changes:
            self.slack = True
            self.events += [
                (t, "taut" if i % 2 else "slack") for i, t in enumerate(times_s[:changes])
            ]
            listed = f"; 'events' lists the first {times_s.size // 2}" * (changes > times_s.size)
            message = (
                f"times some of the tether went slack, first at {times_s[0]:.6g} s, "
                f"for {total_s:.3g} s in all{listed}"
            )
            self.problems.append(Problem("slack", (changes + 1) // 2, message))


def diverged(time_s: float, step_s: float, fixed: bool) -> InputError:
    """The error for a run that blew up."""
    cure = "shorten 'time_step', or leave it out" if fixed else "halve 'step_scale'"
    return InputError(
        f"the run diverged at {time_s:.6g} s, with a step of {step_s:.3g} s; {cure}. If that does "
        "not help, the motion itself grows without bound: check the rates, thrusts and gains"
    )


def landed(time_s: float) -> InputError:
    """The error for a run that meets the ground."""
    return InputError(f"a body reached the ground at {time_s:.6g} s; end the run before that")


def too_long(time_s: float, step_s: float, most: int = MOST_STEPS) -> InputError:
    """The error for a run that would not end in reasonable time."""
    return InputError(
        f"at {time_s:.6g} s the step is {step_s:.3g} s, and the run would pass "
        f"{most:,} steps; shorten it, lengthen 'interval', use fewer 'elements', "
        "or give the tether axial damping"
    )


class Flight:
    """The machine, with its events."""

    def __init__(
        self, launch: Launch, interval_s: float, step_s: float | None, scale: float
    ) -> None:
        self.machine, self.case, self.log = Machine(launch, interval_s), launch.case, Log()
        self.m, self.places = self.machine.m, launch.case.places
        self._watch, self._crawled = EnergyWatch(), 0
        self.m["fixed_step"], self.m["scale"] = step_s or 0.0, scale
        self._tabulated_s = -np.inf if self.m["in_air"] or self.m["in_field"] else np.inf

    def rows(self, time_s: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Times and rows, a few at a time. A sample at an event's time is taken after it."""
        m, end_s, done = self.m, time_s[-1], 0
        pending, chunk = self._schedule(end_s), max(1, CHUNK // self.places.total)
        self._jolt()
        while done < time_s.size:
            if m["time"] >= self._tabulated_s:
                self._tabulate(end_s)
            while pending and pending[0][0] <= m["time"]:
                when_s, name, happen = pending.pop(0)
                happen()
                self._jolt()
                self.log.events.append((when_s, name))
            next_s = pending[0][0] if pending else np.inf
            wanted_s = time_s[done : done + chunk]
            until_s = min(wanted_s[-1], next_s, self._tabulated_s)
            why, rows = self.machine.advance(
                wanted_s[wanted_s < next_s], until_s, 1 + _BATCH // m["size"]
            )
            if len(rows) and (m["changes"] or m["helix"]) and self._passive():
                self._watch.look(
                    self.machine.launch, wanted_s[: len(rows)], rows, bool(m["fixed_step"])
                )
            if self.case.payout:
                self._check_stock()
            if why != at.DONE:
                self._answer(why, end_s)
            if len(rows):
                yield wanted_s[: len(rows)], rows
                done += len(rows)
        self.log.steps = int(m["steps"])
        self.log.note_slack(int(m["changes"]), m["change_time"], m["slack_time"])
        if m["unsettled"] > 1e-3 * m["steps"]:
            message = "stages did not settle which parts are slack; halve 'step_scale' to check"
            self.log.problems.append(Problem("unsettled", int(m["unsettled"]), message))

    def _check_stock(self) -> None:
        (full_m, density, _), end = self.case.rope, self.case.spool_end
        if (
            density * (self.machine.state[self.places.reel] - full_m)
            >= self.machine.bodies[end]["mass"]
        ):
            raise InputError(
                f"by {self.m['time']:.6g} s {self.case.names[end]!r} has paid out more than its "
                "own mass; give system.spool.capacity, or a longer system.tether.length"
            )

    def _passive(self) -> bool:
        """Whether nothing can supply energy just now."""
        m, bodies = self.m, self.machine.bodies
        active = any(bodies[name].any() for name in ("thrust", "torque", "driven", "spin_held"))
        active = active or any(
            m[name] for name in ("controlled", "chord_mode", "in_air", "in_field", "despun")
        )
        spun = any(
            end.support == "fixed" and body.spin_hz
            for end, body in zip(self.case.ends, self.case.bodies, strict=True)
        )
        return not (active or spun) and m["reel_mode"] in (at.STILL, at.SPRUNG)

    def _schedule(self, end_s: float) -> list[tuple[float, str, Callable[[], None]]]:
        case = self.case
        events: list[tuple[float, str, Callable[[], None]]] = []
        for each in case.tip_offs:
            events.append((each.time_s, f"tip-off of {each.body}", partial(self._tip_off, each)))
        for burn in case.thrusts:
            for when_s, word in ((burn.time_s, "starts"), (burn.time_s + burn.duration_s, "ends")):
                events.append((when_s, f"thrust on {burn.body} {word}", self._set_thrusts))
        if case.jam_s is not None:
            events.append((case.jam_s, "jam", self._jam))
        if case.cut:
            events.append((case.cut.time_s, "cut", partial(self._cut, case.cut)))
        events.sort(key=lambda event: event[0])
        if events and events[0][0] < case.start_s:
            raise InputError(
                f"the event '{events[0][1]}' at {events[0][0]:g} s falls before the run starts "
                f"at {case.start_s:g} s; move one of the two"
            )
        if late := sum(event[0] > end_s for event in events):
            self.log.problems.append(Problem("after the end", late, "events fall after the run"))
        return events

    def _jolt(self) -> None:
        self._watch.restart()
        self.m["smooth"] = False
        self.m["ramp"] = 1.0 if self.m["fixed_step"] else _RAMP

    def _tabulate(self, end_s: float) -> None:
        state, places, now_s = self.machine.state, self.places, self.m["time"]
        ends = np.array([state[turn + 3 :][:3] for turn in places.turn])
        moving = np.array([state[places.speeds + turn + 3 :][:3] for turn in places.turn])
        middle = state[places.extras + at.REFERENCE :][:6] + np.r_[ends.mean(0), moving.mean(0)]
        reach_m = max(self.case.rope[0], float(np.linalg.norm(ends[1] - ends[0])))
        last_s = min(end_s, now_s + world.AHEAD_S)
        time_s, columns, step_m = world.surroundings(self.case, middle, (now_s, last_s), reach_m)
        self.machine.tabulate({at.SURROUNDINGS: spline(time_s, columns)})
        self.m["height_step"], self._tabulated_s = step_m, last_s if last_s < end_s else np.inf

    def _answer(self, why: int, end_s: float) -> None:
        m, now_s = self.m, float(self.m["time"])
        if why == at.DIVERGED:
            raise diverged(now_s, m["step"], bool(m["fixed_step"]))
        if why == at.LANDED:
            raise landed(now_s)
        if why == at.REFUSED:
            reason = self.case.controller.refusal or "it gave no reason"
            raise InputError(f"the controller stopped the run at {now_s:.6g} s: {reason}")
        if why == at.PAUSED:
            # Short steps may pass, as when a tether starts short, so several batches must agree.
            ahead = (end_s - now_s) / m["step"]
            self._crawled = self._crawled + 1 if ahead > MOST_STEPS else 0
            if self._crawled > _PATIENCE or m["steps"] > MOST_STEPS:
                raise too_long(now_s, m["step"])
            return
        m["quiet_until"] = m["steps"]
        self._watch.restart()
        if why == at.STRAYED:
            self._tabulate(end_s)
        elif why == at.SLIPS:
            m["reel_mode"] = at.SLIPPING
            self.log.events.append((now_s, "spool slips"))
        elif why == at.STOPS:
            self._stop_reel(self._brake_n(), may_slip=True)
            self.log.events.append((now_s, "spool stops"))
        else:
            self._jam()
            self._jolt()
            self.log.events.append((now_s, "spool empty" if why == at.RUN_OUT else "reeled in"))

    def _brake_n(self) -> float:
        state, m = self.machine.state, self.m
        ripple = m["ripple"] * math.sin(m["ripples"] * state[self.places.extras + at.SPOOL_ANGLE])
        radius_m = self.machine.launch.reel.at(state[self.places.reel])[0]
        return m["brake"] * (1 + ripple) / radius_m + m["command"][at.TENSION]

    def _stop_reel(self, tension_n: float, *, may_slip: bool) -> None:
        """By an impulse at the reel alone, so that all else keeps its momentum."""
        machine, m, speeds = self.machine, self.m, slice(self.places.speeds, self.places.extras)
        speed, m["reel_mode"] = machine.state[speeds][self.places.reel], at.STILL
        before = machine.slope()
        m["reel_acceleration"] = -speed
        machine.state[speeds] += (machine.slope() - before)[speeds]
        m["reel_acceleration"] = machine.state[speeds][self.places.reel] = 0.0
        machine.lock(tension_n, may_slip=may_slip)

    def _jam(self) -> None:
        if self.m["reel_mode"] in (at.STILL, at.SPRUNG):
            self.m["may_slip"] = False
            return
        force_n = self.machine.slope()[
            self.places.speeds + self.places.force[self.case.spool_end] :
        ][:3]
        self._stop_reel(float(np.linalg.norm(force_n)), may_slip=False)

    def _cut(self, cut: Cut) -> None:
        for end, side in enumerate(SIDES):
            if cut.at in (side, "both"):
                self.machine.bodies[end]["attached"] = False
                self.machine.bodies[end]["pull"] = 0.0
        if self.case.reeling and not self.machine.bodies[self.case.spool_end]["attached"]:
            self.m["locked_stiffness"] = 0.0
            self._stop_reel(0.0, may_slip=False)
        self.m["current"] = self.m["in_field"] = 0  # nor can a controller drive one
        if cut.at == "both":  # nothing depends on the loose tether, so it just falls
            for name in ("stiffness", "tether_drag"):
                self.m[name] = 0

    def _set_thrusts(self) -> None:
        bodies = self.machine.bodies
        bodies["thrust"] = bodies["torque"] = 0.0
        for each in self.case.thrusts:
            if each.time_s <= self.m["time"] < each.time_s + each.duration_s:
                bodies["thrust"][self.case.end_of(each.body)] += each.force_n
                bodies["torque"][self.case.end_of(each.body)] += each.torque_n_m

    def _tip_off(self, kick: TipOff) -> None:
        end, machine = self.case.end_of(kick.body), self.machine
        now = Samples(machine.launch, np.array([self.m["time"]]), machine.state[None])
        own = machine.state[self.places.speeds + self.places.turn[end] :][:6]
        if self.case.rigid[end]:
            own[:3] += kick.rate_rad_per_s
        if not self.case.ends[end].held:
            own[3:] += now.axes[0, end] @ kick.velocity_m_per_s
