"""Richardson extrapolation and the grid convergence index, after Roache."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

_SAFETY = 1.25  # with an observed order
_SAFETY_UNKNOWN_ORDER = 3.0
_EXPANSION = 1.15  # from GCI to a standard uncertainty; 2 would take the error to be unbiased
_NEGLIGIBLE = 0.01  # of the tolerance; rounding and output sampling never converge
_FASTEST = 2.0**4  # a larger ratio may be luck, and is not counted on


@dataclass(frozen=True)
class NumericalError:
    """`order` is None where it could not be observed. No convergence is infinite `uncertainty`."""

    order: float | None
    extrapolated: float | None
    gci: float
    uncertainty: float


def numerical_error(
    results: Sequence[float],
    reported: float,
    limit: float,
    distances: Sequence[float] | None = None,
) -> NumericalError:
    """The error of `reported`, from coarse, medium and fine results, each twice as fine.

    `distances` between the successive solutions set the order in place of the results' own
    differences. The GCI is in the results' unit.
    """
    coarse, medium, fine = results
    first, second = distances or (medium - coarse, fine - medium)
    ratio = first / second if second else math.inf if first else 0.0
    spread = max(results) - min(results)
    if ratio > 1:
        extrapolated = fine + (fine - medium) / (ratio - 1)
        tail = abs(fine - medium) / (min(ratio, _FASTEST) - 1)
        gci = _SAFETY * (abs(reported - fine) + tail)
        if spread > _NEGLIGIBLE * limit or gci <= _SAFETY_UNKNOWN_ORDER * spread:
            return NumericalError(math.log2(ratio), extrapolated, gci, gci / _EXPANSION)
    gci = _SAFETY_UNKNOWN_ORDER * spread if spread <= _NEGLIGIBLE * limit else math.inf
    return NumericalError(None, None, gci, gci / _EXPANSION)
