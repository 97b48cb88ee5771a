"""Published figures are from Ellis (2010), chapter 4; the longer ones were computed separately."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from flightval.core.errors import InputError
from flightval.models.orbit_spin.charts import pendular_chart
from flightval.models.orbit_spin.mathieu import four_terms
from flightval.models.orbit_spin.out_of_plane import pendular_floquet, pendular_mathieu
from flightval.models.orbit_spin.planar import Planar
from flightval.models.orbit_spin.swing import orbit_spin_case

RADIUS_M = 6770e3


def test_published_periods():
    published = {2.16: 4.86348, 2.82: 6.51425, 2.95: 7.95287, 3.04: 4.08373}
    published |= {3.36: 2.77756, 3.55: 2.52008, 4.89: 1.77669}
    assert {h: Planar.of(h).period for h in published} == pytest.approx(published, abs=1e-5)


@given(st.floats(-7, 7), st.floats(-6, 6))
def test_the_elliptic_functions_solve_the_equation_from_any_start(angle, rate):
    motion = Planar(angle, rate)
    assume(abs(motion.h - 3) > 0.01 and motion.h > 1e-12)
    tau = np.linspace(0, motion.period, 400)
    run = solve_ivp(
        lambda _, y: [y[1], -1.5 * math.sin(2 * y[0])],
        tau[[0, -1]],
        [angle, rate],
        "DOP853",
        tau,
        rtol=1e-11,
        atol=1e-12,
    )
    assert np.array(motion.at(tau)) == pytest.approx(run.y, abs=1e-6)
    assert motion.least_pull == pytest.approx(motion.pull(tau).min(), abs=2e-3)


@pytest.mark.parametrize(
    ("span", "backward", "computed", "published"),
    [
        ((0, 2.9), False, (2.16041, 2.81199), (2.16, 2.82)),
        ((2.9, 2.99), False, (2.95446, 2.98723), (2.95, None)),
        ((3.01, 30), False, (3.36151, 3.54172), (3.36, 3.55)),
        ((3.01, 30), True, (3.04825, 4.88900), (3.04, 4.89)),
        ((3.001, 3.01), False, (3.00211, 3.00307), (None, None)),
        ((3.0001, 3.01), True, (3.00022, 3.00392), (None, None)),
    ],
)
def test_the_edges_of_the_bands(span, backward, computed, published):
    edges = pendular_chart(span, backward, 900)["edges"]
    assert edges.labels == ("band 1, from", "band 1, to")
    assert edges.value[0] == pytest.approx(computed, abs=1e-4)
    for edge, printed in zip(edges.value[0], published, strict=True):
        assert printed is None or abs(edge - printed) < 0.01


def test_a_chart_crosses_the_separatrix_and_may_be_empty_or_start_in_a_band():
    assert np.isfinite(pendular_chart((2.0, 4.0), points=5)["growth"].value).all()
    assert pendular_chart((10, 20), points=9)["edges"].value.shape == (0, 2)
    assert pendular_chart((3.4, 3.5), points=9)["edges"].value.tolist() == [[3.4, 3.5]]


@pytest.mark.parametrize(
    ("h", "sense", "period", "trace", "multiplier"),
    [
        (1, 1, 4.004310, 0.125725, 1),
        (2.5, 1, 5.405146, -2.734963, 2.300222),
        (3.2, 1, 3.131844, 1.742877, 1),
        (3.45, 1, 2.642147, 2.019202, 1.148503),
        (3.5, 1, 2.578083, 2.012370, 1.117578),
        (25, 1, 0.648557, -1.498170, 1),
        (3.2, -1, 3.131844, -3.138358, 2.778445),
        (4, -1, 2.156516, -2.467344, 1.956131),
    ],
)
def test_traces_and_multipliers(n, h, sense, period, trace, multiplier):
    found = pendular_floquet(RADIUS_M, 1e4, pitch_rate_rad_per_s=sense * math.sqrt(h) * n)
    assert found["period"].value * n == pytest.approx(period, abs=1e-5)
    assert found["trace"].value == pytest.approx(trace, abs=1e-5)
    assert found["growth"].value ** (period / math.tau) == pytest.approx(multiplier, abs=1e-5)
    assert found["stability"].outcome == ("stable" if multiplier == 1 else "unstable")


def test_a_hanging_tether_rolls_at_twice_the_orbits_rate(n, orbit_s):
    roll = pendular_floquet(RADIUS_M, orbit_s, roll_rate_rad_per_s=0.02 * n)["roll"]
    assert np.radians(roll.values) == pytest.approx(0.01 * np.sin(2 * n * roll.time_s), abs=1e-10)


@pytest.mark.parametrize(("orbits", "visible"), [(2, None), (20, "unstable")])
def test_a_run_too_short_to_show_the_growth_is_undecided(n, orbit_s, orbits, visible):
    found = pendular_floquet(RADIUS_M, orbits * orbit_s, 0, math.sqrt(3.37) * n, 0.01)
    assert (found["stability"].outcome, found["visible"].outcome) == ("unstable", visible)


@pytest.mark.parametrize(("rate", "slack"), [(-2.6, True), (-2.7, False), (1.8, False)])
def test_a_backward_spin_is_slack_below_h_of_seven(n, rate, slack):
    found = pendular_floquet(RADIUS_M, 1e4, pitch_rate_rad_per_s=rate * n)["stability"]
    assert [problem.kind for problem in found.problems] == ["slack"] * slack


@pytest.mark.parametrize(
    ("h", "coefficients", "rates"),
    [
        (10, (1.983535, 0.200613, 0.598909), (4.0607, 1.7358)),
        (25, (1.518911, 0.069447, 0.769450), (5.9607, 3.7272)),
        (50, (1.338679, 0.032912, 0.843679), (8.0514, 5.8745)),
        (100, (1.226880, 0.015938, 0.892607), (10.9901, 8.8585)),
    ],
)
def test_mathieus_coefficients_and_the_two_strongest_lines(n, h, coefficients, rates):
    terms = four_terms(h, 1)
    assert (terms.a, terms.b, terms.exponent) == pytest.approx(coefficients, abs=1e-5)
    modes = pendular_mathieu(RADIUS_M, 1e3, math.sqrt(h) * n, 0.01)["modes"].modes
    strongest = sorted(modes, key=lambda mode: -mode.amplitude)[:2]
    assert [math.tau * each.frequency_hz / n for each in strongest] == pytest.approx(
        rates, abs=1e-4
    )


def test_four_terms_against_hills_equation_over_one_orbit(n, orbit_s):
    four = pendular_mathieu(RADIUS_M, orbit_s, 5 * n, math.radians(1))["roll"]
    hill = pendular_floquet(RADIUS_M, orbit_s, 0, 5 * n, math.radians(1))["roll"]
    assert np.abs(four.values - hill.values).max() == pytest.approx(0.0031, abs=0.0005)


@pytest.mark.parametrize("rate", [-10, 10])
def test_four_terms_hold_in_both_senses_from_a_roll_rate(n, orbit_s, rate):
    four = pendular_mathieu(RADIUS_M, orbit_s, rate * n, 0, 0.1 * n)["roll"].values
    hill = pendular_floquet(RADIUS_M, orbit_s, 0, rate * n, 0, 0.1 * n)["roll"].values
    assert np.abs(four - hill).max() < 0.003 * np.abs(hill).max()


@pytest.mark.parametrize(("h", "message"), [(2, "librates"), (3.45, "the roll grows")])
def test_four_terms_refuse_what_they_cannot_show(n, h, message):
    with pytest.raises(InputError, match=message):
        pendular_mathieu(RADIUS_M, 1e4, math.sqrt(h) * n, 0.01)


def test_a_roll_that_overflows_is_refused(n, orbit_s):
    with pytest.raises(InputError, match="past all bounds"):
        pendular_floquet(RADIUS_M, 400 * orbit_s, 0, -math.sqrt(3.5) * n, 0.01)


def test_the_separatrix_and_an_eccentric_orbit_are_refused(n):
    with pytest.raises(InputError, match="no period"):
        pendular_floquet(RADIUS_M, 1e4, math.pi / 2)
    with pytest.raises(InputError, match="circular"):
        pendular_floquet(RADIUS_M, 1e4, eccentricity=0.1)


@pytest.mark.parametrize(("h", "turns"), [(3.36, 1.13), (3.55, 1.25)])
def test_the_case_for_h_and_gamma(n, h, turns):
    case = orbit_spin_case(20e3, 0.0025, RADIUS_M, h, 0.4, orbits=2)
    found = [case[name].value for name in ("mass", "duration", "pitch_rate")]
    assert found == pytest.approx([100, 2 * 5543.63, math.sqrt(h) * n])
    assert case["turns"].value == pytest.approx(turns, abs=0.005)
