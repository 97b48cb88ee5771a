"""The one list of assumptions, so that the sets of two models can be compared."""

from collections.abc import Iterable

from flightval.core.errors import unknown

ASSUMPTIONS = {
    "no drag": "The air exerts no force.",
    "no gravity": "Gravity and its gradient are left out.",
    "no harmonics beyond J2": "Gravity has no term finer than the Earth's oblateness.",
    "spherical gravity": "The Earth attracts as a point mass.",
    "non-rotating Earth": "Earth-fixed axes are taken as inertial.",
    "no external torque": "Nothing but the tether, if any, turns a body.",
    "no tether": "The body flies alone.",
    "point masses": "Bodies have no extent and no attitude.",
    "rigid bodies": "Bodies and their booms do not bend.",
    "axisymmetric body": "The two transverse inertias are equal.",
    "constant spin": "The spin rate does not change.",
    "principal-axis spin": "The body spins about a principal axis, without nutation.",
    "small motion": "The equations are linearised about a steady state.",
    "no damping": "Nothing dissipates energy.",
    "constant length": "The tether is neither paid out nor reeled in.",
    "constant tension": "Tension is the same at all times and all along the tether.",
    "massless tether": "The tether has no inertia.",
    "light tether": "The tether weighs much less than the bodies.",
    "straight tether": "The tether does not swing out sideways.",
    "fixed tether ends": "The bodies do not respond to the tether's sideways motion.",
    "no root bending": "The tether carries no moment at its ends.",
    "clamped booms": "The body does not respond to its booms.",
    "one boom mode": "Each boom bends in its first cantilever shape only.",
    "mirror symmetry": "The two bodies are alike, and move as mirror images about mid-tether.",
    "fixed mass centres": "The bodies turn, but their mass centres stay where they are.",
    "quasi-static stretch": "Axial waves are instant, so tension is even along the tether.",
    "few tether modes": "The tether's sideways shape is a short sum of sines.",
    "slow dissipation": "Damping changes the motion little within one turn.",
    "uniform gravity": "Gravity is the same everywhere.",
    "circular orbit": "The orbit is a circle, whatever the tether does.",
    "linear gravity gradient": "Gravity varies linearly over the length of the tether.",
    "inextensible tether": "The tether does not stretch.",
    "no current": "No current flows in the tether.",
    "one-way coupling": "The tether's sideways motion does not act back on its swing.",
    "small out-of-plane angle": "The equations are linearised in the angle from the orbit plane.",
    "fast spin": "The tether turns many times in an orbit.",
    "vertical fall": "The pair falls freely along the local vertical, without turning.",
    "spin energy counted twice": "A published form adds the spin to an energy that holds it.",
    "planar motion": "Everything moves in one plane.",
    "uniform stretch": "Strain is even along the tether, which carries no axial waves.",
    "uniform air": "The density of the air depends on the height of the mass centre alone.",
    "orbit averaging": "Only the mean effect of a force over one orbit is kept.",
    "vertical tether": "The tether hangs along the local vertical.",
    "dipole field": "The Earth's magnetic field is that of a dipole.",
    "slowly changing tension": "Tension changes little within one swing of the body.",
    "slack tether": "The tether exerts no force.",
    "immovable ends": "The bodies do not respond to the tether's pull.",
}

# What cannot be assumed without assuming the other too.
_IMPLIED = {
    "no gravity": ("uniform gravity",),
    "uniform gravity": ("linear gravity gradient", "spherical gravity"),
    "spherical gravity": ("no harmonics beyond J2",),
    "point masses": ("rigid bodies",),
    "massless tether": ("light tether",),
}


def _implied(name: str) -> set[str]:
    direct = _IMPLIED.get(name, ())
    return set(direct).union(*map(_implied, direct))


def briefly(names: Iterable[str]) -> list[str]:
    """`names` in order, less those that the others imply."""
    given = frozenset(names)
    return sorted(given.difference(*map(_implied, given)))


def closure(names: Iterable[str]) -> frozenset[str]:
    """`names` and all that they imply. Another package writes its own as "package: name"."""
    given = frozenset(names)
    for name in given:
        if name not in ASSUMPTIONS and ":" not in name:
            raise unknown("assumption", name, ASSUMPTIONS)
    return given.union(*map(_implied, given))
