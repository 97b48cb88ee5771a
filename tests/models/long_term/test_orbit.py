"""The orbit over months: against TiPS, Lanoix's figures, closed forms and SGP4."""

from math import radians

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec

from flightval import InputError, Series
from flightval.core.clock import Clock, Instant
from flightval.environment import earth, sky
from flightval.models import pair
from flightval.models.long_term import march, packing
from flightval.models.long_term.elements import osculating
from flightval.models.long_term.orbit_rates import drag_decay, j2_rates
from flightval.models.long_term.tracking import mean_orbit, starting_orbit
from flightval.models.system import Air, Body, Orbit, Surface, Tether

MU = earth.MU_M3_PER_S2
QUIET = Air(73.2, geomagnetic_index=9.3)
BALLS = {"a": Body(20.0, drag_area_m2=1.0), "b": Body(20.0, drag_area_m2=1.0)}
THREAD = {"line_density_kg_per_m": 1e-12, "diameter_m": 1e-12}


def last_state(run):
    return np.concatenate([run["position"].values[-1], run["velocity"].values[-1]])


def test_three_hours_give_lanoixs_elements_at_deployment(fly):
    run = fly(11040 / 86400, environment={"zonal_degree": 4}, tesseral="Lanoix")
    state = last_state(run)
    axis_m, vector, normal = osculating(state, MU)
    node = np.arctan2(normal[0], -normal[1])
    line = np.array([np.cos(node), np.sin(node), 0])
    latitude = np.arctan2(np.cross(normal, line) @ state[:3], line @ state[:3])
    assert axis_m == pytest.approx(7389626, abs=5)
    assert np.linalg.norm(vector) == pytest.approx(0.00055511, abs=2e-6)
    angles = np.degrees([np.arccos(normal[2]), node, latitude])
    assert angles == pytest.approx([63.387, 171.251, 321.232 + 147.449 - 360], abs=0.002)


def test_the_node_of_tips_and_the_swing_of_its_axis(fly):
    run = fly(250, environment={"zonal_degree": 4})
    assert 250 * run["node_rate"].value == pytest.approx(-663, rel=0.003)
    assert np.ptp(run["osculating_axis"].between((0, 86400)).values) == pytest.approx(
        14280, rel=0.015
    )
    assert run["eccentricity"].values[-1] < 0.001  # J2 to J4 do not make it grow as it did
    assert np.abs(run["fall"].values).max() < 1  # 14 km of swing, averaged away


def test_the_fall_of_tips_and_the_growth_of_its_eccentricity(fly):
    run = fly(250, environment={"zonal_degree": 9, "air": QUIET})
    assert run["fall"].values[-1] == pytest.approx(537, rel=0.2)
    assert run["density"].values.mean() == pytest.approx(1.13e-15, rel=0.03, abs=0)
    assert run["eccentricity"].values[[0, -1]] == pytest.approx([0.00043, 0.0024], abs=0.0003)


def test_decay_in_closed_form():
    bodies = {"a": Body(53.8 / 2, drag_area_m2=4.743), "b": Body(53.8 / 2, drag_area_m2=4.743)}
    masses = {name: body.mass_kg for name, body in bodies.items()}
    found = drag_decay(1, 0, 0, masses, bodies, Tether(), 7396e3, 1e-15)
    assert found["decay_rate"].value == pytest.approx(1.820, rel=0.001)
    assert np.isnan(found["lifetime"].value)
    assert found["lifetime"].problems


def test_decay_and_rounding_of_an_eccentric_orbit_meet_the_closed_form(fly, monkeypatch):
    axis_m, e, scale_m = 7e6, 0.02, 60e3

    def exponential(_epoch, time_s, position_m, _indices):
        height_m = np.linalg.norm(position_m, axis=1) - axis_m * (1 - e)
        return 1e-12 * np.exp(-height_m / scale_m), np.full(time_s.size, 0.016)

    monkeypatch.setattr(march, "air_at", exponential)
    polar = Orbit(axis_m, e, radians(90), anomaly_rad=np.pi)
    days = 20 * np.pi * np.sqrt(axis_m**3 / MU) / 86400
    run = fly(days, polar, BALLS, THREAD | {"length_m": 100}, {"air": QUIET})
    masses = {"a": 20, "b": 20}
    form = drag_decay(1, 0, 0, masses, BALLS, Tether(), axis_m, 1e-12, scale_m, eccentricity=e)
    assert run["decay_rate"].value == pytest.approx(form["decay_rate"].value, rel=0.005)
    rounding = np.diff(run["eccentricity"].values)[0] / days
    assert rounding == pytest.approx(form["eccentricity_rate"].value, rel=0.005)


def test_a_reentry_meets_the_air_that_nrlmsise_00_has_there(fly):
    run = fly(30, Orbit(6630e3, 0.001, 0.9), BALLS, THREAD, {"air": Air(150), "zonal_degree": 2})
    density, position = run["density"], run["position"]
    direct = march.air_at(position.clock.epoch, position.time_s, position.values, (150, 150, 15))[0]
    assert np.abs(density.values / direct - 1).max() < 0.02
    assert np.linalg.norm(position.values[-1]) - earth.RADIUS_M == pytest.approx(150e3, abs=10e3)
    assert run["lifetime"].value == position.time_s[-1] / 86400 < 30
    assert "came down" in [each.kind for each in run["fall"].problems]


def test_the_empirical_lifetime_is_of_the_right_size(fly):
    run = fly(90, Orbit(earth.RADIUS_M + 300e3, 0, 0.5), BALLS, THREAD, {"air": Air(150)})
    form = drag_decay(1, 0, 0, {"a": 20, "b": 20}, BALLS, Tether(), earth.RADIUS_M + 300e3, 2e-11)
    assert 365.25 * form["lifetime"].value == pytest.approx(run["lifetime"].value, rel=0.5)


def test_j2_rates_of_bolas(fly):
    form = j2_rates(6943e3, 0.030966, radians(103))
    found = [form[name].value for name in ("node_rate", "perigee_rate", "swing")]
    assert found == pytest.approx([1.668, -2.769, 18070], rel=0.001)
    run = fly(10, Orbit(6943e3, 0.030966, radians(103)), environment={"zonal_degree": 2})
    a, e, i = (run[n].values.mean() for n in ("semi_major_axis", "eccentricity", "inclination"))
    form = j2_rates(a, e, radians(i))
    for name in ("node_rate", "perigee_rate"):
        assert run[name].value == pytest.approx(form[name].value, rel=0.003)


def test_sunlight_pumps_the_eccentricity_of_an_orbit_that_has_no_eclipse(fly):
    # Averaged over an orbit, the eccentricity vector grows at 3 f / (2 n a), for f in its plane.
    black = {name: Body(20.0, drag_area_m2=1.0, surface=Surface()) for name in "ab"}
    solstice, axis_m = Instant.from_utc("1996-06-20T07:30"), 42164e3
    sun = sky.sun_and_moon_m(solstice, np.zeros(1))[0, 0]
    push = 1361 / 299792458 * sky.AU_M**2 / (sun @ sun) / 20 * np.cos(radians(23.44))
    run = fly(3, Orbit(axis_m), black, THREAD, sunlight=True)
    growth = 1.5 * push / np.sqrt(MU / axis_m) * 3 * 86400
    found = np.linalg.norm(osculating(last_state(run), MU)[1])
    assert found == pytest.approx(growth, rel=0.01)


def test_the_sun_and_moon_tilt_a_geostationary_orbit_as_is_well_known(fly):
    run = fly(365.25, Orbit(42164e3), sun_and_moon=True, window_s=30 * 86400)
    # 0.75 to 0.95 deg a year, and least when the Moon's orbit is flattest, as it was in 1997.
    assert run["inclination"].values[-1] == pytest.approx(0.75, abs=0.02)


def test_a_record_of_indices_takes_the_place_of_constants(fly):
    clock = Clock(epoch=Instant.from_utc("1996-06-18"))
    record = Series(np.arange(6) * 86400.0, np.tile([200.0, 180, 30], (6, 1)), "", clock=clock)
    constant = fly(2, environment={"air": Air(200, 180, 30)})
    recorded = fly(2, environment={"air": QUIET}, indices=record)
    assert recorded["decay_rate"].value == pytest.approx(constant["decay_rate"].value, rel=1e-9)
    with pytest.raises(InputError, match=r"has no .* for 1996-06-2"):
        fly(9, environment={"air": QUIET}, indices=record)


def test_two_line_elements_give_the_mean_elements_that_they_hold():
    days = np.array([0.0, 0.37, 1.1, 200.0])  # the last gap hides more than a turn of the node
    node_deg, states, axes_m = 171.0 - 2.651 * days, [], []
    for day, node in zip(days, node_deg, strict=True):
        satellite, motion = Satrec(), (13.641 + 6e-6 * day) * 2 * np.pi / 1440
        angles = 1.0, radians(63.41), day, motion, radians(node % 360)
        satellite.sgp4init(WGS72, "i", 1, 16973 + day, 0, 0, 0, 0.002, *angles)
        states.append(1e3 * np.ravel(satellite.sgp4_tsince(0)[1:]))
        axes_m.append(satellite.a * satellite.radiusearthkm * 1e3)
    position, velocity = (Series(86400 * days, each) for each in np.hsplit(np.array(states), 2))
    found = mean_orbit(position, velocity)
    assert found["semi_major_axis"].values == pytest.approx(axes_m, abs=40)
    own = mean_orbit(position, velocity, Series(position.time_s, axes_m))
    assert own["fall"].values[-1] == pytest.approx(2 / 3 * axes_m[0] * 1.2e-3 / 13.641, rel=0.003)
    assert found["node"].values == pytest.approx(node_deg, abs=0.003)
    assert found["inclination"].values == pytest.approx(63.41, abs=0.002)


@pytest.mark.parametrize(
    "orbit", [Orbit(7.4e6, 0.05, 2.0, 4.0, 1.0, 5.0), Orbit(7e6, 0, 0, 0, 0, 1)]
)
def test_a_record_gives_the_orbit_to_start_from(fly, orbit):
    run = fly(0.5, orbit, environment={"zonal_degree": 4})
    late = [run[name].between((9000, 40000)) for name in ("position", "velocity")]
    found = [each.value for each in starting_orbit(*late, "1996-06-20T07:30").values()]
    start = Orbit(*found[4:], *np.radians(found[:4]))
    assert pair.orbit_state(start, MU) == pytest.approx(pair.orbit_state(orbit, MU), abs=0.01)
    with pytest.raises(InputError, match="no state within 3 days"):
        starting_orbit(*late, "1996-06-25")


def test_states_that_are_no_orbit_are_refused():
    state = pair.orbit_state(Orbit(7e6), MU)
    position, velocity = (Series([0, 1, 1, 2], [each] * 4) for each in (state[:3], state[3:]))
    assert mean_orbit(position, velocity)["fall"].problems[0].count == 1
    with pytest.raises(InputError, match="not on an orbit"):
        mean_orbit(position, Series(velocity.time_s, velocity.values / 1000))
    with pytest.raises(InputError, match="inertial frame"):
        mean_orbit(Series(position.time_s, position.values, frame="ITRF2014"), velocity)
    with pytest.raises(InputError, match="same times"):
        mean_orbit(position, velocity.between((0, 1)))


def test_the_table_of_the_sky_follows_the_ephemeris():
    from flightval.models.long_term.forces import heavenly_body_m

    epoch = Instant.from_utc("2001-12-01")
    c = packing.with_sky(packing.gravity(MU, 0), epoch, 0, 1e6)
    for time_s in (0.0, 33333.0, 1e6):
        found = np.array([heavenly_body_m(c, column, time_s) for column in (0, 3)])
        exact = sky.sun_and_moon_m(epoch, np.array([time_s]))[0]
        assert (np.linalg.norm(found - exact, axis=1) < 1e-6 * np.linalg.norm(exact, axis=1)).all()


def test_a_records_orbit_takes_the_systems_gravity():
    mu, radius_m, clock = 1.01 * MU, 7e6, Clock(epoch=Instant.from_utc("2020-01-01"))
    rate, time_s = np.sqrt(mu / radius_m**3), np.array([0.0, 1000.0])
    turns = [
        np.column_stack([np.cos(a), np.sin(a), 0 * a]) for a in rate * time_s + [[0], [np.pi / 2]]
    ]
    states = [Series(time_s, radius_m * rate**n * turns[n], clock=clock) for n in (0, 1)]
    mean = mean_orbit(*states, degree=0, mu=mu)["semi_major_axis"].values
    assert mean == pytest.approx(radius_m)
    start = starting_orbit(*states, "2020-01-01", 0, mu)["semi_major_axis"].value
    assert start == pytest.approx(radius_m)
