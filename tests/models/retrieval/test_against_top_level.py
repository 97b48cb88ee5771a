"""The slack tether and the wobble in the top-level model, against this family's closed forms."""

import math

import numpy as np
import pytest

from flightval import InputError, Series
from flightval.models.retrieval.jam import loss_of_tension, unloading
from flightval.models.retrieval.reeling import retrieval, retrieval_law
from flightval.models.retrieval.wobble import subsatellite_rotation
from flightval.models.system import Body, Orbit, Tether
from flightval.models.top_level.settings import End, Payout
from flightval.models.top_level.step import top_level


@pytest.mark.parametrize("ratio", [3, 0.8, 0.3])
def test_a_jam_leaves_the_tether_slack_and_moving_as_the_closed_form_says(ratio):
    recoil, (reflections, left) = 10 / 1e5 * 1000, unloading(ratio)  # waves run at 1 km/s
    run = top_level(
        Tether(1000, 0.1, 1e5, tension_n=10.0),
        {"orbiter": Body(1e8), "satellite": Body(1e6)},
        first=End("pulled"),
        second=End("pulled"),
        payout=Payout("prescribed", speed_m_per_s=-ratio * recoil),
        jam_s=0.002,
        duration_s=reflections + 1.1,
        interval_s=0.002,
        element="linear",
        elements=128,
        outputs=("shape", "tension", "slack"),
    )
    speeds = np.diff(run["shape"].values[[-21, -1], :, 2], axis=0)[0] / 0.04
    assert speeds[0] - speeds[8:-8].mean() == pytest.approx(left * recoil, abs=0.02 * recoil)
    assert run["tension"].values[-1].mean() < 0.5
    assert run["slack"].outcome == "slack"


def wobbling(line_density, length_m, elements):
    pull_n, inertia, root = 40.0, (99.0, 99.0, 99.0), (0, 0, -0.8)
    held = subsatellite_rotation("b", inertia, root, 0.03, pull_n, duration_s=100)["angle"]
    run = top_level(
        Tether(length_m, line_density, 1e4, tension_n=pull_n),
        {"orbiter": Body(1e5), "satellite": Body(1e5, inertia, root)},
        first=End("pivoted"),
        second=End("pulled", tilt_rad=(0.03, 0, 0)),
        at=held,
        elements=elements,
        outputs=("second_coning",),
    )
    return run["second_coning"], held.values


def test_a_light_tether_leaves_the_wobble_as_the_held_body_has_it():
    found, held = wobbling(1e-6, 2000, 1)
    assert found.values == pytest.approx(held, abs=0.04)


def test_a_heavy_tether_carries_the_wobble_away_at_the_rate_of_its_impedance():
    found, _ = wobbling(0.01, 4000, 24)
    late = found.between((94, 100))
    decay_per_s = np.log(math.degrees(0.03) / late.values.max()) / late.time_s[late.values.argmax()]
    assert decay_per_s == pytest.approx(math.sqrt(0.01 * 40) * 0.8**2 / (2 * 99), rel=0.03)


@pytest.mark.parametrize("law", ["steady", "rate", "tracking"])
def test_each_law_reels_a_thread_in_alike_in_both_models(law):
    masses = {"orbiter": 1e5, "satellite": 500.0}
    bodies = {name: Body(kg) for name, kg in masses.items()}
    given = 5000, masses, bodies, 6674137, law, 0.2
    gains = [float(each.value) for each in list(retrieval_law(*given).values())[:5]]
    run = top_level(
        Tether(5000, 1e-5, 1e6, axial_damping_s=0.01),
        bodies,
        orbit=Orbit(6674137),
        payout=Payout("tension", None, 0, (), (), None, *gains),
        duration_s=4000,
        element="linear",
        elements=1,
        outputs=("length",),
    )
    simple = retrieval(*given, 4000)["final_length"].value
    assert run["length"].values[-1] == pytest.approx(simple, rel=0.002)


def test_the_arrival_of_a_front():
    tension = Series([5, 6, 7, 8], [4, 4, 1, 0], "N")
    assert loss_of_tension(tension)["time"].value == pytest.approx(1 + 2 / 3)
    with pytest.raises(InputError, match="never falls"):
        loss_of_tension(tension.between((5, 6)))
