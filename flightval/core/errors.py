"""How flightval says that something is wrong: an error stops the work, a problem is counted."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_MOST_LISTED = 12


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the place and the cure."""


@dataclass(frozen=True)
class Problem:
    """Something that was dropped, guessed or found doubtful, and how often."""

    kind: str
    count: int
    message: str


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file or a key in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = list(dict.fromkeys(valid))
    folded = {each.casefold(): each for each in names}
    close = difflib.get_close_matches(str(name).casefold()[:200], folded, n=1)
    if close:
        return InputError(f"unknown {what} {name!r}; did you mean {folded[close[0]]!r}?")
    if not names:
        return InputError(f"unknown {what} {name!r}; there is none to choose from")
    listed = ", ".join(map(repr, names[:_MOST_LISTED]))
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return InputError(f"unknown {what} {name!r}; choose from {listed}{more}")
