"""250 days of TiPS under all forces, beside `solve_ivp` on the same equations in plain numpy.

The baseline is timed on two days and scaled. It is given its density and its Sun and Moon ready
made, which flightval has to work out within its own time.
"""

import sys
import time
from math import radians

import numpy as np
from numpy.linalg import norm
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from flightval.core.clock import Instant
from flightval.environment import earth, sky, tesseral, zonal
from flightval.environment.atmosphere import air_at
from flightval.models import pair
from flightval.models.long_term.flight import long_term
from flightval.models.system import Air, Body, Environment, Orbit, Surface, Tether

TARGET, DAY_S, SHORT_DAYS = 30, 86400, 2
MU, EPOCH = earth.MU_M3_PER_S2, "1996-06-20T10:34"
LENGTH_M, TETHER_KG, STIFFNESS_N, DAMPING_S = 4023, 5.6, 200, 2015
MASSES = pair.Dumbbell(37.7, 10.5, TETHER_KG)
ORBIT = Orbit(7389626, 0.00055511, *map(radians, (63.387, 171.251, 321.232, 147.449)))
PITCH, ROLL, STRAIN = radians(41), radians(7), 5.4e-4

# The first body, the tether and the second body.
SHARES = np.array([0, 0.5, 1]) - MASSES.centre
SIDES_M2 = np.array([4 / np.pi * 0.67 * 0.32, 2.25e-3 * LENGTH_M, 4 / np.pi * 0.55 * 0.23])
ENDS_M2 = np.array([0.67**2, 0, 0.55**2])
ACCOMMODATION, ABSORPTIVITY = np.array([0.85, 0.94, 0.85]), np.array([0.2, 0.1, 0.2])


def ours(days, **options):
    paint, braid = Surface(0.85, 0.85, 0.2), Surface(0.94, 0.94, 0.1, 0, 0.625, 0.1)
    bodies = {
        "ralph": Body(37.7, shape="prism", width_m=0.67, height_m=0.32, surface=paint),
        "norton": Body(10.5, shape="prism", width_m=0.55, height_m=0.23, surface=paint),
    }
    sizes = LENGTH_M, TETHER_KG / LENGTH_M
    heat = {"specific_heat": 1400, "expansion_per_k": -2.8e-5, "reference_temperature_k": 180}
    tether = Tether(
        *sizes, STIFFNESS_N, axial_damping_s=DAMPING_S, diameter_m=2.25e-3, surface=braid, **heat
    )
    environment = Environment(EPOCH, zonal_degree=9, air=Air(73.2, None, 9.3))
    masses = {name: body.mass_kg for name, body in bodies.items()}
    options |= {"sun_and_moon": True, "sunlight": True, "thermal": True, "strain": STRAIN}
    given = *sizes, masses, tether, bodies, ORBIT, days * DAY_S, environment, PITCH, ROLL
    return long_term(*given, flow="molecular", tesseral="EGM96", **options)


def pushes(stream, axis, c1, c2, c3):
    along = stream @ axis
    normal, across = stream - along * axis, np.sqrt(1 - along**2)
    return (
        np.outer(c1 * (SIDES_M2 * across + ENDS_M2 * abs(along)), stream)
        + np.outer(SIDES_M2 * (c2 * np.pi / 4 + c3 * 2 / 3 * across), normal)
        + np.outer(ENDS_M2 * along * (c2 + c3 * abs(along)), axis)
    )


def plain(time_s, y, tables, greenwich):
    r, v, axis, momentum, strain, kelvin = y[:3], y[3:6], y[6:9] / norm(y[6:9]), y[9:12], *y[12:]
    table, radius = tables(time_s), norm(r)
    sun, moon, (density, molar), up = table[:3], table[3:6], table[6:], r / radius
    angle = greenwich + earth.SPIN_RAD_PER_S * time_s
    cos, sin = np.cos(angle), np.sin(angle)
    turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    gravity = -MU * up / radius**2 + zonal.zonal_m_per_s2.py_func(*r, MU, 9)
    gravity += turn.T @ tesseral.tesseral_m_per_s2.py_func(*turn @ r, tesseral.TERMS["EGM96"])
    for body, mu in (sun, sky.SUN_MU_M3_PER_S2), (moon, sky.MOON_MU_M3_PER_S2):
        gravity += mu * ((body - r) / norm(body - r) ** 3 - body / norm(body) ** 3)

    wind = earth.SPIN_RAD_PER_S * np.array([-r[1], r[0], 0]) - v
    speed, emitted = norm(wind), np.sqrt(np.pi * 8.314462618 * kelvin / (2 * molar))
    air = ACCOMMODATION, ACCOMMODATION * emitted / speed, 2 - 2 * ACCOMMODATION
    drag = density * speed**2 * pushes(wind / speed, axis, *air)
    rays, flux = -sun / norm(sun), 1361 * (sky.AU_M / norm(sun)) ** 2
    lit = sky.lit_fraction.py_func(*r, *sun)
    loads = drag + lit * flux / 299792458 * pushes(rays, axis, 1, 2 / 3 * (1 - ABSORPTIVITY), 0)

    limb = np.arcsin(earth.RADIUS_M / radius)
    vertical, mean = (limb - np.sin(2 * limb) / 2) / np.pi, (1 - np.cos(limb)) / 2
    view = mean + (vertical - mean) * (1.5 * (axis @ up) ** 2 - 0.5)
    glow = 0.1 * view * (5.670374419e-8 * 248**4 + 0.37 * flux * max(0, -rays @ up))
    heat = 0.1 * flux * lit * np.sqrt(1 - (rays @ axis) ** 2)
    heat = SIDES_M2[1] * (heat + np.pi * (glow - 0.625 * 5.670374419e-8 * kelvin**4))

    stretch = (1 - 2.8e-5 * (kelvin - 180)) * (1 + strain)
    turning, held = np.cross(momentum, axis) / stretch**2, MASSES.effective_kg * LENGTH_M * stretch
    parting = MU / radius**3 * (3 * (axis @ up) * up - axis) + SHARES @ loads / held
    tension = held * (turning @ turning + parting @ axis)
    scalars = (tension / STIFFNESS_N - strain) / DAMPING_S, (heat + drag[1] @ wind) / (5.6 * 1400)
    acceleration = gravity + loads.sum(0) / MASSES.total_kg
    return np.concatenate([v, acceleration, turning, stretch**2 * np.cross(axis, parting), scalars])


def baseline(path, rtol):
    epoch, time_s = Instant.from_utc(EPOCH), path.time_s
    heavens = sky.sun_and_moon_m(epoch, time_s).reshape(-1, 6)
    air = air_at(epoch, time_s, path.values, (73.2, 73.2, 9.3))
    tables = CubicSpline(time_s, np.column_stack([heavens, *air]))
    centre, axis, rate = pair.swinging(ORBIT, MU, PITCH, ROLL, 0, 0)
    start = np.concatenate([centre, axis, (1 + STRAIN) ** 2 * rate, [STRAIN, 180]])
    scale = np.array([*np.repeat([7.4e6, 7.3e3, 1e3, 2], 3), 7, 1e8])
    began = time.process_time()
    found = solve_ivp(
        *(plain, time_s[[0, -1]], start, "DOP853", time_s),
        args=(tables, sky.greenwich_rad(epoch)),
        rtol=rtol,
        atol=rtol * scale,
    )
    return found.y.T, time.process_time() - began


def main():
    exact, usual = ours(SHORT_DAYS, precision=1e-14), ours(SHORT_DAYS)
    path = exact["position"]
    error_m = norm(usual["position"].values - path.values, axis=1).max()
    reference, _ = baseline(path, 3e-14)
    for rtol in (1e-10, 3e-11, 1e-11, 3e-12, 1e-12, 3e-13):  # the loosest that is nearly as good
        rows, seconds = baseline(path, rtol)
        peer_error_m = norm(rows[:, :3] - reference[:, :3], axis=1).max()
        if peer_error_m < 2 * error_m:
            break
    began = time.process_time()
    ours(250)
    our_s, peer_s = time.process_time() - began, seconds * 250 / SHORT_DAYS
    apart_m = norm(reference[:, :3] - path.values, axis=1).max()
    strain = np.abs(reference[:, 12] / exact["strain"].values - 1).max()
    print(f"flightval  {our_s:6.1f} s of CPU for 250 days; error in two days {error_m:.3f} m")
    print(f"solve_ivp  {peer_s:6.1f} s, at rtol {rtol:g}; error in two days {peer_error_m:.3f} m")
    print(f"The two codes differ by {apart_m:.1f} m in position and {strain:.2%} in strain.")
    print(f"Ratio {peer_s / our_s:.0f}; the target is {TARGET}.")
    return peer_s / our_s >= TARGET


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
