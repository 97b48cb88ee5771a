"""The top-level model against conservation laws, closed forms and published runs."""

import math
from dataclasses import replace

import numpy as np
import pytest

from flightval.models.system import Body, Environment, Tether
from flightval.models.top_level.settings import End, Start
from flightval.models.top_level.step import top_level
from tests.models.top_level.cases import ORBIT_S, WIRE, ellis, spinners

BALANCES = ("energy", "momentum", "angular_momentum")
TUMBLING = {
    "start": Start(pitch_rate_rad_per_s=0.02, bow_m=(1, 0)),
    "first": End(tilt_rad=(0.2, 0, 0), rate_rad_per_s=(0.05, 0, 0)),
    "root_modes": 1,
    "duration_s": 60.0,
    "interval_s": 0.2,
}


def spread(series):
    return np.ptp(series.values, axis=0).max()


@pytest.mark.parametrize("element", ["cubic", "linear"])
def test_energy_and_momentum_are_kept_with_every_part_of_a_body(element):
    run = top_level(WIRE, spinners(), element=element, outputs=BALANCES, **TUMBLING)
    # The tip-off alone is 0.2 J and 9 N m s.
    assert spread(run["energy"]) < 1e-4
    assert spread(run["momentum"]) < 1e-6
    assert spread(run["angular_momentum"]) < 1e-3


def test_damping_takes_energy_and_leaves_momentum():
    bodies = {
        name: replace(
            b, root=replace(b.root, damping_s=1.0), booms=replace(b.booms, damping_s=0.05)
        )
        for name, b in spinners().items()
    }
    run = top_level(replace(WIRE, axial_damping_s=0.5), bodies, outputs=BALANCES, **TUMBLING)
    assert (np.diff(run["energy"].values) < 0).all()
    assert spread(run["momentum"]) < 1e-6
    assert spread(run["angular_momentum"]) < 1e-3


def test_example_1_of_ellis_after_one_orbit():
    run = top_level(
        **ellis(1), without=("attitude",), duration_s=ORBIT_S, interval_s=ORBIT_S / 3,
        outputs=("pitch", "roll", "stretch"),
    )  # fmt: skip
    assert run["stretch"].values[0] == pytest.approx(26.6181 * (1 - 1 / 9), abs=0.001)
    assert run["pitch"].values[-1] == pytest.approx(1747.381, abs=0.01)
    assert run["roll"].values[-1] == pytest.approx(1.0607, abs=0.002)
    assert run["stretch"].values[-1] == pytest.approx(18.077, abs=0.02)


def test_a_hanging_body_swings_as_a_pendulum():
    run = top_level(
        Tether(2.0, 1e-6, 1e5, axial_damping_s=0.01),
        {"bob": Body(1.0), "hook": Body(1.0)},
        environment=Environment(uniform_gravity_m_per_s2=9.81),
        second=End("fixed"), start=Start(pitch_rad=0.01), element="linear", elements=1,
        duration_s=10.0, outputs=("pitch", "second_tension"),
    )  # fmt: skip
    expected = math.degrees(0.01) * np.cos(math.sqrt(9.81 / 2.0002) * run["pitch"].time_s)
    assert run["pitch"].values == pytest.approx(expected, abs=2e-4)
    assert run["second_tension"].values == pytest.approx(9.81, rel=2e-4)
