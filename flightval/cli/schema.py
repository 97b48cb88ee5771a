"""``flightval schema``."""

from enum import StrEnum
from typing import Annotated

import typer

from flightval.cli.output import AsJson, print_json


class Document(StrEnum):
    """The files that people type."""

    study = "study"
    profile = "profile"


def command(
    of: Annotated[Document, typer.Argument(help="The kind of file.")] = Document.study,
    as_json: AsJson = False,
) -> None:
    """Print the JSON Schema of studies or profiles, for an editor's completion.

    Example: flightval schema study > study.schema.json
    """
    from flightval.study.schemas import profile_schema, study_schema

    print_json(study_schema() if of == Document.study else profile_schema())
