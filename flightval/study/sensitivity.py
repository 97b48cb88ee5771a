"""The uncertain inputs of a claim, and the changes that probe each of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from flightval.core.values import Estimate
from flightval.study.fitting import CORRELATION, FitJob
from flightval.study.jobs import Inputs, Job
from flightval.study.settings import Number
from flightval.validation.verdicts import COVERAGE


@dataclass(frozen=True)
class Probe:
    """One independent direction of uncertainty: the parameters at -2 and at +2 sigma along it."""

    source: str
    changes: tuple[dict[str, float], ...]


def probes(jobs: Mapping[str, Job], known: Inputs) -> tuple[list[Probe], list[str]]:
    """The probes for these jobs, and the addresses of the parameters that have no sigma."""
    groups: dict[str, list[tuple[Number, Estimate]]] = {}
    without_sigma = []
    for number in {n.address: n for job in jobs.values() for n in job.numbers()}.values():
        estimate = number.estimate(known)
        if estimate.sigma is None or np.isnan(estimate.sigma):
            without_sigma += [] if number.about.resolution else [number.address]
        elif estimate.sigma > 0:
            groups.setdefault(_group(number, jobs), []).append((number, estimate))
    found = [probe for name, group in groups.items() for probe in _probes(name, group, jobs, known)]
    return found, without_sigma


def _group(number: Number, jobs: Mapping[str, Job]) -> str:
    """Parameters from one estimate, or from one fit, err together."""
    if number.source is None or number.sigma is not None:
        return number.address
    job = jobs[number.source.node]
    return job.place if isinstance(job, FitJob) else f"{job.name}.{number.source.output}"


def _probes(
    name: str, group: list[tuple[Number, Estimate]], jobs: Mapping[str, Job], known: Inputs
) -> Iterator[Probe]:
    values, sigmas = np.array([(float(e.value), float(e.sigma)) for _, e in group]).T
    addresses = [number.address for number, _ in group]
    strengths, axes = np.linalg.eigh(_correlation([number for number, _ in group], jobs, known))
    for strength, axis in zip(strengths, axes.T, strict=True):
        if strength > 1e-12:
            shift = COVERAGE * np.sqrt(strength) * axis * sigmas
            ends = (values - shift).tolist(), (values + shift).tolist()
            yield Probe(name, tuple(dict(zip(addresses, end, strict=True)) for end in ends))


def _correlation(numbers: list[Number], jobs: Mapping[str, Job], known: Inputs) -> np.ndarray:
    refs = [number.source for number in numbers if number.source and number.sigma is None]
    if len(refs) < 2:
        return np.ones((1, 1))
    in_fit = isinstance(jobs[refs[0].node], FitJob)
    whole = known[refs[0].node][CORRELATION if in_fit else refs[0].output]
    assert isinstance(whole, Estimate)
    if in_fit:
        matrix, places = whole.value, [whole.axes[0].labels.index(ref.output) for ref in refs]
    else:
        places = [whole.index(ref.selector) if ref.selector else 0 for ref in refs]
        matrix = whole.covariance
        if matrix is None and whole.samples is not None:
            matrix = np.atleast_2d(np.cov(whole.samples.reshape(len(whole.samples), -1).T))
        if matrix is None:
            return np.equal.outer(places, places).astype(float)
    block = matrix[np.ix_(places, places)]
    return block / np.sqrt(np.outer(np.diag(block), np.diag(block)))
