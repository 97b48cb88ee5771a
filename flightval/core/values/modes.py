"""Oscillations: found in a record, published, or predicted."""

import math
from dataclasses import KW_ONLY, asdict, dataclass, fields, replace
from typing import Any

from flightval.core.errors import InputError
from flightval.core.lineage import Lineage
from flightval.core.values.base import Value, position, stored


@dataclass(frozen=True)
class Mode:
    """One line. None means "not known" or "not estimated".

    `amplitude` and `phase_rad` hold at the start of the window, and `frequency_hz` at its middle.
    A negative `decay_per_s` is growth. `shape` has one complex number for each channel.
    """

    frequency_hz: float
    frequency_sigma_hz: float | None = None
    _: KW_ONLY
    label: str = ""
    decay_per_s: float | None = None
    decay_sigma_per_s: float | None = None
    amplitude: float | None = None
    amplitude_sigma: float | None = None
    phase_rad: float | None = None
    drift_hz_per_s: float | None = None
    drift_sigma_hz_per_s: float | None = None
    shape: tuple[complex, ...] = ()
    flags: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not math.isfinite(self.frequency_hz):
            raise InputError(f"a mode's frequency must be finite, not {self.frequency_hz}")

    @property
    def damping_ratio(self) -> float | None:
        """The fraction of critical damping."""
        if not self.decay_per_s:
            return self.decay_per_s
        return self.decay_per_s / math.hypot(self.decay_per_s, math.tau * self.frequency_hz)

    def as_dict(self) -> dict[str, Any]:
        """All fields, and the damping ratio."""
        return asdict(self) | {"damping_ratio": self.damping_ratio}


@dataclass(frozen=True, eq=False)
class Modes(Value):
    """A set of modes, with the frame they are seen in and the band they were looked for in.

    `unit` is that of the amplitudes. In `signed` modes a negative frequency turns against the spin
    axis; a single real channel cannot tell the sense.
    """

    modes: tuple[Mode, ...]
    _: KW_ONLY
    unit: str | None = None
    frame: str = ""
    signed: bool = False
    channels: tuple[str, ...] = ()
    band_hz: tuple[float, float] | None = None
    resolution_hz: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(modes=tuple(self.modes))
        labels = [label for label in self.labels if label]
        if len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            raise InputError(f"two modes have the label {twice!r}; labels must differ")

    def __repr__(self) -> str:
        lines = ", ".join(f"{mode.frequency_hz:.6g}" for mode in self.modes)
        return f"<Modes {self.name!r}: {f'{lines} Hz' if lines else 'none'}, {self.origin}>"

    @property
    def labels(self) -> tuple[str, ...]:
        """Each mode's label, or "" where it has none."""
        return tuple(mode.label for mode in self.modes)

    def line_lineage(self, index: int) -> Lineage:
        """The data behind one line: a band round it that stops halfway to its neighbours."""
        mode, lineage = self.modes[index], self.lineage.part(index)
        # Unsigned, because a real channel shows the same data at +f and -f.
        centre_hz = abs(mode.frequency_hz)
        apart_hz = [abs(abs(other.frequency_hz) - centre_hz) for other in self.modes]
        half_hz = max(3 * (mode.frequency_sigma_hz or 0), (self.resolution_hz or 0) / 2)
        half_hz = min([half_hz, *(0.499 * each for each in apart_hz if each)])
        band_hz = (centre_hz - half_hz, centre_hz + half_hz)
        return Lineage(tuple(each.within(band_hz) for each in lineage.basis), lineage.fitted_to)

    def pick(self, selector: str) -> "Modes":
        """One line, by label or by number."""
        index = position(selector, self.labels, len(self.modes), "line")
        return replace(self, modes=(self.modes[index],), lineage=self.line_lineage(index))

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each mode."""
        import pandas as pd

        columns = [*(each.name for each in fields(Mode)), "damping_ratio"]
        frame = pd.DataFrame([mode.as_dict() for mode in self.modes], columns=columns)
        frame.attrs = self._attrs("unit", "frame", "signed", "channels", "band_hz", "resolution_hz")
        frame.attrs["lineage"] = replace(self.lineage, parts=())  # rows may be dropped or sorted
        return frame

    @classmethod
    def from_pandas(cls, table: Any, **given: Any) -> "Modes":
        """From a DataFrame whose columns are named as the fields of `Mode`."""
        import pandas as pd

        if "frequency_hz" not in table:
            raise InputError("the table needs a column named 'frequency_hz'")
        rows = table[[each.name for each in fields(Mode) if each.name in table]].to_dict("records")
        modes = tuple(
            Mode(**{k: v for k, v in row.items() if k == "frequency_hz" or pd.isna(v) is not True})
            for row in rows
        )
        return cls(modes, **stored(table.attrs, cls, given))
