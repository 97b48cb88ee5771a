"""The explicit schemes, against a published solution and against the implicit one."""

from dataclasses import replace

import numpy as np
import pytest

from flightval.core.errors import InputError
from flightval.models.system import Environment
from flightval.models.top_level.settings import End, Start
from flightval.models.top_level.step import top_level
from tests.benchmarks import dumbbell
from tests.models.top_level.cases import POINTS, WIRE, ellis


@pytest.mark.parametrize("grade", ["coarse", "fine"])
def test_the_dumbbell_ends_where_the_reference_solution_does(grade):
    found = dumbbell.positions(grade)
    assert found.shape == (200, 51, 3)
    expected = [[327.441484, 379.174077, 0.006393], [0.137853, -0.137011, 0.036257]]
    assert np.linalg.norm(found[-1, [0, 25]] - expected, axis=1).max() < dumbbell.ACCURACY_M[grade]


HANGING = {
    "tether": replace(WIRE, length_m=50.0, stiffness_n=100.0, tension_n=3.0),
    "bodies": POINTS,
    "environment": Environment(uniform_gravity_m_per_s2=9.81),
    "first": End("pulled"),
    "second": End("fixed"),
    "start": Start(0.1, bow_m=(0.5, 0.2)),
    "duration_s": 10.0,
}
ORBITING = ellis(1, without=("attitude", "damping"), duration_s=100.0)
ORBITING["environment"] = replace(ORBITING["environment"], zonal_degree=4)


@pytest.mark.parametrize("case", [HANGING, ORBITING], ids=["hanging", "orbiting"])
def test_it_agrees_with_the_implicit_scheme(case):
    names = ("shape", "first_force", "second_force", "energy")
    case = case | {"element": "linear", "elements": 5, "outputs": names, "step_scale": 0.25}
    explicit, implicit = top_level(**case, integrator="symplectic"), top_level(**case)
    for name in names[:3]:
        assert explicit[name].values == pytest.approx(implicit[name].values, abs=1e-4)
    assert np.ptp(explicit["energy"].values) < 1e-3


def test_it_says_when_the_tether_went_slack():
    run = top_level(
        WIRE, POINTS, start=Start(tension_n=5.0), element="linear", integrator="verlet",
        duration_s=10.0, outputs=("events", "slack"),
    )  # fmt: skip
    assert run["slack"].outcome == "slack"
    assert run["events"].columns["time"][0] == pytest.approx(
        np.pi / 2 / np.sqrt(10 / 37.5), abs=0.2
    )


def test_too_long_a_step_ends_in_an_error_that_names_it():
    with pytest.raises(InputError, match=r"diverged at \d+ s.*'time_step'"):
        dumbbell.simulate(integrator="verlet", time_step_s=1 / 80)


def test_what_it_cannot_take_is_refused():
    with pytest.raises(InputError, match=r"cubic elements.*rigid bodies or axial damping"):
        top_level(**ellis(1), duration_s=1.0, integrator="verlet")
