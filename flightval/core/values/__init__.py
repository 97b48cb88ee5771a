"""The values that pass between steps. A claim can compare the first four."""

from flightval.core.values.base import Value
from flightval.core.values.carriers import File, Table
from flightval.core.values.category import Category
from flightval.core.values.estimate import Axis, Estimate
from flightval.core.values.modes import Mode, Modes
from flightval.core.values.series import Series

__all__ = ["Axis", "Category", "Estimate", "File", "Mode", "Modes", "Series", "Table", "Value"]
