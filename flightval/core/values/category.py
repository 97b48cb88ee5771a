"""One of a few named outcomes."""

from dataclasses import dataclass
from typing import Any

from flightval.core.errors import InputError, unknown
from flightval.core.values.base import Value, stored


@dataclass(frozen=True, eq=False)
class Category(Value):
    """An outcome such as "stable", out of `choices`. None means that it could not be decided."""

    outcome: str | None
    choices: tuple[str, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(choices=tuple(self.choices))
        if self.outcome is not None and self.outcome not in self.choices:
            raise unknown("outcome", self.outcome, self.choices)

    def to_pandas(self) -> Any:
        """A categorical pandas Series with one element."""
        import pandas as pd

        column = pd.Series(pd.Categorical([self.outcome], self.choices), name=self.name)
        column.attrs = self._attrs()
        return column

    @classmethod
    def from_pandas(cls, column: Any, **fields: Any) -> "Category":
        """From a categorical pandas Series with one element."""
        if column.shape != (1,):
            raise InputError(f"a category is one outcome, but this has shape {column.shape}")
        outcome = None if column.isna().iloc[0] else str(column.iloc[0])
        fields.setdefault("choices", tuple(map(str, column.astype("category").cat.categories)))
        return cls(outcome, **stored(column.attrs, cls, fields))
