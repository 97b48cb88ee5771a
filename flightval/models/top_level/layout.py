"""The one record that holds a run: its constants, its state and the kernel's scratch space.

The state is coordinates, then their speeds in the same places, then what is of first order. The
places of the unknowns of the linear system come first among the coordinates:

    first body (turn, mass centre), first node, its force, other nodes, second body, its force,
    length, two forces that hold the chord; then the booms, which are eliminated beforehand.

Nodes and mass centres are counted from a reference point that falls freely, in inertial axes.
"""

import numpy as np

MOST_ELEMENTS = 2000
MOST_BOOM_MODES = 4
MOST_CONTROL_STATES = 64
_VECTORS = 2 * (MOST_ELEMENTS + 1)
_FLEXURES = 8 * MOST_BOOM_MODES * 2
_UNKNOWNS = 3 * _VECTORS + 21
_STATE = 2 * (_UNKNOWNS + 2 * _FLEXURES) + 15 + MOST_CONTROL_STATES

HELD = 1e40  # on the diagonal, it makes an acceleration take a given value

# Places after the speeds.
ATTITUDES, REFERENCE, SPOOL_ANGLE, CONTROL_STATES = 0, 8, 14, 15
# Places in a recorded row, after the state.
END_FORCES, COMMANDED, SPRING_ENERGY, RECORDED = 0, 6, 9, 10

# Tables against time.
LENGTH, PATHS, CHORD, SURROUNDINGS, LOAD = 0, 1, 3, 4, 5
# Columns of SURROUNDINGS: the expected place, the field and its gradient, and log density.
PLACE, FIELD, GRADIENT, DENSITY, HEIGHTS = 0, 3, 6, 15, 17

STILL, PRESCRIBED, SLIPPING, SPRUNG, LAW = range(5)  # the reel
FREE_CHORD, GIVEN_CHORD, RIGID_CHORD = range(3)
DONE, PAUSED, DIVERGED, STOPS, SLIPS, RUN_OUT, REELED_IN, LANDED, STRAYED, REFUSED = range(10)

# What a controller is told, and what it may ask for.
PITCH, ROLL, PITCH_RATE, ROLL_RATE, ORBIT_RATE, DISTANCE, DISTANCE_RATE = range(7)
PAID_OUT, PAYOUT_RATE, RADIUS, CLIMB, RATES, ORIENTATIONS, SENSED = 7, 8, 9, 10, 11, 17, 25
FORCES, TORQUES, CURRENT, TENSION, COMMANDS = 0, 6, 12, 13, 14
MOST_CHANGES = 200


def _record(whole: str, real: str, **arrays: tuple) -> np.dtype:
    fields: list[tuple] = [(name, np.int64) for name in whole.split()]
    fields += [(name, np.float64) for name in real.split()]
    return np.dtype(fields + [(name, *kind) for name, kind in arrays.items()], align=True)


BODY = _record(
    "turn node force flexures rigid attached held spin_held attitude_held driven booms modes",
    "mass drag root_stiffness root_damping root_mobility "
    "least_inertia hub_inertia boom_mass boom_damping",
    inertia=(float, 9),
    attachment=(float, 3),
    wheel=(float, 3),
    pull=(float, 3),  # inertial axes
    thrust=(float, 3),
    torque=(float, 3),
    axes=(float, 9),  # the rows of the matrix from body to inertial axes
    boom_cos=(float, 8),
    boom_sin=(float, 8),
    boom_square=(float, MOST_BOOM_MODES),  # Ω²
    boom_mean=(float, MOST_BOOM_MODES),
    boom_arm=(float, MOST_BOOM_MODES),
    boom_stiffening=(float, (MOST_BOOM_MODES, MOST_BOOM_MODES)),
    coupling=(float, (_FLEXURES, 7)),
    root_weight=(float, _VECTORS),
)

MODEL = _record(
    "size speeds extras total entries elements basis points loads vectors reel reeling reel_mode "
    "spool_end may_slip despun zonal_degree chord_mode frame_body sensing controlled held_control "
    "in_air in_field steps slack changes unsettled quiet_until "
    "opening smooth",
    "time density stiffness damping helix helix_square helix_limit full_length tether_drag current "
    "mu gravity ground spool_inertia spool_square spool_taper wound_length brake ripple ripples "
    "locked_stiffness locked_damping anchor reel_acceleration longest shortest "
    "law_tension law_length law_rate law_fading law_decay law_start "
    "pace least_pace nyquist mobility top_mode scale fixed_step ramp step interval asked_at "
    "height_step slack_time least_tension chord_pace spool_momentum "
    "closing top_wave",
    state=(float, _STATE),
    explicit=(float, _STATE),
    implicit=(float, _STATE),
    slope=(float, _STATE),
    right=(float, _STATE),
    slopes=(float, (6, _STATE)),
    first=(np.int64, _UNKNOWNS),
    row=(np.int64, _UNKNOWNS),
    matrix=(float, 14 * _UNKNOWNS + 200),
    mean_weight=(float, _VECTORS),
    point=(float, (4 * MOST_ELEMENTS, 13)),
    point_weight=(float, 4),
    point_slope=(float, (4, 4)),
    by_basis=(float, (4, 4)),  # the same slopes, by basis function and then by point
    by_pair=(float, (4, 4, 4)),  # and their products
    local=(float, (4, 12)),
    load_weight=(float, 4),
    load_place=(float, 4),
    load_value=(float, (4, 4)),
    load_slope=(float, (4, 4)),
    unit_mass=(float, (4, 4)),
    spool_axis=(float, 3),
    falling=(float, 3),
    chord_axes=(float, 9),
    nearby=(float, DENSITY + HEIGHTS),
    table=(np.int64, (6, 4)),  # start, knots, columns, and the interval last used
    sensed=(float, SENSED),
    command=(float, COMMANDS),
    change_time=(float, MOST_CHANGES),
)


def vector_place(index: int | np.ndarray) -> int | np.ndarray:
    """Where a node's position, or its slope, lies among the coordinates."""
    return 6 + 3 * index + 3 * (index > 0)
