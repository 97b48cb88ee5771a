"""Compiled: kicks and drifts of a lumped tether, with one row of the work array to a coordinate."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit, types

from flightval.environment import earth, zonal
from flightval.mechanics import compiled, triples
from flightval.mechanics.compiled import inner
from flightval.mechanics.triples import dot, mix, put, take
from flightval.models.top_level import layout as at
from flightval.models.top_level import world_kernel
from flightval.models.top_level.world_kernel import attraction, place_of

PLACE, SPEED, PULL, STEADY, MOBILITY, STIFFNESS, LEAST, ROWS = 0, 3, 6, 9, 12, 13, 14, 15
# With a constant stride the compiler sees that rows do not overlap, and uses vector instructions.
STRIDE = at.MOST_ELEMENTS + 24
_LANES = 8


@inner
def _pull(w: np.ndarray, count: int, inverse_m: float) -> None:
    """Each element's force on its first node, stored one place on."""
    for i in range(count):
        x = w[i + 1] - w[i]
        y = w[STRIDE + i + 1] - w[STRIDE + i]
        z = w[2 * STRIDE + i + 1] - w[2 * STRIDE + i]
        taut = inverse_m - 1 / math.sqrt(x * x + y * y + z * z)
        taut = taut if taut > 0 else 0.0
        least = w[LEAST * STRIDE + i]
        w[LEAST * STRIDE + i] = taut if taut < least else least
        k = taut * w[STIFFNESS * STRIDE + i]
        w[PULL * STRIDE + i + 1] = k * x
        w[(PULL + 1) * STRIDE + i + 1] = k * y
        w[(PULL + 2) * STRIDE + i + 1] = k * z


@inner
def _move(w: np.ndarray, count: int, kick_s: float, drift_s: float) -> None:
    for i in range(count):
        mobility = w[MOBILITY * STRIDE + i]
        for c in range(3):
            j = c * STRIDE + i
            force = w[PULL * STRIDE + j + 1] - w[PULL * STRIDE + j]
            speed = w[SPEED * STRIDE + j] + kick_s * (mobility * force + w[STEADY * STRIDE + j])
            w[SPEED * STRIDE + j] = speed
            w[j] += drift_s * speed


@inner
def _fall(
    w: np.ndarray,
    nodes: int,
    reference: np.ndarray,
    mu: float,
    degree: int,
    kick_s: float,
    drift_s: float,
) -> None:
    """Kick each node by its gravity, less that of the reference point, and move that point."""
    r = take(reference, 0)
    falling = attraction(mu, degree, r)
    for i in range(nodes):
        own = attraction(mu, degree, mix(1.0, r, 1.0, (w[i], w[STRIDE + i], w[2 * STRIDE + i])))
        for c in range(3):
            w[(SPEED + c) * STRIDE + i] += kick_s * (own[c] - falling[c])
    put(reference, 3, mix(1.0, take(reference, 3), kick_s, falling))
    put(reference, 0, mix(1.0, r, drift_s, take(reference, 3)))


@cache
def leap() -> Any:
    """The loop. It takes `counts` steps over each gap, and returns why it ended and where."""
    parts = (earth, zonal, compiled, triples, at, world_kernel)
    digest = compiled.digest(Path(each.__file__ or "") for each in parts)

    def loop(
        w: np.ndarray, state: np.ndarray, elements: int, speeds: int, piece_m: float,
        density: float, gravity: float, mu: float, degree: int, ground_m: float,
        kicks: np.ndarray, drifts: np.ndarray, gaps_s: np.ndarray, counts: np.ndarray,
        rows: np.ndarray, slack: np.ndarray,
    ) -> tuple[int, int]:  # fmt: skip
        _ = digest
        padded, stages = (elements // _LANES + 1) * _LANES, drifts.size
        reference = state[2 * speeds + at.REFERENCE :]
        for sample in range(gaps_s.size):
            count, stage = int(counts[sample]) * stages, 0
            step_s = gaps_s[sample] / max(counts[sample], 1.0)
            for i in range(elements):
                w[LEAST * STRIDE + i] = 1.0
            for done in range(count + 1):
                # Within a gap, the last kick of a step and the first of the next are one.
                kick_s = step_s * kicks[stage] * (2 if stage == 0 and 0 < done < count else 1)
                drift_s = step_s * drifts[stage] if done < count else 0.0
                _pull(w, padded, 1 / piece_m)
                if mu:
                    _fall(w, elements + 1, reference, mu, degree, kick_s, drift_s)
                _move(w, padded, kick_s, drift_s)
                stage = stage + 1 if stage + 1 < stages else 0

            out, size = rows[sample], 0.0
            for i in range(out.size):
                out[i] = state[i] if i < state.size else 0.0
            for i in range(elements + 1):
                slack[sample] |= i < elements and w[LEAST * STRIDE + i] <= 0
                for c in range(3):
                    out[place_of(i) + c] = w[c * STRIDE + i]
                    out[speeds + place_of(i) + c] = w[(SPEED + c) * STRIDE + i]
                    size = max(size, abs(w[(PULL + c) * STRIDE + i]))
            if not (size < 100 * w[STIFFNESS * STRIDE] and np.isfinite(w[elements // 2])):
                return at.DIVERGED, sample
            for end in range(2):
                i, centre = end * elements, 3 + end * (place_of(elements) + 3)
                for c in range(3):
                    j = c * STRIDE + i
                    out[centre + c], out[speeds + centre + c] = w[j], w[SPEED * STRIDE + j]
                    force = w[PULL * STRIDE + j + 1] - w[PULL * STRIDE + j]
                    felt = (
                        w[MOBILITY * STRIDE + i] * force
                        + w[STEADY * STRIDE + j]
                        + gravity * (c == 2)
                    )
                    out[state.size + at.END_FORCES + 3 * end + c] = (
                        force - density * piece_m / 2 * felt
                    )
                r = mix(1.0, take(reference, 0), 1.0, take(out, centre))
                polar = r[2] / (1 - earth.FLATTENING)
                if mu and dot(r, r) - r[2] ** 2 + polar**2 < ground_m**2:
                    return at.LANDED, sample
        return at.DONE, gaps_s.size

    vector, real, whole = types.float64[::1], types.float64, types.int64
    signature = (
        *(vector, vector, whole, whole, real, real, real, real, whole, real, *[vector] * 4),
        *(types.float64[:, ::1], types.boolean[::1]),
    )
    return njit(signature, cache=True, nogil=True, **compiled.OPTIONS)(loop)  # type: ignore[call-overload]
