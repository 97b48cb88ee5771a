"""A closed form says so when [system] describes something that it cannot use."""

import pytest

import flightval

STUDY = """
schema = 1
title = "One closed form"
system.tether.tension = "2 N"

[system.body.aft]
inertia = ["38.6 kg m2", "38.6 kg m2", "49.1 kg m2"]
attachment = ["0 m", "0 m", "0.75 m"]
spin = "0.084 Hz"
booms.length = "6.5 m"
booms.line_density = "0.128 kg/m"
booms.bending_stiffness = "116.2 N m2"
{more}

[step.model]
use = "{use}"
body = "aft"
"""
WHEEL, ROOT = 'wheel_momentum = "5 N m s"', 'booms.root_radius = "0.5 m"'


@pytest.mark.parametrize(
    ("use", "more", "word"),
    [
        ("rigid-body-modes", WHEEL, "wheel"),
        ("boom-modes", ROOT, "booms' roots"),
        ("body-boom-modes", WHEEL, "wheel"),
        ("body-boom-modes", ROOT, "booms' roots"),
        ("body-boom-modes", "booms.count = 6", "four booms"),
    ],
)
def test_a_key_that_is_left_out_is_reported(tmp_path, use, more, word):
    def found(text):
        path = tmp_path / "study.toml"
        path.write_text(STUDY.format(use=use, more=text), encoding="utf-8")
        return flightval.run(path, cache=False).values["model"]["modes"]

    plain, described = found(""), found(more)
    assert not plain.problems
    assert [word in problem.message for problem in described.problems] == [True]
    assert described.modes == plain.modes
