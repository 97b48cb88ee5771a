"""The [sweep] tables: checking them, and the points that they ask for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from flightval.core.errors import InputError, located, unknown
from flightval.core.units import parse_quantity
from flightval.study.assessment import Subject
from flightval.study.claims import Claim
from flightval.study.file import AxisTable, SweepTable, UncertaintyTable
from flightval.study.jobs import Job
from flightval.study.settings import Number, check_range
from flightval.validation.maps import MapAxis, Mark

MOST_POINTS = 2_000_000
_MOST_ADAPTIVE_AXES = 4
_USUAL_POINTS = {"grid": 11, "adaptive": 65}


@dataclass(frozen=True)
class Sweep:
    """A checked sweep. `numbers` are the swept parameters, as the study has them."""

    name: str
    table: SweepTable
    subjects: tuple[Subject, ...]
    numbers: tuple[Number, ...]
    axes: tuple[MapAxis, ...]
    marks: tuple[Mark, ...]

    def points(self) -> np.ndarray:
        """Points x axes."""
        if self.table.method == "list":
            listed = zip(self.table.axis, self.axes, strict=True)
            return np.array([_given(table, axis.unit) for table, axis in listed]).T
        if self.table.method != "sample":
            lines = np.meshgrid(*(axis.values for axis in self.axes), indexing="ij")
            return np.stack(lines, axis=-1).reshape(-1, len(self.axes))
        from scipy.stats import qmc

        levels = qmc.Halton(len(self.axes), rng=self.table.seed).random(self.table.samples).T
        columns = []
        for axis, table, number, level in zip(
            self.axes, self.table.axis, self.numbers, levels, strict=True
        ):
            if table.values:
                columns.append(np.array(axis.values)[(level * len(axis.values)).astype(int)])
                continue
            low, high = axis.values
            column = low * (high / low) ** level if axis.log else low + (high - low) * level
            columns.append(column.round() if number.whole else column)
        return np.column_stack(columns)


def check_sweep(
    name: str,
    table: SweepTable,
    claims: Sequence[Claim],
    jobs: Mapping[str, Job],
    how: UncertaintyTable,
) -> Sweep:
    """The sweep, or what is wrong with it."""
    tested = {claim.table.name: claim for claim in claims if claim.test}
    subjects = []
    for each in dict.fromkeys(table.claims):
        if each not in tested:
            raise unknown("claim", each, tested)
        own = how.under(tested[each].table.uncertainty, table.uncertainty)
        subjects.append(Subject.of(tested[each], jobs, own))
    for key, method in (("samples", "sample"), ("seed", "sample"), ("coarse", "adaptive")):
        if key in table.model_fields_set and table.method != method:
            raise InputError(f'{key!r} goes with method = "{method}"')
    if table.method == "adaptive" and len(table.axis) > _MOST_ADAPTIVE_AXES:
        raise InputError(f'an adaptive sweep has at most {_MOST_ADAPTIVE_AXES} axes; use "sample"')
    sizes = [
        len(a.values or ()) or a.points or _USUAL_POINTS.get(table.method, 2) for a in table.axis
    ]
    if table.method == "list" and (len(set(sizes)) > 1 or not all(a.values for a in table.axis)):
        raise InputError("in a list, each axis has 'values', and as many as the others")
    total = {"sample": table.samples, "list": sizes[0]}.get(table.method, math.prod(sizes))
    if total > MOST_POINTS:
        raise InputError(f"it has {total:,} points, and a sweep has at most {MOST_POINTS:,}")

    reached = {number.address: number for each in subjects for number in each.numbers}
    numbers: list[Number] = []
    axes = []
    for index, (axis, size) in enumerate(zip(table.axis, sizes, strict=True)):
        with located(f"axis[{index}]"):
            if axis.key not in reached:
                raise unknown("parameter of these claims:", axis.key, reached)
            if reached[axis.key] in numbers:
                raise InputError(f"{axis.key} is on another axis too")
            if axis.points and table.method == "sample":
                raise InputError("a sample has no 'points' on an axis; set the sweep's 'samples'")
            numbers.append(reached[axis.key])
            axes.append(_axis(axis, numbers[-1], size))
    marks = tuple(mark.placed([axis.unit for axis in axes]) for mark in table.marks)
    return Sweep(name, table, tuple(subjects), tuple(numbers), tuple(axes), marks)


def _given(table: AxisTable, unit: str) -> list[float]:
    return [parse_quantity(each, unit) for each in table.values or (table.start, table.end)]


def _axis(table: AxisTable, number: Number, size: int) -> MapAxis:
    unit, log = number.about.unit or "", table.scale == "log"
    spaced = table.model_fields_set & {"start", "end", "points"}
    if bool(table.values) == bool(spaced) or (spaced and not spaced >= {"start", "end"}):
        raise InputError("give either 'values', or 'start' and 'end'")
    given = _given(table, unit)
    for value in given:
        check_range(value, number.about)
        if number.whole and value % 1:
            raise InputError(f"{number.address} takes whole numbers, not {value:g}")
    if log and min(given) <= 0:
        raise InputError("a log scale needs values above zero")
    if not table.values and given[0] == given[1]:
        raise InputError("'start' and 'end' are the same")
    space = np.geomspace if log else np.linspace
    values = np.array(given) if table.values else space(given[0], given[1], size)
    values = np.unique(values.round() if number.whole else values)
    return MapAxis(number.address, unit, tuple(values.tolist()), log)
