"""Cases that the tests and the benchmarks share."""

import math
from dataclasses import replace

import numpy as np

from flightval.models.system import (
    Arc,
    Body,
    Booms,
    Environment,
    Helix,
    MagneticField,
    Orbit,
    Root,
    Site,
    Spool,
    Tether,
)
from flightval.models.top_level.settings import Cut, End, Payout, Start, Thrust

MU = 3.986e14
RATE = math.sqrt(MU / 6770e3**3)
ORBIT_S = math.tau / RATE
WIRE = Tether(1000.0, 0.003, 1e4)
POINTS = {"a": Body(100.0), "b": Body(60.0)}
PULLED = {"first": End("pulled"), "second": End("pulled")}


def ellis(example, **more):
    """Example 1 or 2 of Ellis (2010), as arguments."""
    size, field = (
        (1, None) if example == 1 else (10, MagneticField("dipole", 1, 8e15, math.radians(11.5)))
    )
    moments = np.array([300.0, 400, 500])
    angles = [math.radians(each) for each in (50, 300, 45)]
    spinning = Start(0, math.radians(1), math.radians(0.3247), bow_m=(20, 20), stretch="anchored")
    return {
        "tether": Tether(20e3, 0.0025, 55e3, axial_damping_s=0.5, current_a=1.0 - example),
        "bodies": {
            "a": Body(500.0 * size, tuple(moments * size), (0, 0, 1)),
            "b": Body(50.0 * size, tuple(moments * size / 10), (0, 0, -0.1 * size)),
        },
        "orbit": Orbit(6770e3, 0.001, *angles, of="a"),
        "environment": Environment(gravity_parameter_m3_per_s2=MU, magnetic_field=field),
        "start": spinning if example == 1 else Start(stretch="anchored"),
        "elements": 4,
    } | more


def spinners(**changes):
    """Two unlike, lopsided bodies with all their parts."""
    booms = Booms(10.0, 0.1, 100.0, root_radius_m=0.2)
    first = Body(
        100.0, (175, 170, 150), (0.1, 0.05, 1), 0.1, booms, (1, 2, -1), 5.0, root=Root(2.0)
    )
    second = replace(first, mass_kg=70.0, attachment_m=(0, 0, -1), booms=replace(booms, count=3))
    return {"a": replace(first, **changes), "b": replace(second, **changes)}


def oedipus_c(axial_damping_s=0.01, **more):
    """From separation to the cut. The spool, brake and masses are of the right size, no more."""
    aft = Body(
        104.0, (38.6, 38.6, 49.1), (0, 0, 0.75), 0.084, Booms(6.5, 0.128, 116.2, damping_s=0.003),
        (0, 0.04, 0), root=Root(0.069, damping_s=0.4),
    )  # fmt: skip
    forward = Body(
        104.0, (114.9, 114.9, 148.5), (0, 0, -0.75), 0.087, replace(aft.booms, length_m=9.5)
    )
    return {
        "tether": Tether(
            1174.0, 0.003, 9000.0, axial_damping_s=axial_damping_s, helix=Helix(2.49e-3)
        ),
        "bodies": {"aft": aft, "forward": forward},
        "spool": Spool(
            "forward", 5e-4, 0.053, 0.016, 1300.0, (0, 0, 1), 0.047, 0.02, 1, 50.0, 30.0
        ),
        "site": Site(math.radians(65.13), math.radians(-147.48), 200.0),
        "arc": Arc(517.0, (0, 550e3, 800e3), (0, 1200.0, -90.0)),
        "environment": Environment("1995-11-07T06:38:18", zonal_degree=2),
        "start_time_s": 174.0,
        "duration_s": 450.0,
        "interval_s": 0.05,
        "start": Start(direction=(-0.1, -0.2, 1.0)),
        "first": End(rate_rad_per_s=(0.017, 0, 0)),
        "second": End(rate_rad_per_s=(0.02, 0, 0)),
        "payout": Payout("brake", 1.0, 0.5),
        "thrusts": (Thrust(174.0, 9.9, "forward", (0, 0, 75.0)),),
        "cut": Cut(623.0),
    } | more
