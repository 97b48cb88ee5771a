"""Flight-data analysis and model validation for tethered and spinning spacecraft.

The names in ``__all__`` are the public interface; everything else may change. They load on first
use, so that ``import flightval`` stays instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flightval.core.version import VERSION

if TYPE_CHECKING:
    from flightval.api import find_modes, read, run, score
    from flightval.core.clock import Window
    from flightval.core.errors import InputError, Problem
    from flightval.core.steps import FromSystem, Output, Param, step
    from flightval.core.values import Category, Estimate, Mode, Modes, Series

__version__ = VERSION

__all__ = [
    "Category",
    "Estimate",
    "FromSystem",
    "InputError",
    "Mode",
    "Modes",
    "Output",
    "Param",
    "Problem",
    "Series",
    "Window",
    "find_modes",
    "read",
    "run",
    "score",
    "step",
]

_HOMES = ("api", "core.errors", "core.clock", "core.steps", "core.values")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            module = import_module(f"{__name__}.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
