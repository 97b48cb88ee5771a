"""Opening the results.json of an earlier run."""

import json
from pathlib import Path
from typing import Any

from flightval.core.documents import check_schema
from flightval.core.errors import InputError, located
from flightval.core.paths import existing_file
from flightval.study.results import RESULTS, SCHEMA

MOST_BYTES = 200_000_000


def load_results(where: str | Path) -> dict[str, Any]:
    """From the file, or from the folder that holds it."""
    path = Path(where)
    path = existing_file(path / RESULTS if path.is_dir() else path)
    cure = f"give the {RESULTS} that `flightval run` wrote, or its folder"
    with located(path):
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"it is larger than {MOST_BYTES:,} bytes; {cure}")
        try:
            results = json.loads(path.read_bytes())
        except RecursionError:
            raise InputError(f"it nests too deeply; {cure}") from None
        except ValueError as error:
            raise InputError(f"it is not whole JSON ({error}); {cure}") from None
        if not (isinstance(results, dict) and results.keys() >= {"schema", "claims", "provenance"}):
            raise InputError(f"these are not the results of a run; {cure}")
        return check_schema(results, SCHEMA)
