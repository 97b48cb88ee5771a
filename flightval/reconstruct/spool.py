"""From the counts of a spool to the length of tether that has left it."""

from functools import partial
from typing import Annotated

import numpy as np

from flightval.core.errors import InputError, Problem
from flightval.core.sampling import gaps
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Estimate, Series
from flightval.reconstruct.samples import lineage_of, usable

_NEIGHBOURS = 9


def _check_table(arguments: Configured) -> None:
    turns, lengths = len(arguments["layer_turns"]), len(arguments["layer_lengths_m"])
    if not lengths or turns not in (1, lengths):
        raise InputError(
            f"'layer_turns' has {turns} entries and 'layer_lengths' {lengths}; "
            "give the turns of each layer, or one number for all"
        )


@step(
    "spool-length",
    role="reconstruction",
    outputs={
        "length": Output(Series, "m", "Unstretched; the bodies' distance only under tension"),
        "turns": Output(Series, "", "Since the spool was full"),
        "speed": Output(Series, "m/s", "Of paying out"),
        "final_length": Output(Estimate, "m", "At the end of the record"),
        "peak_speed": Output(Estimate, "m/s", "The highest of those speeds"),
        "peak_rate": Output(Estimate, "rpm", "Of the spool"),
    },
    check=_check_table,
)
def spool_length(
    counts: Annotated[Series, Param("A counter that rises as the tether leaves")],
    counts_per_turn: Annotated[float, Param("Of that counter", above=0)],
    layer_turns: Annotated[
        tuple[float, ...], Param("In each layer, or one number for all", above=0)
    ],
    layer_lengths_m: Annotated[
        tuple[float, ...], Param("Tether in each layer, outermost first", "m", above=0)
    ],
    wrap: Annotated[int | None, Param("The count that reads as zero again", at_least=2)] = None,
    full_count: Annotated[
        float | None, Param("The count with the spool full; by default the first one")
    ] = None,
    encoder: Annotated[Series | None, Param("A fine reading of the angle within a turn")] = None,
    encoder_counts: Annotated[int, Param("Of the encoder, in a turn", at_least=2)] = 4096,
    start_length_m: Annotated[float, Param("Out while the spool is full", "m", at_least=0)] = 0.0,
    table_sigma_m: Annotated[float, Param("Of a length from the table", "m", at_least=0)] = 0.0,
    averaging_s: Annotated[float, Param("Speeds are means over this time", "s", above=0)] = 1.0,
) -> Outputs:
    """Deployed length from turns of the spool, by a table of the layers as they were wound.

    The counter gives whole turns and the encoder the angle, so the spool may turn many times
    between samples. A counter that wraps during a drop-out is carried on at the speed round it.
    """
    _check_table(locals())
    counts = usable(counts, "the counter", least=3)
    time_s, total, problems = _unwrapped(counts, wrap)
    turns = (total - (total[0] if full_count is None else full_count)) / counts_per_turn
    # Both ends of a difference of counts are rounded.
    sigma_turns = np.full(time_s.size, 1 / (counts_per_turn * np.sqrt(6)))
    if encoder is not None:
        encoder = usable(encoder, "the encoder", clock=counts.clock)
        turns, refined = _refined(time_s, turns, encoder, encoder_counts, counts_per_turn)
        if full_count is None and refined[0]:
            turns -= turns[0]
            sigma_turns[refined] = 1 / (encoder_counts * np.sqrt(6))
        message = "the encoder is missing or disagrees with the counter, which was used alone"
        problems.append(Problem("coarse count", int((~refined).sum()), message))

    lengths_m = np.array(layer_lengths_m)
    per_layer = np.broadcast_to(layer_turns, lengths_m.shape)
    edges, edges_m = (np.append(0, np.cumsum(each)) for each in (per_layer, lengths_m))
    if turns.max() > edges[-1] + 1 or turns.min() < -1:
        raise InputError(
            f"the count runs from {turns.min():.1f} to {turns.max():.1f} turns, but the layers "
            f"hold 0 to {edges[-1]:.1f}; check 'counts_per_turn', 'wrap' and 'full_count'"
        )
    layer = np.clip(np.searchsorted(edges, turns, "right") - 1, 0, lengths_m.size - 1)
    per_turn_m = (lengths_m / per_layer)[layer]
    length_m = start_length_m + edges_m[layer] + (turns - edges[layer]) * per_turn_m
    sigma_m = np.hypot(sigma_turns * per_turn_m, table_sigma_m)

    rate_hz, rate_sigma_hz = _slope(time_s, turns, sigma_turns, averaging_s)
    speed = _slope(time_s, length_m, sigma_turns * per_turn_m, averaging_s)
    if np.isnan(rate_hz).all():
        raise InputError(f"no two samples lie within {averaging_s:g} s; lengthen 'averaging'")
    fastest, quickest = np.nanargmax(speed[0]), np.nanargmax(rate_hz)
    lineage = lineage_of(counts, encoder)
    series = partial(Series, time_s, clock=counts.clock, lineage=lineage)
    found = tuple(each for each in (*counts.problems, *problems) if each.count)
    return {
        "length": series(length_m, "m", sigma=sigma_m, problems=found),
        "turns": series(turns, "", sigma=sigma_turns),
        "speed": series(speed[0], "m/s", sigma=speed[1]),
        "final_length": Estimate(length_m[-1], "m", sigma=sigma_m[-1]),
        "peak_speed": Estimate(speed[0][fastest], "m/s", sigma=speed[1][fastest]),
        "peak_rate": Estimate(60 * rate_hz[quickest], "rpm", sigma=60 * rate_sigma_hz[quickest]),
    }


def _unwrapped(counts: Series, wrap: int | None) -> tuple[np.ndarray, np.ndarray, list[Problem]]:
    """Times and total counts, without the samples that jump away and come back."""
    from scipy.ndimage import median_filter

    def surplus(time_s: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each step should be at the speed round it, and how much more it is."""
        steps_s, steps = np.diff(time_s), np.diff(values)
        expected = steps_s * median_filter(nearest(steps) / steps_s, _NEIGHBOURS, mode="mirror")
        return expected, nearest(steps - expected)

    def nearest(steps: np.ndarray) -> np.ndarray:
        return steps if wrap is None else steps - wrap * np.round(steps / wrap)

    time_s, values = counts.time_s, counts.values
    expected, extra = surplus(time_s, values)
    limit = 3 + np.abs(expected)
    jumps = np.abs(extra) > limit
    back = np.abs(nearest(extra[1:] + extra[:-1])) < limit[1:] + limit[:-1]
    wild = np.concatenate([[False], jumps[1:] & jumps[:-1] & back, [False]])
    time_s, values = time_s[~wild], values[~wild]
    expected, extra = surplus(time_s, values)
    problems = [Problem("wild count", int(wild.sum()), "counts that jumped and came back")]

    holes = np.isin(np.arange(extra.size), gaps(time_s))
    leaps = ~holes & (np.abs(extra) > 10 * (3 + np.abs(expected)))
    if leaps.any():
        at = leaps.argmax()
        raise InputError(
            f"the counter leaps from {values[at]:g} to {values[at + 1]:g} at {time_s[at + 1]:.9g} "
            "s; if it wraps, give that count as 'wrap', and otherwise leave the damaged part out"
        )
    if wrap is not None:
        message = "the counter may have wrapped unseen in a drop-out; later lengths are in doubt"
        long = holes & (np.maximum(np.abs(expected), 2 * np.abs(extra)) > wrap / 2)
        problems.append(Problem("wraps guessed", int(long.sum()), message))
    laps = np.round((expected + extra - np.diff(values)) / (wrap or np.inf))
    return time_s, values + (wrap or 0) * np.append(0, np.cumsum(laps)), problems


def _refined(
    time_s: np.ndarray, turns: np.ndarray, encoder: Series, per_turn: int, counts_per_turn: float
) -> tuple[np.ndarray, np.ndarray]:
    """The turns with the encoder's angle, and where that could be used."""
    _, mine, theirs = np.intersect1d(time_s, encoder.time_s, return_indices=True)
    lead = np.full(time_s.size, np.nan)
    lead[mine] = encoder.values[theirs] / per_turn - turns[mine]
    # The encoder's own zero is arbitrary. At rest one rounding would be counted over and over.
    moved = mine[np.diff(turns[mine], prepend=np.inf) != 0]
    mean = np.exp(2j * np.pi * lead[moved]).mean() if moved.size else 0j
    if abs(mean) < 0.5:
        raise InputError(
            "the encoder does not follow the counter; they must be sampled together and count "
            "the same way, and the counter at least twice a turn. Check 'encoder_counts'"
        )
    lead -= np.angle(mean) / (2 * np.pi)
    lead -= np.round(lead)
    refined = np.abs(lead) <= 1 / counts_per_turn + 1 / per_turn
    return np.where(refined, turns + lead, turns), refined


def _slope(
    time_s: np.ndarray, values: np.ndarray, sigma: np.ndarray, over_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """The mean rate over the samples within half of `over_s`, and its sigma."""
    reach_s = over_s / 2 * (1 + 1e-9)
    first = np.searchsorted(time_s, time_s - reach_s)
    last = np.searchsorted(time_s, time_s + reach_s, "right") - 1
    span_s = np.where(last > first, time_s[last] - time_s[first], np.nan)
    return (values[last] - values[first]) / span_s, np.maximum(sigma[first], sigma[last]) / span_s
