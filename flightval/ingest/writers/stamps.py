"""Times as a profile's [time] would read them back."""

import numpy as np

from flightval.core.clock import Clock
from flightval.core.errors import InputError
from flightval.core.units import convert
from flightval.ingest.profile import Time
from flightval.ingest.timeline import Timeline


def lead_s(clock: Clock, rule: Time) -> float:
    """What to add to a reading of `clock` to get the seconds that stand in the file."""
    if rule.calendar or rule.rate or rule.zero is not None or len(rule.column) > 1:
        raise InputError("only a time in one column of numbers can be written; change [time]")
    if rule.epoch and clock.epoch is None:
        raise InputError("the profile's time has an epoch, and the series' clock has no date")
    line = Timeline("seconds", "", (), rule)
    own = line.clock(0.0)[0]
    if line.skips_leap_seconds:  # its zero depends on the leap seconds so far
        own = line.clock(clock.offset_s(own))[0]
    return clock.offset_s(own) - rule.offset


def stamps(written_s: np.ndarray, rule: Time) -> np.ndarray:
    """Seconds in the column's unit. A count must start before it first wraps."""
    counts = written_s * convert(1.0, "s", rule.unit[0]) if rule.unit else written_s
    if rule.wrap and not 0 <= counts[0] < rule.wrap:
        raise InputError(
            f"the time starts at {written_s[0]:g} s, outside the first turn of its counter; "
            "give the profile a time.offset"
        )
    return counts % rule.wrap if rule.wrap else counts
