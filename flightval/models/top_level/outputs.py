"""The series that a run can give, by name, and their gathering."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from flightval.core.errors import InputError
from flightval.core.steps import Output
from flightval.core.values import Series
from flightval.environment import earth
from flightval.models.top_level import balances, world
from flightval.models.top_level import layout as at
from flightval.models.top_level.case import SIDES, Case
from flightval.models.top_level.samples import Samples, angle_deg, norm
from flightval.models.top_level.start import Launch

MOST_NUMBERS = 100_000_000
_XYZ, _UVW, _CHORD = ("x", "y", "z"), ("U", "V", "W"), ("e1", "e2", "e3")


@dataclass(frozen=True)
class Quantity:
    """One series. `needs` names what a case must have; one of the `tether` ends with a cut."""

    unit: str
    doc: str
    find: Callable[[Samples], np.ndarray]
    components: tuple[str, ...] = ()
    frame: str = ""
    needs: str = ""

    @property
    def output(self) -> Output:
        """As the step declares it."""
        return Output(Series, self.unit, self.doc, self.frame)


def _mu(s: Samples) -> float:
    return s.case.environment.gravity_parameter_m3_per_s2


def _eccentricity(s: Samples) -> np.ndarray:
    return norm(np.cross(s.orbit[:, 3:], s.orbit_momentum) / _mu(s) - s.frame[:, 2])


def _altitude(s: Samples) -> np.ndarray:
    import erfa

    return erfa.gc2gde(earth.RADIUS_M, earth.FLATTENING, s.orbit[:, :3])[2]


def _nodes(s: Samples) -> np.ndarray:
    nodes = s.shape[:, :: s.mesh.stride]
    return nodes + s.reference[:, None, :3] if s.case.in_orbit else nodes


def _midpoint(s: Samples) -> np.ndarray:
    element, odd = divmod(s.mesh.elements, 2)
    basis = s.mesh.rule(np.array([odd / 2]), np.ones(1)).values
    return s.deflection_m(basis @ s.shape[:, s.mesh.members[element]], np.array([0.5]))[:, 0]


def _track(end: int, s: Samples) -> np.ndarray:
    place_m, axes = world.site(s.case)
    fixed = world.about_pole(-world.earth_angle_rad(s.case, s.time_s), _inertial(end, s)[:, :3])
    return (fixed - place_m) @ axes.T


def _inertial(end: int, s: Samples) -> np.ndarray:
    return s.reference + s.centres[:, end]


def _nutation(end: int, s: Samples) -> np.ndarray:
    sense = math.copysign(1, s.case.bodies[end].spin_hz or s.case.bodies[end].wheel_momentum_n_m_s)
    return angle_deg(np.array([0, 0, sense]), balances.spin(s, end).momentum)


def _tips(end: int, s: Samples) -> np.ndarray:
    booms = s.launch.solids[end].booms
    assert booms is not None
    return booms.tips @ s.flexures(end)


def _of_body(end: int) -> dict[str, Quantity]:
    inertial = partial(Quantity, components=_XYZ, frame="inertial")
    in_body, turning = (
        partial(Quantity, components=_XYZ, frame="body"),
        partial(Quantity, needs="attitude"),
    )
    found = {
        "position": inertial("m", "Of its mass centre", lambda s: _inertial(end, s)[:, :3]),
        "velocity": inertial("m/s", "Of its mass centre", lambda s: _inertial(end, s)[:, 3:]),
        "track": Quantity(
            "m", "From the site", partial(_track, end), earth.LOCAL_AXES, earth.LOCAL_FRAME, "site"
        ),
        "force": in_body("N", "Of the tether on it", lambda s: s.in_body(end, s.forces_n[:, end])),
        "tension": Quantity("N", "The size of that force", lambda s: norm(s.forces_n[:, end])),
        "attitude": turning(
            "",
            "Quaternion, from body axes",
            lambda s: s.attitudes[:, end],
            ("w", *_XYZ),
            "inertial",
        ),
        "axis": inertial("", "Its z axis", lambda s: s.axes[:, end, :, 2], needs="attitude"),
        "rate": in_body(
            "rad/s", "Its angular velocity", lambda s: s.rates[:, end], needs="attitude"
        ),
        "spin": turning("Hz", "Its rate about z", lambda s: s.rates[:, end, 2] / math.tau),
        "coning": turning(
            "deg",
            "From z to the chord as it started",
            lambda s: angle_deg(s.axes[:, end, :, 2], s.launch.line),
        ),
        "nutation": turning("deg", "From z to its own angular momentum", partial(_nutation, end)),
        "root_angle": turning(
            "deg",
            "From z to the tether",
            lambda s: angle_deg(s.axes[:, end, :, 2], s.root_line(end)),
        ),
        "booms": Quantity(
            "m", "Tips: booms x (in their plane, along z)", partial(_tips, end), needs="booms"
        ),
        "field": in_body(
            "T",
            "The magnetic field",
            lambda s: s.in_body(end, world.field_t(s.case, s.time_s, _inertial(end, s)[:, :3])),
            needs="field",
        ),
    }
    return {f"{SIDES[end]}_{name}": each for name, each in found.items()}


_inertial_vector = partial(Quantity, components=_XYZ, frame="inertial")
_orbital, _along = partial(Quantity, needs="orbit"), partial(Quantity, needs="tether")
QUANTITIES = {
    "position": _inertial_vector(
        "m", "Of the mass centre, or of system.orbit.of", lambda s: s.orbit[:, :3]
    ),
    "velocity": _inertial_vector("m/s", "Of the same point", lambda s: s.orbit[:, 3:]),
    "semi_major_axis": _orbital(
        "m",
        "Osculating",
        lambda s: 1 / (2 / norm(s.orbit[:, :3]) - norm(s.orbit[:, 3:]) ** 2 / _mu(s)),
    ),
    "eccentricity": _orbital("", "Osculating", _eccentricity),
    "inclination": _orbital(
        "deg", "Osculating", lambda s: angle_deg(s.orbit_momentum, np.array([0, 0, 1.0]))
    ),
    "altitude": _orbital("m", "Above the ellipsoid", _altitude),
    "pitch": Quantity(
        "deg",
        "Of the chord, from the vertical, forward; unwrapped",
        lambda s: np.degrees(s.angles_rad[0]),
    ),
    "roll": Quantity(
        "deg", "Of the chord, towards the orbit's normal", lambda s: np.degrees(s.angles_rad[1])
    ),
    "pitch_rate": Quantity("rad/s", "In the orbit's frame", lambda s: s.angle_rates[0]),
    "roll_rate": Quantity("rad/s", "In the orbit's frame", lambda s: s.angle_rates[1]),
    "direction": _inertial_vector("", "Of the chord", lambda s: s.chord_axes[:, 2]),
    "distance": Quantity("m", "Between the attachments", lambda s: norm(s.chord[:, :3])),
    "separation": _inertial_vector(
        "m",
        "From the first mass centre to the second",
        lambda s: s.centres[:, 1, :3] - s.centres[:, 0, :3],
    ),
    "stretch": Quantity("m", "Distance less length", lambda s: norm(s.chord[:, :3]) - s.length_m),
    "length": Quantity("m", "Paid out, unstretched", lambda s: s.length_m),
    "length_rate": Quantity("m/s", "Of payout", lambda s: s.length_rate),
    "spool_angle": Quantity(
        "rad",
        "Turned since the start",
        lambda s: s.rows[:, s.places.extras + at.SPOOL_ANGLE],
        needs="spool",
    ),
    "shape": _along("m", "Nodes x 3", _nodes, frame="inertial"),
    "deflection": _along(
        "m",
        "Nodes x (U, V, W), on the chord's axes",
        lambda s: s.deflection_m(s.shape[:, :: s.mesh.stride], s.mesh.nodes),
    ),
    "midpoint": _along("m", "Deflection at half the length", _midpoint, _UVW),
    "strain": _along(
        "", "At the middle of each element", lambda s: s.stretch(s.mesh.middle)[0][..., 0] - 1
    ),
    "tension": _along(
        "N",
        "At the middle of each element",
        lambda s: s.launch.law.tension_n(*s.stretch(s.mesh.middle))[..., 0],
    ),
    "energy": Quantity("J", "Kinetic and potential", balances.energy_j),
    "momentum": _inertial_vector("kg m/s", "Of the whole", lambda s: balances.momenta(s)[0]),
    "angular_momentum": _inertial_vector(
        "N m s", "About the mass centre", lambda s: balances.momenta(s)[1]
    ),
    "control_force": Quantity(
        "N",
        "Commanded on the second body",
        lambda s: s.rows[:, s.places.total + at.COMMANDED :][:, :3],
        _CHORD,
    ),
    "control_states": Quantity(
        "",
        "The controller's own",
        lambda s: s.rows[:, s.places.extras + at.CONTROL_STATES : s.places.total],
    ),
    **_of_body(0),
    **_of_body(1),
}


def check_outputs(case: Case, names: Iterable[str]) -> None:
    """Refuse an output that this case cannot give."""
    for name in names:
        needs, end = (
            QUANTITIES[name].needs if name in QUANTITIES else "",
            int(name.startswith("second")),
        )
        body = f"system.body.{case.names[end]}"
        has, what = {
            "orbit": (case.in_orbit, "an orbit or an arc"),
            "site": (
                case.in_orbit and case.site.latitude_rad is not None,
                "an orbit or an arc, and [system.site]",
            ),
            "attitude": (case.rigid[end], f"{body}.inertia"),
            "booms": (case.bodies[end].booms, f"[{body}.booms]"),
            "field": (case.environment.magnetic_field, "[system.environment.magnetic_field]"),
            "spool": (case.spool.radius_m is not None, "system.spool.radius"),
        }.get(needs, (True, ""))
        if not has:
            raise InputError(f"the output {name!r} needs {what}; add that, or leave it out")


def _unwrapped_deg(
    case: Case, time_s: np.ndarray, pitch_deg: np.ndarray, rate: np.ndarray
) -> np.ndarray:
    """The rate says how many turns lie between two samples, however far apart they are."""
    start = case.start
    time_s, rate = np.r_[case.start_s, time_s], np.r_[start.pitch_rate_rad_per_s, rate]
    expected = np.degrees(np.diff(time_s) * (rate[1:] + rate[:-1]) / 2)
    turns = np.rint((expected - np.diff(pitch_deg, prepend=math.degrees(start.pitch_rad))) / 360)
    return pitch_deg + 360 * turns.cumsum()


def gather(
    launch: Launch,
    names: Iterable[str],
    time_s: np.ndarray,
    chunks: Iterable[tuple[np.ndarray, np.ndarray]],
) -> dict[str, np.ndarray]:
    """Each named quantity at all times, from a run's rows."""
    wanted = [name for name in names if name in QUANTITIES]
    wanted += ["pitch_rate"] * ("pitch" in wanted)
    found: dict[str, np.ndarray] = {}
    done = 0
    for at_s, rows in chunks:
        samples = Samples(launch, at_s, rows)
        values = {name: QUANTITIES[name].find(samples) for name in wanted}
        if not found:
            if (size := time_s.size * sum(each[0].size for each in values.values())) > MOST_NUMBERS:
                raise InputError(
                    f"the outputs would hold {size:,} numbers, and the limit is {MOST_NUMBERS:,}; "
                    "lengthen 'interval', or ask for fewer"
                )
            found = {
                name: np.empty((time_s.size, *each.shape[1:])) for name, each in values.items()
            }
        for name, each in values.items():
            found[name][done : done + len(rows)] = each
        done += len(rows)
    if "pitch" in found:
        found["pitch"] = _unwrapped_deg(launch.case, time_s, found["pitch"], found["pitch_rate"])
    return found
