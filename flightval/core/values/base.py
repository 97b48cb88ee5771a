"""What all values have in common."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flightval.core import notebook
from flightval.core.errors import InputError, Problem, unknown
from flightval.core.lineage import ORIGINS, Lineage, Origin


@dataclass(frozen=True, kw_only=True, eq=False)
class Value:
    """An immutable result that knows its origin, and the problems met in making it."""

    name: str = ""
    origin: Origin = "flight"
    problems: tuple[Problem, ...] = ()
    lineage: Lineage = field(default_factory=Lineage, repr=False)

    def __post_init__(self) -> None:
        if self.origin not in ORIGINS:
            raise unknown("origin", self.origin, ORIGINS)
        self._set(problems=tuple(self.problems))

    def pick(self, selector: str) -> "Value":
        """The part that ``name[selector]`` refers to."""
        raise InputError(f"a {type(self).__name__} has no part [{selector}]; leave it out")

    def _repr_html_(self) -> str:
        facts = self.name, type(self).__name__, getattr(self, "unit", ""), self.origin
        return notebook.card(", ".join(filter(None, facts)), self._shown(), self.problems)

    def _shown(self) -> str:
        return notebook.table(self.to_pandas()) if hasattr(self, "to_pandas") else ""

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _attrs(self, *names: str) -> dict[Any, Any]:
        """What a pandas object must carry, beside its numbers, to come back whole."""
        return {n: getattr(self, n) for n in ("name", "origin", "problems", "lineage", *names)}


def numbers(values: object, what: str) -> np.ndarray:
    """A read-only float or complex array, so that no step can alter another's input."""
    if hasattr(values, "unit") and hasattr(values, "to_value"):
        raise InputError(f"{what} carries an astropy unit; pass bare numbers and unit='...'")
    array = np.asanyarray(values)
    if array.dtype.kind in "mM":
        raise InputError(f"{what} must be numbers, not dates; Series.from_pandas takes dates")
    try:
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers, with NaN for what is missing") from None
    array = np.ma.filled(array, np.nan).view(np.ndarray)
    array.flags.writeable = False
    return array


def sigmas(sigma: object, shape: tuple[int, ...]) -> np.ndarray | None:
    """Standard uncertainties, one for each number."""
    if sigma is None:
        return None
    array = numbers(sigma, "sigma")
    if np.iscomplexobj(array) or (array < 0).any():
        raise InputError("sigma must be real and not negative")
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"sigma has shape {array.shape}, but the values {shape}") from None


def position(selector: str, labels: tuple[str, ...], count: int, what: str) -> int:
    """The index that a label, or a number counted from 0, selects."""
    if selector in labels:
        return labels.index(selector)
    if selector.isdecimal() and int(selector) < count:
        return int(selector)
    raise unknown(what, selector, filter(None, labels) if any(labels) else map(str, range(count)))


def stored(attrs: dict[Any, Any], kind: type, given: dict[str, Any]) -> dict[str, Any]:
    """The fields of `kind` that a pandas object carries, overridden by those `given`."""
    known = kind.__dataclass_fields__  # type: ignore[attr-defined]
    return {name: value for name, value in attrs.items() if name in known} | given
