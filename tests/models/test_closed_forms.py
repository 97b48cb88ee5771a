import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg

from flightval import InputError
from flightval.models.body_modes import body_boom_modes, boom_modes, rigid_body_modes
from flightval.models.free_spinner import free_spinner
from flightval.models.tether_modes import rod_modes, string_modes

AFT = (38.6, 38.6, 49.1), (0, 0, 0.75), 0.084, 2.0
BOOM = 6.5, 0.128, 116.2


def hz(outputs):
    return {mode.label: mode.frequency_hz for mode in outputs["modes"].modes}


def test_the_frequencies_that_tyc_gives_for_oedipus_c():
    axial = hz(rod_modes(1174, 0.003, 9000, {"aft": 104, "forward": 104}))
    assert list(axial.values()) == pytest.approx([0.061, 0.74, 1.48, 2.21], rel=0.01)
    lateral = hz(string_modes(1174, 0.003, 2, 0.084, "aft", 1))
    assert list(lateral.values()) == pytest.approx([-0.072, -0.095], abs=0.0015)
    assert list(hz(boom_modes(*BOOM, 0, "aft")).values()) == pytest.approx([0.40, 2.50], rel=0.005)


def test_the_rod_agrees_with_a_chain_of_springs_between_unequal_masses():
    count, masses = 400, {"a": 900.0, "b": 300.0}
    mass = np.full(count + 1, 0.002 * 500 / count)
    mass[[0, -1]] = list(masses.values())
    stretch = np.diff(np.eye(count + 1), axis=0)
    squares = linalg.eigvalsh(4e4 * count / 500 * stretch.T @ stretch, np.diag(mass))
    found = list(hz(rod_modes(500, 0.002, 4e4, masses)).values())
    assert found == pytest.approx(np.sqrt(squares[1:5]) / (2 * np.pi), rel=1e-3)


def test_the_rigid_body_agrees_with_eulers_equations():
    inertia, spin = np.array(AFT[0]), 2 * np.pi * AFT[2]

    def rates(_, state):
        w, tether = state[:3], state[3:]
        torque = np.cross(AFT[1], AFT[3] * tether)
        return np.r_[(torque - np.cross(w, inertia * w)) / inertia, -np.cross(w, tether)]

    time_s = np.linspace(0, 100, 200)
    start = [1e-4, 0, spin, 0, 0, 1]
    run = integrate.solve_ivp(rates, (0, 100), start, t_eval=time_s, rtol=1e-10, atol=1e-14)
    signal = run.y[0] + 1j * run.y[1]
    basis = np.exp(2j * np.pi * np.outer(time_s, list(hz(rigid_body_modes(*AFT, "aft")).values())))
    left = signal - basis @ np.linalg.lstsq(basis, signal)[0]
    assert np.abs(left).max() < 1e-5 * np.abs(signal).max()


@given(st.floats(0.1, 1.9), st.floats(0.01, 3))
def test_without_tension_the_body_nutates_as_a_free_one(ratio, spin_hz):
    found = hz(rigid_body_modes((10, 10, 10 * ratio), (0, 0, 1), spin_hz, 0, "b"))
    assert found == pytest.approx({"nutation": (ratio - 1) * spin_hz, "spin": -spin_hz}, abs=1e-9)


def test_stiff_booms_leave_the_rigid_body():
    coupled = hz(body_boom_modes(*AFT, 6.5, 0.128, 1e9, "aft"))
    rigid = hz(rigid_body_modes(*AFT, "aft"))
    assert {label: coupled[label] for label in rigid} == pytest.approx(rigid, rel=1e-5)


def test_the_coupled_boom_pair():
    found = hz(body_boom_modes(*AFT, *BOOM, "aft"))
    assert np.abs([found["boom lower"], found["boom upper"]]) == pytest.approx(
        [0.589, 0.676], abs=1e-3
    )


@pytest.mark.parametrize(("core_kg_m2", "length_m"), [(39.6, 13.6), (12.9, 9.4)])
def test_the_booms_that_tyc_finds_stable_at_any_spin(core_kg_m2, length_m):
    def outcome(length_m):
        booms = 2 / 3 * 0.128 * length_m**3
        inertia = (2.2 + core_kg_m2 + booms,) * 2 + (2.2 + 2 * booms,)
        found = body_boom_modes(inertia, (0, 0, 0), 100, 0, length_m, 0.128, 116.2, "b")
        return found["stability"].outcome

    assert (outcome(length_m - 0.1), outcome(length_m + 0.1)) == ("unstable", "stable")


def test_what_the_models_cannot_use_is_reported_or_refused():
    found = rigid_body_modes((38, 40, 49), (0.1, 0, 0.75), 0.084, 2, "aft")["modes"]
    assert [problem.kind for problem in found.problems] == ["idealised"] * 2
    with pytest.raises(InputError, match="booms alone"):
        body_boom_modes((15.1, 15.1, 2.2), *AFT[1:], *BOOM, "aft")
    with pytest.raises(InputError, match="no period"):
        free_spinner(0.0, "aft")
