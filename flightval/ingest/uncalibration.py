"""From measured values back to the raw numbers that a profile's channel would make them of."""

import numpy as np

from flightval.core.errors import InputError
from flightval.core.units import convert
from flightval.core.values import Series
from flightval.ingest.calibration import axes_matrix, is_calibrated, output_shape
from flightval.ingest.profile import ChannelRule

_NEWTON_ROUNDS = 50


def raw_values(series: Series, rule: ChannelRule, width: int) -> np.ndarray:
    """A row of `width` raw numbers for each sample, not yet rounded, wrapped or clipped.

    A series in counts is raw already, and so is one in the rule's `raw_unit`.
    """
    if np.iscomplexobj(series.values):
        raise InputError("it is complex; write its parts as two channels")
    raw_shape = (width,) if width > 1 else ()
    shape = output_shape(rule, raw_shape)
    in_raw_unit = is_calibrated(rule) and series.unit == rule.raw_unit not in (None, rule.unit)
    is_raw = series.unit == "count" or in_raw_unit
    if series.values.shape[1:] != (wanted := raw_shape if is_raw else shape):
        raise InputError(
            f"a sample has the shape {series.values.shape[1:]}, and the profile needs {wanted}"
        )
    values = series.values.reshape(len(series), -1)
    if is_raw:
        return values
    if rule.frame and series.frame not in ("", rule.frame):
        raise InputError(
            f"it is in the frame {series.frame!r}, and the profile's is {rule.frame!r}"
        )
    if (unit := rule.raw_unit if rule.unit is None else rule.unit) is not None:
        values = convert(values, series.unit, unit)
    if rule.quaternion:
        if rule.quaternion.rotates == "reference to body":
            values = values * [1, -1, -1, -1]
        if rule.quaternion.order == "scalar last":
            values = np.roll(values, -1, axis=1)
    if rule.axes:
        values = _times(values, axes_matrix(rule.axes).T)
    if rule.matrix:
        if np.linalg.matrix_rank(rule.matrix) < width or len(rule.matrix) != width:
            raise InputError('its matrix has no inverse; give the raw values, in "count"')
        values = _times(values, np.linalg.inv(rule.matrix))
    if rule.table:
        raw, measured = np.array(rule.table).T
        order = np.argsort(measured)
        if abs(np.sign(np.diff(measured)).sum()) != len(measured) - 1:
            raise InputError('its table has no inverse; give the raw values, in "count"')
        values = np.interp(values, measured[order], raw[order], np.nan, np.nan)
    if rule.polynomial:
        values = _roots(np.polynomial.Polynomial(rule.polynomial), values)
    if not all(rule.scale):
        raise InputError('a scale of zero has no inverse; give the raw values, in "count"')
    return values / np.array(rule.scale or 1) + np.array(rule.bias or 0)


def _times(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Term by term, so that an empty value spoils only the rows that use it."""
    return np.stack([values[:, row != 0] @ row[row != 0] for row in matrix], axis=1)


def _roots(curve: np.polynomial.Polynomial, values: np.ndarray) -> np.ndarray:
    raw, slope = np.zeros_like(values), curve.deriv()
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_ROUNDS):
            raw = raw - (curve(raw) - values) / slope(raw)
        missed = ~(np.abs(curve(raw) - values) <= 1e-9 * (np.abs(values) + abs(curve(0))) + 1e-300)
    if (missed & ~np.isnan(values)).any():
        raise InputError('its polynomial does not reach every value; give them raw, in "count"')
    return raw


def as_recorded(raw: np.ndarray, rule: ChannelRule) -> np.ndarray:
    """Raw numbers as the instrument would give them: wrapped, and clipped at its limits."""
    raw = raw % rule.wrap if rule.wrap else raw
    return np.clip(raw, *rule.saturation) if rule.saturation else raw
