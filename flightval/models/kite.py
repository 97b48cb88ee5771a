"""The pull of a kite that flies across the wind."""

from dataclasses import replace
from typing import Annotated

from flightval.core.clock import Window
from flightval.core.errors import InputError
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Estimate, Mode, Modes, Series

_WEIGHTLESS = ("no gravity", "massless tether", "straight tether", "point masses")


@step(
    "kite-force",
    role="model",
    outputs={
        "force": Output(Series, "N", "In the tether"),
        "coefficient": Output(Estimate, "kg/m", "As given or fitted, for use on another record"),
    },
    assumes=_WEIGHTLESS,
)
def kite_force(
    wind: Annotated[Series, Param("The speed of the air past the kite", "m/s")],
    coefficient_kg_per_m: Annotated[
        float, Param("Half of air density, area and force coefficient", "kg/m", above=0)
    ],
    window: Annotated[Window | None, Param("The stretch of time to predict")] = None,
) -> Outputs:
    """Tether force as k v², for a kite at a steady angle of attack whose weight does not count."""
    if wind.values.ndim != 1:
        raise InputError(f"{wind.name or 'the wind'} must be one channel, the apparent wind speed")
    wind = wind.between(window)
    force_n = coefficient_kg_per_m * wind.values**2
    sigma_n = (
        None if wind.sigma is None else 2 * coefficient_kg_per_m * abs(wind.values) * wind.sigma
    )
    return {
        "force": replace(wind, values=force_n, sigma=sigma_n, unit="N", problems=()),
        "coefficient": Estimate(coefficient_kg_per_m, "kg/m"),
    }


@step(
    "kite-pulse",
    role="model",
    outputs={"modes": Output(Modes, "Hz", "One line, 'pulse'")},
    assumes=_WEIGHTLESS,
)
def kite_pulse(
    swing: Annotated[Modes, Param("The modes of the kite's azimuth, strongest first")],
) -> Outputs:
    """The rhythm of the tether force: a figure of eight has two like halves, so twice the swing."""
    if not swing.modes:
        raise InputError("no swing was found; choose a window in which the kite flies its figures")
    sigma_hz = swing.modes[0].frequency_sigma_hz
    pulse = Mode(2 * abs(swing.modes[0].frequency_hz), sigma_hz and 2 * sigma_hz, label="pulse")
    return {"modes": Modes((pulse,))}
