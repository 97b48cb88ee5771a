"""Published figures are from Ellis (2010), chapter 4; the longer ones were computed separately."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from flightval.core.errors import InputError
from flightval.models.orbit_spin.charts import transverse_chart
from flightval.models.orbit_spin.shapes import shapes
from flightval.models.orbit_spin.transverse import transverse_floquet


@pytest.fixture
def run(system, n, orbit_s):
    def at(h, gamma, form, orbits=1, **more):
        rate = math.sqrt(h) * n
        return transverse_floquet(*system(gamma), orbits * orbit_s, form, 0, rate, (20, 20), **more)

    return at


@pytest.mark.parametrize(
    ("gamma", "computed", "published", "coupled"),
    [
        (
            0.1,
            (96.7824, 387.8849, 873.0561, 1552.2957),
            (96.78, 387.89, 873.06, 1552.3),
            (98.8116, 389.9181),
        ),
        (1, (7.7238, 31.7182, 71.7169, 127.7165), (7.72, 31.72, 71.72, 127.72), (10.1393, 34.2281)),
        (1.9, (2.3444, 10.4548, 24.0583, 43.1296), (2.34, 10.45, 24.06, 43.13), (6.0570, 15.4831)),
    ],
)
def test_eigenvalues(gamma, computed, published, coupled):
    found = shapes(gamma, False, 4).eigenvalues
    assert found == pytest.approx(computed, abs=1e-3)
    assert found == pytest.approx(published, abs=0.01)
    assert shapes(gamma, True, 2).eigenvalues == pytest.approx(coupled, abs=1e-3)


@settings(max_examples=20)
@given(st.floats(0.05, 1.999))
def test_pinned_eigenvalues_are_roots_of_the_hypergeometric_solution(gamma):
    root = np.sqrt(1 + 8 * np.outer([1 - 1e-5, 1 + 1e-5], shapes(gamma, False, 2).eigenvalues))
    below, above = special.hyp2f1((3 - root) / 4, (3 + root) / 4, 1.5, gamma / 2)
    assert (below * above < 0).all()


def test_a_bare_tether_has_legendres_modes():
    assert shapes(1.999999, True, 3).eigenvalues == pytest.approx([6, 15, 28], rel=1e-5)


@pytest.mark.parametrize("coupled", [False, True])
def test_the_modes_add_up_to_the_bow(coupled):
    assert shapes(1.2, coupled, 20).midpoints.sum() == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize(
    ("direction", "h", "eigenvalue", "gamma", "trace", "growth"),
    [
        (0, 3.6, 6.37, 1.15113, 2.00990, 1.29),
        (0, 3.6, 4.26, 1.48711, -2.06708, 1.93),
        (0, 3.6, 2.63, 1.84088, 2.67579, 7.68),
        (0, 5, 4.76, 1.3939, -2.00361, 1.24),
        (0, 5, 2.78, 1.80782, 2.06744, 2.54),
        (0, 10, 3.2, 1.71289, 2.00299, 1.37),
        (1, 3.33, 4.38, 1.4639, 2.00177, 1.10),
        (1, 3.33, 2.38, 1.89303, -2.00603, 1.19),
        (1, 4, 2.99, 1.7605, -2.00170, 1.13),
        (1, 5, 3.52, 1.64138, -2.00048, 1.08),
        (1, 10, 2.10, 1.94384, 2.00054, 1.14),
    ],
)
def test_the_eleven_published_cases(run, direction, h, eigenvalue, gamma, trace, growth):
    found = run(h, gamma, "published")
    assert found["eigenvalues"].value[0] == pytest.approx(eigenvalue, abs=0.005)
    assert found["trace"].value[direction, 0] == pytest.approx(trace, abs=5e-5)
    assert found["growth"].value[direction, 0] == pytest.approx(growth, abs=0.006)
    assert found["stability"].outcome == "unstable"


def test_coupling_moves_a_band_to_where_the_published_form_is_stable(run):
    assert run(3.6, 1.717, "published")["stability"].outcome == "stable"
    found = run(3.6, 1.717, "coupled", 10)
    assert found["eigenvalues"].value[0] == pytest.approx(6.3797, abs=1e-4)
    assert found["trace"].value[0, 0] == pytest.approx(2.01002, abs=5e-5)
    assert found["visible"].outcome == "unstable"
    assert run(3.6, 1.717, "coupled", direction="out of plane")["stability"].outcome == "stable"
    assert run(3.33, 1.89303, "coupled")["trace"].value[0, 0] == pytest.approx(2.045, abs=1e-3)


def test_a_case_published_as_stable_is_not(run):
    found = run(5, 1.99, "published")
    assert found["eigenvalues"].value[0] == pytest.approx(1.6962, abs=1e-4)
    assert found["trace"].value[0, 0] == pytest.approx(-2.328, abs=1e-3)


def test_a_light_hanging_tether_is_a_string(system, n):
    # The tension is 3 m L n², so the first mode has the rate π √(3 / γ) n.
    period_s = 2 / (n * math.sqrt(3 / 0.001))
    midspan = transverse_floquet(*system(0.001), period_s, bow_m=(20, -5))["midspan"]
    expected = np.outer(np.cos(math.tau * midspan.time_s / period_s), [20, -5])
    assert midspan.values == pytest.approx(expected, abs=0.03)


def test_a_light_first_body_is_reported():
    found = transverse_floquet(20e3, 0.0025, {"a": 500, "b": 50}, 6770e3, 1e3)
    assert [problem.kind for problem in found["stability"].problems] == ["light first body"]


@pytest.mark.parametrize("form", ["published", "coupled"])
def test_the_chart_is_the_model_at_each_cell(run, form):
    chart = transverse_chart((3.6, 5), (1.717, 1.80782), form, points=(2, 2))
    for row, column in np.ndindex(2, 2):
        growth = run((3.6, 5)[row], (1.717, 1.80782)[column], form)["growth"].value.max(axis=1)
        cell = [chart[name].value[row, column] for name in ("in_plane", "out_of_plane")]
        assert np.nan_to_num(cell, nan=1) == pytest.approx(growth, abs=1e-4)
    assert np.isfinite(chart["in_plane"].value).any()


def test_too_large_a_chart_is_refused():
    with pytest.raises(InputError, match="at most 1,000,000 cells"):
        transverse_chart((4, 5), (1, 1.5), points=(2000, 2000))
