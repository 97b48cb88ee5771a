from dataclasses import replace

import pytest

import flightval
from flightval.models.system import Root
from flightval.models.tether_spin.linear import whirl_modes
from flightval.study.registry import find_step
from tests.models.tether_spin.examples import MAJOR_BOOMS, TETHER


def test_the_ground_tests_show_the_two_known_disagreements():
    results = flightval.run("ground-tests")
    failing = [claim.name for claim in results.claims if claim.verdict == "not validated"]
    assert [name.partition(":")[0] for name in failing] == ["Known disagreement"] * 2
    first, second = (claim.items[0] for claim in results.claims[:2])
    assert (first.error / 168, second.error / 200) == pytest.approx((0.059, 0.030), abs=0.001)
    assert results.claims[0].evidence == "ground test"


def test_the_linear_model_is_the_top_level_one_with_the_same_root_and_boom_modes():
    tether = replace(TETHER, length_m=200.0)
    body = replace(MAJOR_BOOMS, mass_kg=1e5, wheel_momentum_n_m_s=5.0, root=Root(0.4, damping_s=1))
    bodies = {"a": body, "b": replace(body, attachment_m=(0.0, 0.0, -1.0))}
    top = find_step("top-level-modes").step(tether, bodies, root_modes=3, boom_modes=1)["modes"]
    linear = whirl_modes(tether, body, "a", string_modes=2)["modes"]
    for label in ("nutation", "spin", "lateral 1 forward", "boom lower", "boom upper"):
        (found,), (expected,) = linear.pick(label).modes, top.pick(label).modes
        assert found.frequency_hz == pytest.approx(expected.frequency_hz, rel=1e-3)
        assert found.decay_per_s == pytest.approx(expected.decay_per_s, rel=0.02)
