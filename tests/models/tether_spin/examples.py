"""The numerical examples of G. Tyc's dissertation, chapter 3, as [system] would give them."""

import math
from dataclasses import replace

from flightval.models.system import Body, Booms, Root, Tether
from flightval.models.tether_spin.described import spinner

TETHER = Tether(1000.0, 0.003, 1e4, 2.0)
ROOT = Root(2.0, damping_s=0.05)  # k_R = 0.001
BOOMS = Booms(10.0, 0.1, 100.0)

MINOR = Body(None, (175.0, 175.0, 150.0), (0.0, 0.0, 1.0), 0.1, root=ROOT)
MINOR_BOOMS = replace(MINOR, booms=BOOMS)
MAJOR = replace(MINOR, inertia_kg_m2=(115.0, 115.0, 150.0))
MAJOR_BOOMS = replace(MAJOR, booms=BOOMS)


def case(body, tether=TETHER, **changes):
    return replace(spinner(tether, body, rigid=False), **changes)


def rad_per_s(outputs):
    return {mode.label: abs(mode.frequency_hz) * math.tau for mode in outputs["modes"].modes}
