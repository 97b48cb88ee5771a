import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from flightval import InputError, Mode, Modes
from flightval.models.body_modes import body_boom_modes
from flightval.models.system import Booms, Root
from flightval.models.tether_spin.linear import mode_growth, whirl_chart, whirl_modes
from flightval.models.tether_spin.spinner import Boom, Spinner
from flightval.models.tether_spin.whirl import labelled_roots, mirrored_string
from tests.models.tether_spin.examples import (
    BOOMS,
    MAJOR_BOOMS,
    MINOR,
    MINOR_BOOMS,
    TETHER,
    case,
    rad_per_s,
)

DESPUN = replace(TETHER, despun=True)


def modes(body, count=1, tether=TETHER, **options):
    return whirl_modes(tether, body, "b", string_modes=count, **options)


def test_the_boom_integrals_and_inertias_that_tyc_gives():
    boom, rooted = Boom(10, 0.1, 100), Boom(10, 0.1, 100, root_radius_m=10)
    found = rooted.coupling - boom.coupling, boom.coupling, boom.stiffening
    assert [*found, rooted.stiffening - boom.stiffening] == pytest.approx(
        [0.783, 0.569, 1.193, 1.571], abs=5e-4
    )
    assert (108.3 + boom.transverse_kg_m2, 16.7 + 2 * boom.transverse_kg_m2) == pytest.approx(
        (175, 150), abs=0.05
    )


def test_the_frequencies_that_tyc_tabulates():
    found = rad_per_s(modes(replace(MINOR, spin_hz=0.25), 3))
    assert found["spin"] == pytest.approx(1.587, abs=1e-3)
    assert found["nutation"] == pytest.approx(0.2081, abs=1e-4)


@pytest.mark.parametrize(
    ("root", "rates", "errors"),
    [(MINOR.root, [0.66754, 0.04950], [5.9, 81.3]), (None, [0.64876, 0.06928], [3.1, 29.6])],
)
def test_how_far_a_free_body_is_from_the_coupled_one(root, rates, errors):
    found = rad_per_s(modes(replace(MINOR, root=root), 3))
    coupled = np.array([found["spin"], found["nutation"]])
    assert coupled == pytest.approx(rates, rel=1e-3)
    free = 0.2 * math.pi * np.array([1, 1 - 150 / 175])
    assert 100 * np.abs(free / coupled - 1) == pytest.approx(errors, abs=0.06)


def test_many_modes_converge_on_the_exact_string():
    spin = 0.2 * math.pi

    def exact(p):
        wave = p * math.sqrt(0.003 / 2)
        return 175 * p**2 - 150 * spin * p - 2 * (1 - wave * math.tan(500 * wave))

    expected = spin - brentq(exact, 0.55, 0.56)
    assert expected == pytest.approx(0.071324, rel=1e-4)
    assert rad_per_s(modes(replace(MINOR, root=None), 51))["nutation"] == pytest.approx(
        expected, rel=1e-4
    )
    by_default = modes(replace(MINOR, root=None), None)
    assert rad_per_s(by_default)["nutation"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("body", "spin_hz", "expected"),
    [
        (MINOR_BOOMS, 0.10, [0.10792, 0.66653, 0.54717, 0.70983, 1.42335, 1.78825]),
        (MINOR_BOOMS, 0.50, [1.66751, 3.14992, 3.06035, 3.22290, 3.62749, 4.50861]),
        (MAJOR_BOOMS, 0.10, [0.17769, 0.66732, 0.54716, 0.70985, 1.59636, 2.10735]),
        (MAJOR_BOOMS, 0.50, [0.62930, 3.14992, 3.06035, 3.22290, 3.65952, 4.88527]),
    ],
)
def test_each_label_stays_on_its_branch(body, spin_hz, expected):
    found = rad_per_s(modes(replace(body, spin_hz=spin_hz, root=Root(2.0))))
    assert list(found.values()) == pytest.approx(expected, abs=2e-5)


def test_a_light_tether_leaves_the_closed_form_of_body_and_booms():
    found = modes(replace(MAJOR_BOOMS, root=None), 1, replace(TETHER, line_density_kg_per_m=1e-12))
    closed = rad_per_s(body_boom_modes((115, 115, 150), (0, 0, 1), 0.1, 2, 10, 0.1, 100, "b"))
    assert {label: rad_per_s(found)[label] for label in closed} == pytest.approx(closed, rel=1e-7)


def test_despinning_the_tether_turns_growth_into_decay():
    spinning, despun = modes(MINOR), modes(MINOR, tether=DESPUN)
    assert spinning["growth"].value == pytest.approx(4.741e-5, rel=0.01)
    assert spinning["growth_time"].value == pytest.approx(1 / 4.741e-5, rel=0.01)
    assert despun["growth"].value == pytest.approx(-5.382e-4, rel=0.01)
    assert [each["stability"].outcome for each in (spinning, despun)] == ["unstable", "stable"]


def test_boom_damping_upsets_a_despun_tether_before_the_nutation():
    def threshold_s(label):
        def growth(damping_s):
            body = replace(MINOR, booms=replace(BOOMS, damping_s=damping_s))
            return mode_growth(modes(body, tether=DESPUN)["modes"], label)["growth"].value

        return brentq(growth, 0.01, 0.5)

    assert threshold_s("lateral 1 forward") == pytest.approx(0.091, rel=0.03)
    assert threshold_s("nutation") == pytest.approx(0.119, rel=0.01)


def test_a_rigid_body_on_a_despun_tether_is_always_stable():
    for u in np.random.default_rng(0).random((300, 6)):
        numbers = 100, 10 + 185 * u[0], 0.1 + 2 * u[1], 10 ** (2 * u[2] - 1.5), 0.5 + 5 * u[3]
        each = Spinner(*numbers, 100 + 900 * u[4], 0.003, 0.1 + u[5], 1.0, despun=True)
        assert max(s.real for s in labelled_roots(each, mirrored_string(each, 1)).values()) < 0


def test_a_medium_at_rest_delays_the_tethers_instability():
    heavy = replace(MINOR, inertia_kg_m2=(1e9, 1e9, 1.5e9))
    rate, drag = case(heavy).string_rad_per_s, 1e-8

    def growth(spin_hz):
        found = modes(replace(heavy, spin_hz=spin_hz), drag_n_s_per_m2=drag)["modes"]
        return mode_growth(found, "lateral 1 forward")["growth"].value

    expected = rate * math.sqrt(1.004) * (1 + drag / 0.003 / (0.004 * 0.05 * rate**2))
    assert math.tau * brentq(growth, 0.02, 0.1) == pytest.approx(expected, rel=1e-3)


def test_only_the_wheels_sense_against_the_spin_matters():
    def found(spin_hz, wheel):
        return rad_per_s(modes(replace(MINOR, spin_hz=spin_hz, wheel_momentum_n_m_s=wheel)))

    assert found(0.1, 5.0) == pytest.approx(found(-0.1, -5.0))
    assert found(0.1, 5.0) != pytest.approx(found(0.1, -5.0), rel=0.01)


def test_the_chart_holds_the_modes_at_each_spin():
    chart = whirl_chart(TETHER, MAJOR_BOOMS, "b", (0.1, 0.5), points=5, string_modes=1)
    single = modes(replace(MAJOR_BOOMS, spin_hz=0.3))
    assert chart["frequency"].axes[1].ticks == single["modes"].labels
    assert math.tau * chart["frequency"].value[2] == pytest.approx(list(rad_per_s(single).values()))
    assert np.sign(chart["growth"].value[:, 0]).tolist() == [-1, -1, 1, 1, 1]


def test_growth_within_its_uncertainty_is_undecided():
    def outcome(decay):
        line = Mode(1.0, label="nutation", decay_per_s=decay, decay_sigma_per_s=0.1)
        return mode_growth(Modes((line,)))["stability"].outcome

    assert [outcome(each) for each in (-0.3, 0.15, 0.3)] == ["unstable", None, "stable"]


def test_what_cannot_be_trusted_is_reported():
    def kinds(body, count):
        return [problem.kind for problem in modes(body, count)["modes"].problems]

    assert kinds(MINOR, None) == []
    assert kinds(MINOR, 1) == ["truncated"]
    assert kinds(replace(MINOR_BOOMS, spin_hz=0.2), None) == ["soft booms"]
    assert kinds(MINOR, 100) == ["soft root"]
    assert kinds(replace(MINOR, attachment_m=(0.1, 0, 1)), None) == ["idealised"]


@pytest.mark.parametrize(
    ("tether", "body", "message"),
    [
        (replace(TETHER, tension_n=0.0), MINOR, "slack"),
        (TETHER, replace(MINOR, spin_hz=0.0), "does not spin"),
        (TETHER, replace(MINOR, booms=Booms(30.0, 0.1, 100.0)), "booms alone"),
    ],
)
def test_what_cannot_be_modelled_is_refused(tether, body, message):
    with pytest.raises(InputError, match=message):
        modes(body, tether=tether)


def test_growth_far_below_the_solvers_rounding_keeps_its_digits():
    def found(damping_s):
        return modes(replace(MINOR, root=Root(2.0, damping_s=damping_s)), 20)

    assert found(1e-14)["growth"].value / found(1e-4)["growth"].value == pytest.approx(
        1e-10, rel=1e-5, abs=0
    )
    assert (found(0.0)["stability"].outcome, found(0.0)["growth_time"].value) == (
        "stable",
        math.inf,
    )
