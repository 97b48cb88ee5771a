"""Published figures: the numbers, spectral lines and outcomes that a data set lists."""

from typing import Any, Literal

from flightval.core.documents import Section
from flightval.core.errors import InputError, located
from flightval.core.sigma import parse_sigma
from flightval.core.units import parse_quantity, split_quantity
from flightval.core.values import Axis, Category, Estimate, Mode, Modes, Value


class Figure(Section):
    """What every published figure says about itself."""

    status: Literal["measured", "fitted", "derived", "assumed"]
    source: str
    fitted_to: tuple[str, ...] = ()

    def read(self) -> Value:
        """The figure as a value."""
        raise NotImplementedError


def _sigma(written: object, value: float, unit: str) -> float | None:
    return None if written is None else parse_sigma(written, value, unit)


class Number(Figure):
    """A number, or a table of labelled numbers."""

    value: Any
    sigma: Any = None

    def read(self) -> Estimate:
        several = isinstance(self.value, dict)
        written = self.value if several else {"": self.value}
        if not written:
            raise InputError("value is empty")
        unit = split_quantity(next(iter(written.values())))[1]
        values = [parse_quantity(each, unit) for each in written.values()]
        sigmas = [_sigma(self.sigma, value, unit) for value in values]
        if not several:
            return Estimate(values[0], unit, sigma=sigmas[0])
        sigma = None if self.sigma is None else sigmas
        return Estimate(values, unit, sigma=sigma, axes=(Axis("", tuple(written)),))


class Line(Section):
    """One spectral line. `flags` record doubts about it."""

    frequency: Any
    sigma: Any = None
    label: str = ""
    flags: tuple[str, ...] = ()


class Lines(Figure):
    """Spectral lines. `sigma` holds for each that has none of its own."""

    lines: list[Line]
    sigma: Any = None
    frame: str = ""
    signed: bool = False

    def read(self) -> Modes:
        modes = []
        for index, line in enumerate(self.lines):
            with located(f"lines[{index}]"):
                frequency_hz = parse_quantity(line.frequency, "Hz")
                sigma = self.sigma if line.sigma is None else line.sigma
                sigma_hz = _sigma(sigma, frequency_hz, "Hz")
            modes.append(Mode(frequency_hz, sigma_hz, label=line.label, flags=line.flags))
        return Modes(tuple(modes), frame=self.frame, signed=self.signed)


class Outcome(Figure):
    """One of a few named outcomes. With none given, it was not decided."""

    outcome: str | None = None
    choices: tuple[str, ...]

    def read(self) -> Category:
        return Category(self.outcome, self.choices)
