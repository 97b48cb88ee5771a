import pytest

import flightval
from flightval.cli import app


def test_every_public_name_exists():
    assert all(getattr(flightval, name).__doc__ for name in flightval.__all__)


@pytest.mark.parametrize("name", [each.name for each in app.registered_commands])
def test_every_command_shows_an_example_and_takes_json(cli, name):
    shown = cli(name, "--help").out
    assert f"Example: flightval {name}" in shown
    assert "--json" in shown
