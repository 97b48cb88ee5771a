"""The [data] tables: finding each file or data set, and saying where it came from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flightval.core.errors import InputError, located
from flightval.core.lineage import MEASURED, Origin
from flightval.core.paths import existing_file, find
from flightval.core.values import File
from flightval.ingest.datasets import Dataset, load_dataset
from flightval.ingest.download import fetch
from flightval.study.file import DataTable
from flightval.study.jobs import Job, PublishedJob, ReadJob
from flightval.study.references import Catalogue


@dataclass(frozen=True)
class Source:
    """One input of a study, for the provenance."""

    name: str
    path: str
    sha256: str
    origin: Origin
    origin_stated: bool = True
    profile_files: tuple[dict[str, str], ...] = ()
    dataset: str | None = None
    credit: str = ""
    licence: str = ""


def open_source(
    name: str, table: DataTable, folder: Path, catalogue: Catalogue
) -> tuple[Job, Source, Dataset | None]:
    """Enter a data table in the catalogue. No samples are read."""
    if table.dataset is None and table.file is None:
        raise InputError("give a 'file' or a 'dataset'")
    dataset = None if table.dataset is None else load_dataset(table.dataset, folder)
    if dataset and dataset.values:
        if extra := sorted(table.model_fields_set - {"dataset"}):
            raise InputError(f"{dataset.name} holds published figures, so {extra[0]!r} has no use")
        file, entry = File.at(dataset.path), dataset.entry
        catalogue.published[name] = dataset.values
        source = Source(name, file.path, file.sha256, entry.origin, **_credit(dataset))
        return PublishedJob(name, file.sha256, dataset.values), source, dataset

    from flightval.ingest.record import open_record

    profile = None if table.profile is None else find("ingest", table.profile, folder)
    stated = table.origin
    if dataset:
        file_name = table.file or next(iter(dataset.entry.file))
        path, recording = fetch(dataset, file_name), dataset.entry.file[file_name]
        stated = stated or recording.origin or dataset.entry.origin
        if profile is None and recording.profile:
            profile = find("ingest", recording.profile, dataset.path.parent)
    else:
        with located("file"):
            written = Path(str(table.file))
            path = existing_file(written if str(written).startswith("~") else folder / written)

    record = catalogue.records[name] = open_record(path, profile, time=table.time)
    profiles = [File.at(each) for each in record.profile_files]
    origin = stated or record.origin
    if origin in MEASURED and record.origin not in MEASURED:
        raise InputError(
            f"origin: the file or its profile says {record.origin!r}, so it cannot count as "
            f"{origin!r}; remove the key"
        )
    hashes = tuple(each.sha256 for each in profiles)
    job = ReadJob(name, record.file.sha256, hashes, table.time, origin, (), path, profile)
    source = Source(
        name,
        record.file.path,
        record.file.sha256,
        origin,
        bool(stated) or origin != "flight",
        tuple({"path": each.path, "sha256": each.sha256} for each in profiles),
        **(_credit(dataset) if dataset else {}),
    )
    return job, source, dataset


def _credit(dataset: Dataset) -> dict[str, Any]:
    entry = dataset.entry
    return {"dataset": dataset.name, "credit": entry.credit, "licence": entry.licence}
