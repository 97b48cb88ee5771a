"""Results as plain data, fit for strict JSON or for a spreadsheet."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(thing: Any) -> Any:
    """Dataclasses become dicts, arrays lists, a complex number [real, imaginary], NaN None."""
    if hasattr(thing, "as_dict"):
        return plain(thing.as_dict())
    if dataclasses.is_dataclass(thing):
        return {each.name: plain(getattr(thing, each.name)) for each in dataclasses.fields(thing)}
    if isinstance(thing, np.ndarray | np.generic):
        return plain(thing.tolist())
    if isinstance(thing, Mapping):
        return {str(key): plain(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [plain(each) for each in thing]
    if isinstance(thing, complex):
        return plain([thing.real, thing.imag])
    return None if isinstance(thing, float) and not math.isfinite(thing) else thing


def inert(text: str) -> str:
    """Text for a CSV cell, which no spreadsheet takes for a formula."""
    return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") else text


def legible(text: object, keep: str = "") -> str:
    """With a question mark for each character that cannot be printed, but those in `keep`."""
    return "".join(each if each.isprintable() or each in keep else "?" for each in str(text))
