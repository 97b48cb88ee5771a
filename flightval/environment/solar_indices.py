"""A record of solar and geomagnetic activity, as NRLMSISE-00 wants it."""

import numpy as np

from flightval.core.clock import Clock
from flightval.core.errors import InputError
from flightval.core.values import Series

DAY_S = 86_400.0
_LONGEST_HOLD_S = 32 * DAY_S  # forecasts come by the month
_LEAP_S = 2.0  # a leap second must not move a midnight into the day before
_NAMES = ("F10.7", "81-day mean of F10.7", "Ap")
_RANGES = ((40, 1000), (40, 400), (0, 400))


def indices_at(record: Series, clock: Clock, time_s: np.ndarray) -> tuple[np.ndarray, int]:
    """Times x (the day before's F10.7, its 81-day mean, Ap), and how many days had no own row."""
    if record.values.shape[1:] != (3,) or record.clock.epoch is None or not len(record):
        raise InputError(
            "indices must hold F10.7, its 81-day mean and Ap, by date; read CelesTrak's file with "
            'profile = "celestrak-space-weather"'
        )
    order = np.argsort(record.time_s, kind="stable")
    start_s = record.time_s[order] + record.clock.offset_s(clock) - _LEAP_S
    found, held = np.empty((time_s.size, 3)), np.zeros(time_s.size, bool)
    for column, (name, (low, high)) in enumerate(zip(_NAMES, _RANGES, strict=True)):
        wanted_s = time_s - (DAY_S if column == 0 else 0.0)
        row = np.searchsorted(start_s, wanted_s, "right") - 1
        age_s, values = wanted_s - start_s[row], record.values[order[row], column]
        longest_s = np.where(row == start_s.size - 1, DAY_S + _LEAP_S, _LONGEST_HOLD_S)
        sound = (row >= 0) & (age_s <= longest_s) & (values >= low) & (values <= high)
        if not sound.all():
            instant = clock.instant(wanted_s[np.argmin(sound)])
            raise InputError(
                f"{record.name or 'indices'} has no {name} between {low} and {high} for "
                f"{instant.utc[:10] if instant else ''}; shorten the run, get a table that covers "
                "it, or leave 'indices' out to use constants"
            )
        found[:, column] = values
        held |= age_s > DAY_S + _LEAP_S
    return found, int(held.sum())
