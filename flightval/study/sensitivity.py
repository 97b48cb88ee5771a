"""The cases that show what a claim's uncertain inputs and its resolution do to it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from flightval.core.values import Estimate
from flightval.study.file import UncertaintyTable
from flightval.study.fitting import CORRELATION, FitJob
from flightval.study.jobs import Inputs, Job
from flightval.study.settings import Changes, Number
from flightval.validation.uncertainty import Method
from flightval.validation.verdicts import COVERAGE


@dataclass(frozen=True)
class Probe:
    """The cases behind one share of a budget, in the order that `Variation` describes."""

    source: str
    method: Method
    cases: tuple[Changes, ...]
    names: tuple[str, ...] = ()
    levels: tuple[float, ...] = ()


@dataclass(frozen=True)
class _Direction:
    """One independent way for the inputs to err: by `shifts` times a normal, or within `reach`."""

    source: str
    shifts: dict[str, float]
    reach: tuple[float, float] | None = None

    def at(self, amount: float) -> dict[str, float]:
        return {address: amount * each for address, each in self.shifts.items()}


def input_probes(
    numbers: Iterable[Number],
    jobs: Mapping[str, Job],
    known: Inputs,
    case: Changes,
    how: UncertaintyTable,
) -> tuple[list[Probe], list[str]]:
    """The probes round one case, and the addresses of the inputs that have no uncertainty."""
    groups: dict[str, list[tuple[Number, float]]] = {}
    directions, probes, certain = [], [], []
    for number in numbers:
        if number.whole or number.about.resolution:
            continue
        sigma = number.estimate(known)[1]
        if how.inputs == "none" or (sigma is None and number.reach is None):
            certain.append(number.address)
        elif number.reach:
            directions.append(_Direction(number.address, {number.address: 1.0}, number.reach))
        elif sigma:
            groups.setdefault(_group(number, jobs), []).append((number, sigma))
    for source, group in groups.items():
        if any(sigma == np.inf for _, sigma in group):
            probes.append(Probe(source, "sigma", ()))
        else:
            directions += _directions(source, group, jobs, known)

    if directions and how.inputs != "sensitivity":
        return [_sampled(directions, case, how), *probes], certain
    for each in directions:
        ends = (Changes(case.values, each.at(end)) for end in each.reach or (-COVERAGE, COVERAGE))
        probes.append(Probe(each.source, "range" if each.reach else "sigma", tuple(ends)))
    return probes, certain


def _group(number: Number, jobs: Mapping[str, Job]) -> str:
    """Parameters from one estimate, or from one fit, err together."""
    if number.source is None or number.sigma is not None:
        return number.address
    job = jobs[number.source.node]
    return job.place if isinstance(job, FitJob) else f"{job.name}.{number.source.output}"


def _directions(
    source: str, group: list[tuple[Number, float]], jobs: Mapping[str, Job], known: Inputs
) -> Iterator[_Direction]:
    if len(group) == 1:
        yield _Direction(source, {group[0][0].address: group[0][1]})
        return
    addresses, sigmas = [n.address for n, _ in group], np.array([sigma for _, sigma in group])
    strengths, axes = np.linalg.eigh(_correlation([number for number, _ in group], jobs, known))
    for strength, axis in zip(strengths, axes.T, strict=True):
        if strength > 1e-12:
            shifts = (np.sqrt(strength) * axis * sigmas).tolist()
            yield _Direction(source, dict(zip(addresses, shifts, strict=True)))


def _correlation(numbers: list[Number], jobs: Mapping[str, Job], known: Inputs) -> np.ndarray:
    refs = [number.source for number in numbers if number.source]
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


def _sampled(directions: Sequence[_Direction], case: Changes, how: UncertaintyTable) -> Probe:
    """All inputs drawn at once, from a scrambled Sobol sequence."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    sources = [each.source for each in directions]
    names, count = tuple(dict.fromkeys(sources)), len(directions)
    with_indices = how.inputs == "sobol" and len(names) > 1
    if with_indices:
        from SALib.sample import sobol

        problem = {
            "num_vars": count,
            "names": [*map(str, range(count))],
            "bounds": [[0, 1]] * count,
        }
        problem |= {"groups": sources}
        levels = sobol.sample(problem, how.samples, calc_second_order=False, seed=how.seed)
    else:
        levels = qmc.Sobol(count, rng=how.seed).random(how.samples)

    cases = []
    for row in np.clip(levels, 1e-9, 1 - 1e-9).tolist():
        shifts: dict[str, float] = {}
        for each, level in zip(directions, row, strict=True):
            amount = float(np.interp(level, (0, 1), each.reach) if each.reach else ndtri(level))
            for address, shift in each.at(amount).items():
                shifts[address] = shifts.get(address, 0.0) + shift
        cases.append(Changes(case.values, shifts))
    source = names[0] if len(names) == 1 else "the inputs"
    return Probe(source, "sobol" if with_indices else "samples", tuple(cases), names)


def refinements(
    numbers: Iterable[Number], known: Inputs, case: Changes, *, may_coarsen: bool
) -> list[Probe]:
    """Three levels of each resolution: a count doubled, or a size halved.

    Half a count is the cheapest third level. A longer step is never tried, as it may be unstable.
    """
    probes = []
    for number in numbers:
        if not number.about.resolution:
            continue
        value, about = number.estimate(known)[0], number.about
        levels = [value, value / 2, value / 4]
        if number.whole:
            least = max(about.at_least or 1, (about.above or 0) + 1)
            capped = about.at_most is not None and 4 * value > about.at_most
            coarsen = (may_coarsen or capped) and value % 2 == 0 and value // 2 >= least
            levels = [value // 2, value, 2 * value] if coarsen else [value, 2 * value, 4 * value]
        cases = (
            case if v == value else Changes({**case.values, number.address: v}) for v in levels
        )
        probes.append(Probe(number.address, "refinement", tuple(cases), levels=tuple(levels)))
    return probes
