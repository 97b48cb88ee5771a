"""From a file's raw numbers to measured values. What is not a measurement is masked first."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow.compute as pc

from flightval.core.errors import InputError
from flightval.ingest.profile import ChannelRule
from flightval.ingest.source import Column
from flightval.ingest.text.cells import Spelling, numbers

# Is told a kind of problem, which values have it, and what was done about them.
Counter = Callable[[str, np.ndarray, str], None]

# No measurement is this large, and many a format's fill value is.
_HUGE = 1e30
_NORM_TOLERANCE = 0.01


class Unwrapper:
    """Carries a counter on past the value at which it starts again, block after block."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._last, self._turns = np.nan, 0.0

    def __call__(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The counts carried on, and at which of them it wrapped."""
        known = np.flatnonzero(np.isfinite(counts))
        steps = np.zeros(counts.size)
        change = np.diff(counts[known], prepend=self._last)
        steps[known] = (change < -self._period / 2) * 1.0 - (change > self._period / 2)
        turns = self._turns + np.cumsum(steps)
        if known.size:
            self._last, self._turns = counts[known[-1]], turns[-1]
        return counts + turns * self._period, steps != 0


def _equals(raw: np.ndarray, fill: Any) -> np.ndarray:
    """Compared in the file's own type: as a float32, -1e31 is another number."""
    with np.errstate(over="ignore"):
        return raw == (raw.dtype.type(fill) if raw.dtype.kind == "f" else fill)


def _blank(
    values: np.ndarray, mask: np.ndarray, kind: str, what: str, count: Counter
) -> np.ndarray:
    if not mask.any():
        return values
    count(kind, mask & ~np.isnan(values), f"{what} were left empty")
    return np.where(mask, np.nan, values)


def unpack(raw: np.ndarray, column: Column, count: Counter) -> np.ndarray:
    """A column as floats, with NaN for what the file marks as no measurement."""
    with np.errstate(invalid="ignore"):  # a signalling NaN
        values = raw.astype(complex if raw.dtype.kind == "c" else float, copy=False)
    suspect = raw.dtype.kind in "fc" and values.size
    if suspect and raw.dtype.kind == "f":
        suspect = not -_HUGE < values.min() <= values.max() < _HUGE
    if suspect:
        count("missing", np.isnan(values), "values are empty or NaN")
    for fill in column.fill:
        values = _blank(values, _equals(raw, fill), "fill value", f"fill values of {fill:g}", count)
    if suspect:
        what = "infinite values, and those beyond 1e30,"
        values = _blank(values, np.abs(values) >= _HUGE, "fill value", what, count)
    for limit, beyond in zip(column.valid, (np.less, np.greater), strict=True):
        if limit is not None:
            limit = np.asarray(limit).astype(raw.dtype) if raw.dtype.kind == "f" else limit
            what = "values outside the valid range"
            values = _blank(values, beyond(raw, limit), "out of range", what, count)
    if (column.scale, column.offset) != (1, 0):
        values = values * column.scale + column.offset
    return values


def from_text(cells: Any, states: dict[str, float], count: Counter) -> np.ndarray:
    """Numbers for a column of text: those of the profile's `states`, or those written in it."""
    values, unread = numbers(cells, Spelling())
    trimmed = pc.utf8_trim_whitespace(cells.fill_null(""))
    for state, number in states.items():
        same = pc.equal(trimmed, state).to_numpy(zero_copy_only=False)
        values[same], unread[same] = number, False
    count("unreadable cell", unread, "cells that are neither numbers nor states were left empty")
    return values


def is_calibrated(rule: ChannelRule) -> bool:
    """Whether the rule changes the unit."""
    return bool(rule.scale or rule.polynomial or rule.table or rule.matrix)


def output_shape(rule: ChannelRule, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The shape of a calibrated sample, once the rule is known to fit a raw one."""
    size = int(np.prod(shape))
    for key in ("bias", "scale"):
        if len(getattr(rule, key)) not in (0, 1, shape[-1] if shape else 1):
            raise InputError(f"{key} needs one number, or one for each of the {size} components")
    if sum(map(bool, (rule.scale, rule.polynomial, rule.table))) > 1:
        raise InputError("give only one of scale, polynomial and table")
    if rule.table and (len(rule.table) < 2 or (np.diff(np.array(rule.table)[:, 0]) <= 0).any()):
        raise InputError("table needs two or more [raw, value] pairs, with the raw values rising")
    if rule.matrix:
        if len(shape) != 1 or any(len(row) != size for row in rule.matrix):
            raise InputError(f"each row of matrix needs one number for each of the {size} columns")
        shape = (len(rule.matrix),) if len(rule.matrix) > 1 else ()
    if rule.axes and (shape != (3,) or sorted(axis[-1] for axis in rule.axes) != list("xyz")):
        raise InputError(
            'axes needs three components, and each of x, y and z once: ["y", "-x", "z"]'
        )
    _check_handedness(rule)
    if rule.quaternion and (shape != (4,) or rule.components):
        raise InputError("a quaternion needs four columns; its components are w, x, y and z")
    if rule.components and shape[:1] != (len(set(rule.components)),):
        raise InputError(f"components needs {shape[0] if shape else 'no'} different names")
    return shape


def axes_matrix(axes: tuple[str, ...]) -> np.ndarray:
    """The matrix that takes the sensor's components to x, y and z."""
    return np.array([np.eye(3)["xyz".index(a[-1])] * (-1 if a[0] == "-" else 1) for a in axes])


def _check_handedness(rule: ChannelRule) -> None:
    """A mirrored frame turns every spin the other way, so a mirror must be declared."""
    turn = np.array(rule.matrix) if np.shape(rule.matrix) == (3, 3) else np.eye(3)
    determinant = np.linalg.det(axes_matrix(rule.axes) @ turn if rule.axes else turn)
    if determinant < 0 and rule.handedness == "right":
        raise InputError(
            "its axes or matrix are a reflection, not a rotation; correct a sign, or write "
            'handedness = "left" if the sensor\'s axes are left-handed'
        )
    if determinant >= 0 and rule.handedness == "left":
        raise InputError(
            'left-handed axes must be made right-handed: give axes, such as ["x", "y", "-z"]'
        )


class Calibrator:
    """Applies one channel's rule, block after block."""

    def __init__(self, rule: ChannelRule) -> None:
        self._rule = rule
        self._counters: dict[int, Unwrapper] = {}
        self._attitude, self._sign = np.full(4, np.nan), 1

    def __call__(self, values: np.ndarray, count: Counter) -> np.ndarray:
        rule = self._rule
        if rule.saturation:
            clipped = (values <= rule.saturation[0]) | (values >= rule.saturation[1])
            values = _blank(values, clipped, "saturation", "values at the sensor's limits", count)
        if rule.wrap:
            flat = values.reshape(len(values), -1).copy()
            for i, counts in enumerate(flat.T):
                flat[:, i], wraps = self._counters.setdefault(i, Unwrapper(rule.wrap))(counts)
                count("wrapped", wraps, "the counter wrapped, and was carried on")
            values = flat.reshape(values.shape)
        if rule.bias:
            values = values - np.array(rule.bias)
        if rule.scale:
            values = values * np.array(rule.scale)
        if rule.polynomial:
            values = np.polynomial.polynomial.polyval(values, rule.polynomial)
        if rule.table:
            raw, measured = np.array(rule.table).T
            beyond = (values < raw[0]) | (values > raw[-1])
            values = _blank(values, beyond, "out of range", "values beyond the table", count)
            values = np.interp(values, raw, measured)
        for matrix in (rule.matrix, axes_matrix(rule.axes)):
            if len(matrix):
                # Term by term, so that an empty value spoils only the rows that use it.
                rows = [
                    sum((w * values[:, i] for i, w in enumerate(row) if w), np.zeros(len(values)))
                    for row in matrix
                ]
                values = np.stack(rows, axis=1) if len(rows) > 1 else rows[0]
        return self._quaternions(values, count) if rule.quaternion else values

    def _quaternions(self, values: np.ndarray, count: Counter) -> np.ndarray:
        """Scalar first, turning body vectors into the reference frame, with no jumps of sign."""
        written = self._rule.quaternion
        assert written is not None
        if written.order == "scalar last":
            values = np.roll(values, 1, axis=1)
        if written.rotates == "reference to body":
            values = values * [1, -1, -1, -1]
        bad = np.abs(np.linalg.norm(values, axis=1) - 1) > _NORM_TOLERANCE
        count("out of range", bad, "quaternions that are not of length 1 were left empty")
        values = np.where(bad[:, None], np.nan, values)
        known = np.flatnonzero(np.isfinite(values).all(axis=1))
        if known.size:
            chain = np.vstack([self._attitude, values[known]])
            flips = np.zeros(len(values), bool)
            flips[known] = (chain[1:] * chain[:-1]).sum(axis=1) < 0
            count("sign flip", flips, "the quaternion changed sign; the change was taken out")
            self._attitude, before = values[known[-1]].copy(), self._sign
            signs = before * (1 - 2 * (np.cumsum(flips) % 2))
            values, self._sign = values * signs[:, None], int(signs[-1])
        return values
