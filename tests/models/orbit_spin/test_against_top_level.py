"""The cases of Ellis (2010), with figures from a separate implementation of the top-level model."""

import math

import numpy as np
import pytest

from flightval.core.errors import InputError
from flightval.models.orbit_spin.control import spin_controller
from flightval.models.orbit_spin.current import electrodynamic_equilibria
from flightval.models.orbit_spin.diagnosis import rigid_tension
from flightval.models.orbit_spin.lines import strongest_lines
from flightval.models.orbit_spin.pendular import pendular
from flightval.models.orbit_spin.transverse import transverse_floquet
from flightval.models.system import Body, Environment, MagneticField, Orbit, Tether
from flightval.models.top_level.settings import Chord, Start
from flightval.models.top_level.step import top_level
from flightval.spectral.growth import growth

ANGLES = "pitch", "pitch_rate", "roll", "roll_rate"
ORBIT = Orbit(6770e3, 0.001, *np.radians([50, 300, 45]), of="first")


@pytest.fixture(scope="module")
def top(system, n, orbit_s):
    def run(h, gamma, orbits, *, stiffness_n=55e3, bow_m=20, roll_deg=1, sense=1, **more):
        length_m, density, masses_kg, _ = system(gamma)
        rate = sense * math.sqrt(h) * n
        settings = {"elements": 4, "interval_s": 20, "time_step_s": 5, "orbit": ORBIT}
        settings["outputs"] = (*ANGLES, "midpoint", "tension", "control_force")
        return top_level(
            Tether(length_m, density, stiffness_n, axial_damping_s=0.5),
            {name: Body(mass) for name, mass in masses_kg.items()},
            duration_s=orbits * orbit_s,
            start=Start(0, math.radians(roll_deg), rate, bow_m=(bow_m, bow_m), stretch="anchored"),
            **settings | more,
        )

    return run


def peak(series):
    return np.abs(series.values).max()


def outcome(series):
    return growth(series, against="start")["stability"].outcome


@pytest.mark.parametrize(("h", "expected", "within"), [(3.45, 20.5, 1.5), (3.30, 1.6, 0.2)])
def test_the_peak_roll_inside_and_outside_the_band(top, h, expected, within):
    assert peak(top(h, 0.4, 20)["roll"]) == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(
    ("h", "published", "computed"),
    [
        (10, (4.00, 1.75), (4.062, 1.741)),
        (25, (6.00, 3.75), (5.963, 3.731)),
        (50, (8.00, 6.00), (8.055, 5.878)),
        (100, (11.00, 8.75), (10.993, 8.862)),
    ],
)
def test_the_two_strongest_lines_of_the_roll(top, orbit_s, h, published, computed):
    lines = strongest_lines(top(h, 0.4, 20, elements=2)["roll"], 2)["modes"].modes
    per_orbit = [line.frequency_hz * orbit_s for line in lines]
    assert per_orbit == pytest.approx(published, abs=0.13)
    assert per_orbit == pytest.approx(computed, abs=0.01)


@pytest.mark.parametrize(
    ("h", "gamma", "elements", "limits_m"),
    [
        (5, 1.80782, 4, (20, 50)),
        (3.6, 1.717, 10, (200, 400)),
    ],
)
def test_only_the_coupled_form_has_the_class_of_the_top_level(
    top, system, n, orbit_s, h, gamma, elements, limits_m
):
    in_plane = top(h, gamma, 10, elements=elements)["midpoint"].pick("U")
    assert limits_m[0] < peak(in_plane) < limits_m[1]
    coupled, published = (
        transverse_floquet(*system(gamma), 10 * orbit_s, form, 0, math.sqrt(h) * n, (20, 0))
        for form in ("coupled", "published")
    )
    assert coupled["visible"].outcome == outcome(in_plane)
    assert published["visible"].outcome not in (outcome(in_plane), None)


@pytest.mark.parametrize(("form", "chord"), [("coupled", None), ("published", Chord("rigid"))])
def test_each_form_is_the_limit_of_its_top_level_model(top, system, n, orbit_s, form, chord):
    circle = Orbit(6770e3, of="first")
    run = top(
        5, 1.2, 1, stiffness_n=55e5, bow_m=2, roll_deg=0, chord=chord, orbit=circle, elements=8
    )
    found = transverse_floquet(*system(1.2), orbit_s, form, 0, math.sqrt(5) * n, (2, 2), modes=8)
    midspan, midpoint = found["midspan"], run["midpoint"]
    predicted = np.interp(midpoint.time_s, midspan.time_s, midspan.values[:, 1])
    assert predicted == pytest.approx(midpoint.values[:, 1], abs=0.1)


def test_the_coupled_form_lacks_only_the_bow_that_the_spin_seeds(top, system, n, orbit_s):
    one, other = (peak(top(3.6, 1.717, 10, bow_m=b)["midpoint"].pick("U")) for b in (20, -20))
    rate = math.sqrt(3.6) * n
    found = transverse_floquet(*system(1.717), 10 * orbit_s, "coupled", 0, rate, (20, 0))
    assert one > 1.2 * other
    assert (one + other) / 2 == pytest.approx(peak(found["midspan"]), rel=0.01)


def test_the_rigid_tension_is_within_one_per_cent(top, system):
    run = top(5, 1.3939, 5)
    angles = [run[name].to("rad/s" if "rate" in name else "rad") for name in ANGLES]
    assert rigid_tension(*system(1.3939), *angles, run["tension"])["error"].value == pytest.approx(
        0.27, abs=0.05
    )
    with pytest.raises(InputError, match="one run"):
        rigid_tension(*system(1.3939), *angles, run["tension"].between((0, 100)))


def test_a_current_holds_a_light_tether_at_the_equilibrium(orbit_s):
    field = MagneticField("dipole")
    pitch_deg = electrodynamic_equilibria(20e3, 2.5e-4, {"a": 5e6, "b": 100}, 6770e3, 0.5, field)[
        "pitch"
    ].value[0, 0]
    run = top_level(
        Tether(20e3, 2.5e-4, 55e4, axial_damping_s=0.5, current_a=0.5),
        {"first": Body(5e6), "second": Body(100)},
        orbit=Orbit(6770e3, of="first"),
        environment=Environment(magnetic_field=field),
        duration_s=2 * orbit_s,
        start=Start(math.radians(pitch_deg)),
        elements=2,
        time_step_s=2,
    )
    assert pitch_deg < -0.5
    assert run["pitch"].values.mean() == pytest.approx(pitch_deg, rel=0.02)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("law", ["trajectory", "energy", "sliding"])
def test_a_law_flies_alike_on_both_levels_with_a_light_stiff_tether(
    top, system, n, orbit_s, law, sense
):
    more = {"backward": sense < 0, "layer": (0.1, 0.01)}
    controller = spin_controller(*system(0.1), law, 25, **more)["controller"]
    run = top(22, 0.1, 1, stiffness_n=55e5, bow_m=0, sense=sense, controller=controller, elements=2)
    start = 0, sense * math.sqrt(22) * n, math.radians(1), 0
    rigid = pendular(*system(0.1), orbit_s, *start, controller)
    assert run["pitch"].values[-1] == pytest.approx(rigid["pitch"].values[-1], rel=0.002)
    assert run["roll"].values[-1] == pytest.approx(rigid["roll"].values[-1], abs=0.1)


def test_the_adaptive_law_learns_on_the_top_level_or_says_that_it_cannot(top, system):
    def fly(bound):
        controller = spin_controller(*system(), "adaptive", 25, layer=(1e-2, 1e-3), bound=bound)
        outputs = "pitch_rate", "control_states"
        more = {"controller": controller["controller"], "time_step_s": None, "outputs": outputs}
        return top(22.5625, 0.4, 1, elements=2, **more)

    assert fly((0.2, 0.2))["control_states"].values[-1, 0] > 0.1
    with pytest.raises(InputError, match="raise 'bound'"):
        fly((1e-3, 1e-3))


@pytest.mark.parametrize("gamma", [0.4, 1.0])
@pytest.mark.parametrize(("share", "grows"), [(0.93, True), (1.07, False)])
def test_the_least_roll_gain_parts_growth_from_decay(top, system, gamma, share, grows):
    least = float(spin_controller(*system(gamma), "energy", 25)["least_roll_gain"].value)
    controller = spin_controller(*system(gamma), "energy", 25, gain=(1, share * least))[
        "controller"
    ]
    assert [problem.kind for problem in controller.problems] == ["low roll gain"] * grows
    roll = top(25, gamma, 4, stiffness_n=55e5, bow_m=0, controller=controller)["roll"].values
    _, early, _, late = (part.mean() for part in np.array_split(roll, 4))
    assert (late > early) == grows


def test_a_controller_of_another_system_is_refused(system, controller, n):
    with pytest.raises(InputError, match="another system"):
        pendular(*system(1.0), 100, 0, 5 * n, controller=controller("energy"))
