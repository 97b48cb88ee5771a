"""The ionosphere's electrons, and the current that a tether draws from them."""

import math

from numba import njit

_CHARGE_C, _ELECTRON_KG = 1.602176634e-19, 9.1093837e-31
# The Parker-Murphy law as fitted to TSS-1R, whose collector was a sphere of 0.8 m radius.
_SPHERE_A_M_PER_ROOT_K = 5.1255e-15 / (4 * math.pi * 0.8**2)
_SPHERE_POWER = 0.528
_WIRE = 1.9e-13  # 2 e √(2 e / m), of orbital-motion-limited collection
_ROUNDS = 60


@njit(cache=True)
def electrons_per_m3(noon_per_m3: float, midnight_per_m3: float, sun_height: float) -> float:
    """Between the two values, by the sine of the Sun's elevation; the same at all heights."""
    return midnight_per_m3 + (noon_per_m3 - midnight_per_m3) * (1 + sun_height) / 2


@njit(cache=True, error_model="numpy")
def insulated_current_a(
    emf_v: float, load_ohm: float, area_m2: float, field_t: float, per_m3: float, plasma_k: float
) -> float:
    """Of an insulated tether, whose end body of that whole surface collects the electrons."""
    thermal_a = _SPHERE_A_M_PER_ROOT_K * area_m2 * per_m3 * math.sqrt(plasma_k)
    if emf_v <= load_ohm * thermal_a / 2:
        return emf_v / load_ohm if load_ohm else 0.0
    scale_v = area_m2 * field_t**2 * _CHARGE_C / (8 * math.pi * _ELECTRON_KG)
    gain = (emf_v / scale_v) ** _SPHERE_POWER
    for _ in range(_ROUNDS if load_ohm else 0):  # convex, so Newton's method falls to the root
        bias_v = scale_v * gain ** (1 / _SPHERE_POWER)
        excess_v = bias_v + load_ohm * thermal_a * (0.5 + gain) - emf_v
        change = excess_v / (bias_v / (_SPHERE_POWER * gain) + load_ohm * thermal_a)
        gain -= change
        if change < 1e-12:
            break
    return thermal_a * (0.5 + gain)


@njit(cache=True, error_model="numpy")
def bare_current(
    emf_v: float, load_ohm: float, length_m: float, radius_m: float, per_m3: float, most_a: float
) -> tuple[float, float]:
    """The current at the emitter, held to `most_a` by more load, and the length that collects."""
    field_v_per_m = emf_v / length_m
    uptake = 2 / 3 * _WIRE * radius_m * per_m3 * math.sqrt(field_v_per_m)
    if uptake == 0:
        return 0.0, 0.0
    root, drop = math.sqrt(length_m), uptake * load_ohm / field_v_per_m
    for _ in range(_ROUNDS):
        change = (root**2 + drop * root**3 - length_m) / (2 * root + 3 * drop * root**2)
        root -= change
        if change < 1e-12 * root:
            break
    if uptake * root**3 > most_a:
        return most_a, (most_a / uptake) ** (2 / 3)
    return uptake * root**3, root**2
