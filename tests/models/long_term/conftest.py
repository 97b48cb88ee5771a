from dataclasses import replace
from math import radians

import pytest

from flightval.models.long_term.flight import long_term
from flightval.models.system import Body, Environment, Orbit, Tether

TIPS = Tether(4023, 5.6 / 4023, diameter_m=2.25e-3)
ENDS = {
    "ralph": Body(37.7, shape="prism", width_m=0.67, height_m=0.32),
    "norton": Body(10.5, shape="prism", width_m=0.55, height_m=0.23),
}
MORNING = Orbit(7400653, 0.0003317, *map(radians, (63.410, 171.610, 162.241, 38.673)))


@pytest.fixture(scope="session")
def fly():
    """Runs `long-term` on TiPS, with any keys of its tether and environment changed."""

    def run(days, orbit=MORNING, bodies=ENDS, tether=(), environment=(), **options):
        tether = replace(TIPS, **dict(tether))
        environment = Environment(**{"epoch": "1996-06-20T07:30"} | dict(environment))
        masses = {name: body.mass_kg for name, body in bodies.items()}
        sizes = tether.length_m, tether.line_density_kg_per_m, masses
        return long_term(*sizes, tether, bodies, orbit, days * 86400, environment, **options)

    return run
