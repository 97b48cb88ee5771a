"""The plucked spinning dumbbell, through the public top-level model.

Two point masses of 100 kg on 1000 m of tether in 50 springs spin at 0.02 rad/s about z, from the
discrete equilibrium along x. Two triangular plucks of 1 m are added: in y at node 15, and in z at
node 30. Accuracy is the largest distance from a reference solution of the same 51 nodes.
"""

import numpy as np

from flightval.models.system import Body, Tether
from flightval.models.top_level.settings import Start
from flightval.models.top_level.step import top_level

ELEMENTS, SECONDS, SPIN_RAD_PER_S = 50, 200, 0.02
TETHER = Tether(length_m=1000.0, line_density_kg_per_m=0.003, stiffness_n=1e4)
BODIES = {"left": Body(100.0), "right": Body(100.0)}
ACCURACY_M = {"coarse": 3e-3, "fine": 1e-4}
# As for the peers, each step is the longest that meets its grade.
SETTINGS = {
    "coarse": {"integrator": "verlet", "time_step_s": 1 / 92},
    "fine": {"integrator": "symplectic", "time_step_s": 1 / 66},
}


def pluck(apex):
    return np.interp(np.arange(ELEMENTS + 1), [0, apex, ELEMENTS], [0, 1, 0])


# Along x, the chord's axes e1 and e2 are −z and y.
START = Start(
    direction=(1, 0, 0),
    angular_velocity_rad_per_s=(0, 0, SPIN_RAD_PER_S),
    offsets_m=np.column_stack([-pluck(30), pluck(15), np.zeros(ELEMENTS + 1)]),
)


def simulate(**settings):
    """Node positions from 0 s on."""
    usual = {"elements": ELEMENTS, "duration_s": SECONDS, "interval_s": 1.0, "outputs": ("shape",)}
    return top_level(TETHER, BODIES, start=START, element="linear", **usual | settings)


def positions(grade):
    """200 x 51 x 3 in metres, at 1 s to 200 s. The grade is "coarse" (3 mm) or "fine" (0.1 mm)."""
    return simulate(**SETTINGS[grade])["shape"].values[1:]
