import tomllib

import jsonschema
import pytest

from flightval.core.paths import bundled


@pytest.mark.parametrize(("kind", "shelf"), [("study", "pipelines"), ("profile", "ingest")])
def test_every_bundled_file_fits_its_schema(cli, kind, shelf):
    schema = cli("schema", kind).json
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for name, path in bundled(shelf).items():
        errors = validator.iter_errors(tomllib.loads(path.read_text(encoding="utf-8")))
        assert not [f"{name}: {e.json_path}: {e.message:.200}" for e in errors]


@pytest.mark.parametrize(
    "wrong",
    [
        "system.tether.lenght = '1 m'",
        "step.a.use = 'rod-mode'",
        "step.a = { use = 'rod-modes', cont = 3 }",
        "step.a = { use = 'modes' }",
        "step.a = { use = 'modes', series = 'a.b', method = 'guess' }",
        "claim = [{ name = 'a', expect = 'good' }]",
    ],
)
def test_an_editor_can_mark_mistakes(cli, wrong):
    validator = jsonschema.Draft7Validator(cli("schema").json)
    assert validator.is_valid(tomllib.loads("schema = 1\nstep.a.use = 'rod-modes'"))
    assert not validator.is_valid(tomllib.loads(f"schema = 1\n{wrong}"))
