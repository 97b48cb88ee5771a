import math

import numpy as np
import pytest

from flightval import InputError
from flightval.ingest.datasets import load_dataset
from flightval.models.retrieval.reeling import retrieval
from flightval.models.system import Body
from flightval.reconstruct.landmarks import sample

SAO = load_dataset("sao-retrieval").values
RADIUS_M, ANGLE = 6378137 + 296e3, math.radians(12)
WOBBLING = Body(550, (124, 124, 124), (0, 0, -0.8))


def reel(law, satellite=WOBBLING, orbiter_kg=101614, **options):
    options = {"duration_s": 10_000, "tilt_rad": math.radians(2)} | options
    return retrieval(
        20e3 + (satellite.attachment_m or [0] * 3)[2],
        {"orbiter": orbiter_kg, "satellite": satellite.mass_kg},
        {"orbiter": Body(orbiter_kg), "satellite": satellite},
        *(RADIUS_M, law, ANGLE),
        **options,
    )


def worst(run, law, name):
    printed = SAO[f"{law}_{name}"]
    found = sample(run[name], printed)["values"].to(printed.unit)
    return np.abs(found.value / printed.value - 1).max()


def test_the_tracking_law_agrees_with_dumbel():
    run = reel("tracking", duration_s=10_050)
    assert run["tension"].values[0] == pytest.approx(57.959, abs=0.01)
    time_s, length_m, pitch_deg = run["length"].time_s, run["length"].values, run["pitch"].values
    assert np.interp(10_000, time_s, length_m) == pytest.approx(446.6, rel=0.005)
    assert max(worst(run, "tracking", name) for name in ("length", "tension", "amplitude")) < 0.01
    assert [pitch_deg.max(), pitch_deg.min()] == pytest.approx([29.7, -10.1], abs=0.3)
    assert time_s[[pitch_deg.argmax(), pitch_deg.argmin()]] == pytest.approx([2970, 5125], rel=0.01)
    stall_m, rebound_m = length_m[time_s < 5800].min(), length_m[time_s > 5800].max()
    assert [stall_m, rebound_m] == pytest.approx([2215, 2247], rel=0.01)


def test_the_rate_law_agrees_with_dumbel():
    run = reel("rate")
    assert run["tension"].values[0] == pytest.approx(57.959, abs=0.01)
    assert run["final_length"].value == pytest.approx(117, rel=0.01)
    assert max(worst(run, "rate", "length"), worst(run, "rate", "amplitude")) < 0.01
    assert worst(run, "rate", "tension") < 0.02
    assert run["dashpot"].value == pytest.approx(1.975, rel=1e-3)


@pytest.mark.parametrize(("law", "final_m"), [("rate", 123.7), ("tracking", 449.4)])
def test_linear_gravity(law, final_m):
    run = reel(law, Body(550), gravity="linear")
    assert run["final_length"].value == pytest.approx(final_m, rel=0.002)
    assert not run["amplitude"].values.any()


def test_the_steady_law_agrees_with_dumbel():
    run = reel("steady", Body(500), 1e5)
    assert worst(run, "steady", "tension") < 0.03
    assert run["dashpot"].value == pytest.approx(2.316, rel=1e-3)


@pytest.mark.parametrize("start_deg", [0, 180])
def test_the_steady_law_settles_on_the_closed_form(start_deg):
    options = {"gravity": "linear", "duration_s": 25_000, "pitch_rad": math.radians(start_deg)}
    run = reel("steady", Body(500), 1e12, shortest_m=0.01, **options)
    length = run["length"]
    rate_per_s = -np.log(length.values[-1] / length.values[-2]) / length.time_s[1]
    assert run["pitch"].values[-1] == pytest.approx(start_deg + 12, abs=0.05)
    assert rate_per_s == pytest.approx(0.75 * 1.157914e-3 * math.sin(2 * ANGLE), rel=0.01)


def test_the_run_ends_when_the_tether_is_in():
    length = reel("rate", shortest_m=1000.0)["length"]
    assert length.values[-1] == pytest.approx(1000.8, abs=0.2)
    assert [each.kind for each in length.problems] == ["reeled in"]


def test_an_eccentric_orbit_is_refused():
    with pytest.raises(InputError, match="circular orbit"):
        reel("rate", eccentricity=0.1)
