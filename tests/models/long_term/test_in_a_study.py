"""The long-term model as a study uses it: with a user's files, and beside the top-level model."""

import re
from math import radians
from pathlib import Path

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

import flightval
from flightval.models.long_term.libration import drag_pitch_offset
from flightval.models.long_term.tracking import mean_orbit
from flightval.models.system import Air, Body, Environment, Orbit, Tether
from flightval.models.top_level.settings import Start
from flightval.models.top_level.step import top_level

PAGE = Path(flightval.__file__).parents[1] / "docs/long-term.md"


def history(fall_m_per_day):
    """Element sets five days apart, as SGP4 itself carries the first forward, less the fall."""
    first, lines = Satrec(), []
    start = radians(160), radians(63.41), 0.7, 13.641 * 2 * np.pi / 1440, radians(171.6)
    first.sgp4init(WGS72, "i", 23937, 16973.0, 0, 0, 0, 0.001, *start)
    for day in range(0, 31, 5):
        first.sgp4_tsince(1440 * day)
        motion = first.no_kozai * (1 + 1.5 * fall_m_per_day * day / 7.398e6)
        angles = first.om % (2 * np.pi), first.im, first.mm % (2 * np.pi), motion, first.Om
        each = Satrec()
        each.sgp4init(WGS72, "i", 23937, 16973.0 + day, 0, 0, 0, 0.001, *angles)
        lines += export_tle(each)
    return "\n".join(lines)


@pytest.mark.parametrize(("fall_m_per_day", "verdict"), [(1.6, "validated"), (3, "not validated")])
def test_the_documented_study_scores_a_history_of_elements(tmp_path, fall_m_per_day, verdict):
    (tmp_path / "tips.tle").write_text(history(fall_m_per_day))
    days = np.arange("1996-06-15", "1996-07-25", dtype="datetime64[D]")
    rows = "".join(f"{day},9,70.0,70.0\n" for day in days)
    (tmp_path / "SW-All.csv").write_text(f"DATE,AP_AVG,F10.7_OBS,F10.7_OBS_CENTER81\n{rows}")
    study = re.search(r"```toml\n(schema.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "study.toml").write_text(study[1])
    results = flightval.run(tmp_path / "study.toml")
    assert [claim.verdict for claim in results.claims] == [verdict, "validated", "validated"]
    assert {claim.evidence for claim in results.claims} == {"flight"}
    assert results.values["flown"]["decay_rate"].value == pytest.approx(fall_m_per_day, rel=0.005)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ("", "sunlight = true", "'sunlight' needs system.environment.epoch"),
        ("environment.air = {}", "", "the air needs system.environment.epoch"),
        ("environment.air.density = '1e-12 kg/m3'", "", "the air needs system.tether.diameter"),
        ("tether.current = '1 A'", "", "a current needs system.environment.magnetic_field"),
        ("environment.epoch = 'June'", "", "system.environment.epoch: 'June' is not a time"),
    ],
)
def test_what_an_effect_needs_is_asked_for_before_the_run(write, system, options, message):
    study = write(f"""title = "Pair"
[system]
tether.length = "1 km"
tether.line_density = "1 g/m"
body = {{ a.mass = "9 kg", b.mass = "5 kg" }}
orbit.semi_major_axis = "7000 km"
{system}
[step.run]
use = "long-term"
duration = "1 d"
{options}
""")
    with pytest.raises(flightval.InputError, match=message):
        flightval.run(study)


def test_lean_and_decay_in_thick_air_meet_the_top_level_models(fly):
    bodies = {"a": Body(100.0, drag_area_m2=3.14), "b": Body(5.0, drag_area_m2=0.283)}
    sizes, orbit, air = (1000, 1.36e-3), Orbit(6628e3), Air(density_kg_per_m3=2e-11)
    tether = Tether(*sizes, 1e4, axial_damping_s=0.1, diameter_m=2.25e-3)
    form = drag_pitch_offset(*sizes, 2.25e-3, {"a": 100, "b": 5}, bodies, tether, 6628e3, 2e-11)
    lean = radians(form["pitch"].value)
    top = top_level(
        tether,
        bodies,
        orbit=orbit,
        environment=Environment(air=air),
        start=Start(lean),
        duration_s=21600,
        elements=2,
        outputs=("pitch", "position", "velocity"),
    )
    assert top["pitch"].values.mean() == pytest.approx(float(form["pitch"].value), rel=0.02)
    run = fly(0.25, orbit, bodies, vars(tether), {"air": air}, pitch_rad=lean)
    orbit = mean_orbit(top["position"], top["velocity"], interval_s=21600, degree=0)
    assert run["decay_rate"].value == pytest.approx(orbit["decay_rate"].value, rel=0.01)
