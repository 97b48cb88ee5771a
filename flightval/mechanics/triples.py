"""Vectors as tuples of three floats, which compiled code keeps in registers."""

import math

import numpy as np
from numba import njit

Triple = tuple[float, float, float]
_small = njit(cache=True, error_model="numpy")


@_small
def take(array: np.ndarray, start: int) -> Triple:
    """Three elements of an array."""
    return array[start], array[start + 1], array[start + 2]


@_small
def put(array: np.ndarray, start: int, a: Triple) -> None:
    """Write three elements of an array."""
    array[start], array[start + 1], array[start + 2] = a


@_small
def dot(a: Triple, b: Triple) -> float:
    """a · b"""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@_small
def cross(a: Triple, b: Triple) -> Triple:
    """a × b"""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@_small
def scaled(k: float, a: Triple) -> Triple:
    """k a"""
    return k * a[0], k * a[1], k * a[2]


@_small
def mix(j: float, a: Triple, k: float, b: Triple) -> Triple:
    """j a + k b"""
    return j * a[0] + k * b[0], j * a[1] + k * b[1], j * a[2] + k * b[2]


@_small
def unit(a: Triple) -> Triple:
    """a / |a|"""
    return scaled(1 / math.sqrt(dot(a, a)), a)
