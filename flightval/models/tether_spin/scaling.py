"""Steps: a spinner by its ratios, and the bench model that keeps them."""

import math
from typing import Annotated

from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Estimate
from flightval.environment import earth
from flightval.models.tether_spin import described as system

_OUTPUTS = {
    "transverse_inertia": Output(Estimate, "kg m2", "A"),
    "spin_inertia": Output(Estimate, "kg m2", "C"),
    "lever_arm": Output(Estimate, "m", "From the mass centre to the root"),
    "tension": Output(Estimate, "N", "Of the model"),
    "stiffness": Output(Estimate, "N", "The tether's EA"),
    "root_stiffness": Output(Estimate, "N m/rad", "Of the same k_R"),
    "root_damping": Output(Estimate, "s", "Of the same η ω"),
    "wheel_momentum": Output(Estimate, "N m s", "Along the spin"),
    "time_ratio": Output(Estimate, "", "A time of the model over the same time of the system"),
    "weight_ratio": Output(Estimate, "", "The model tether's weight over its tension"),
}


@step("scale-model", outputs=_OUTPUTS, check=system.check_described)
def scale_model(
    tether: system.TetherTable,
    end: system.BodyTable,
    body: system.BodyName,
    model_length_m: Annotated[float, Param("Of its tether", "m", above=0)],
    model_line_density_kg_per_m: Annotated[float, Param("Of its tether", "kg/m", above=0)],
    model_spin_hz: Annotated[float, Param("Its spin", "Hz", above=0)],
) -> Outputs:
    """The rigid spinner that is similar to the system's, at another length, density and spin.

    It keeps C/A, a/l, ρ l³/A, T/(ρ l² ω²), EA/T, k_R, η ω and h/(C ω). Gravity cannot be kept too:
    it lowers the tether's critical spins by a quarter of `weight_ratio`. The laws run both ways.
    """
    case, problems = system.spinner(tether, end, rigid=True), system.idealised(end)
    size, pace = model_length_m / case.length_m, math.tau * model_spin_hz / case.spin_rad_per_s
    inertia = model_line_density_kg_per_m / case.line_density_kg_per_m * size**3
    force = inertia / size * pace**2
    weight_n = model_line_density_kg_per_m * model_length_m * earth.MU_M3_PER_S2 / earth.RADIUS_M**2
    found = {
        "transverse_inertia": inertia * case.transverse_kg_m2,
        "spin_inertia": inertia * case.axial_kg_m2,
        "lever_arm": size * case.arm_m,
        "tension": force * case.tension_n,
        "stiffness": force * (tether.stiffness_n or math.nan),
        "root_stiffness": force * size * case.root_n_m,
        "root_damping": case.root_damping_s / pace,
        "wheel_momentum": inertia * pace * case.wheel_n_m_s,
        "time_ratio": 1 / pace,
        "weight_ratio": weight_n / (force * case.tension_n),
    }
    return {
        name: Estimate(value, _OUTPUTS[name].unit, problems=problems)
        for name, value in found.items()
    }


@step(
    "spinner-case",
    outputs={
        "spin": Output(Estimate, "Hz", "As given"),
        "transverse_inertia": Output(Estimate, "kg m2", "As given"),
        "spin_inertia": Output(Estimate, "kg m2", "C"),
    },
)
def spinner_case(
    spin_hz: Annotated[float, Param("Of both bodies", "Hz", above=0)],
    transverse_inertia_kg_m2: Annotated[float, Param("A", "kg m2", above=0)],
    inertia_ratio: Annotated[float, Param("C/A", above=0, at_most=2)],
) -> Outputs:
    """A spin and an inertia ratio for [system] to refer to, so that a sweep moves both bodies."""
    return {
        "spin": Estimate(spin_hz, "Hz"),
        "transverse_inertia": Estimate(transverse_inertia_kg_m2, "kg m2"),
        "spin_inertia": Estimate(inertia_ratio * transverse_inertia_kg_m2, "kg m2"),
    }
