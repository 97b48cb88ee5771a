"""Where the compiled equations find each number."""

from flightval.models.long_term.surfaces import WIDTH

# The state: position, velocity, the tether's direction, its angular momentum over the moment of
# inertia at the stated length, and three scalars. Then what is recorded beside it.
POSITION, VELOCITY, DIRECTION, MOMENTUM = 0, 3, 6, 9
STRAIN, LENGTH_RATE, TEMPERATURE, DISTANCE, TENSION, CURRENT, EMF, DENSITY = range(12, 20)
STATES, RECORDED = DISTANCE, 5

RIGID, CREEP, BOUNCE = range(3)
OPEN, DRIVEN, INSULATED, BARE = range(4)

# The constants. A sense of -1 runs time backwards. Each _AT is where a table starts, or 0.
MU, DEGREE, GREENWICH, SENSE, FLOOR, SUN_AND_MOON, SUNLIGHT, SKY_AT, AIR_AT, FIELD_AT = range(10)
MASS, EFFECTIVE, CENTRE, LENGTH, STIFFNESS, DAMPING, STRETCH, DIAMETER = range(10, 18)
CAPACITY, EXPANSION, REFERENCE, EMISSIVITY, ABSORPTIVITY, INFRARED = range(18, 24)
CIRCUIT, LOAD, WIRE, NOON, MIDNIGHT, PLASMA, MOST, RIPPLE, CUT, REVERSIBLE = range(24, 34)
COLLECTORS = 34  # whole surfaces of the first body and of the second
FASTEST, TESSERAL = 36, 37
FIRST, LINE, SECOND, HEAD = (41 + WIDTH * each for each in range(4))

# A table is its first time, its interval, its number of rows, and then the rows.
SKY_WIDTH = 6  # the Sun, the Moon
AIR_WIDTH = 4  # the density's logarithm, at a radius, its slope there, re-emission speed over √K
