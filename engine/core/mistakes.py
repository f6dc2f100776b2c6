"""The one exception for bad input, and help in wording it."""

import difflib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any


class StudyError(ValueError):
    """Bad input. It is a ValueError.

    Attributes
    ----------
    cause : str
        What is wrong. Its wording may change between releases.
    place : tuple of str
        Where: the file first, the field last.

    Notes
    -----
    Inside the package, a mistake in a table as a whole may name the key that it is `about`.

    Examples
    --------
    >>> try:
    ...     tribrach.formula({"y": "2 * x"}, {"x": {"value": "1 m", "sigma": "-1 mm"}})
    ... except tribrach.StudyError as mistake:
    ...     print(mistake.place, mistake.cause)
    ('inputs.x', 'sigma') '-1 mm' must not be negative.
    """

    def __init__(self, cause: str, *place: str, about: str = "") -> None:
        super().__init__(cause, *place)
        self.cause, self.place, self.about = cause, place, about

    def __str__(self) -> str:
        return ": ".join([*self.place, self.cause])


class Cell(str):
    """A place in a table, which also knows its row from 0 and its column's key."""

    row: int
    key: str

    @classmethod
    def of(cls, words: str, row: int, key: str) -> "Cell":
        cell = cls(words)
        cell.row, cell.key = row, key
        return cell


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` in front of the place of any StudyError raised inside."""
    try:
        yield
    except StudyError as mistake:
        raise StudyError(mistake.cause, place, *mistake.place, about=mistake.about) from None


def quoted(value: object) -> str:
    """A user's value for a message, cut short if it is long."""
    text = str(value)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def first_few(entries: Sequence[str], most: int, separator: str = ", ", total: int | None = None) -> str:
    """At most `most` entries, and how many more there are. `total` counts also those that `entries` lacks."""
    shown = entries[:most]
    if more := (len(entries) if total is None else total) - len(shown):
        return f"{separator.join(shown)}{separator.replace(',', '')}and {more:,} more"
    return separator.join(shown)


def named(names: Iterable[str], most: int = 12) -> str:
    """Names of points for a message, each once and in quotes."""
    return first_few([quoted(name) for name in dict.fromkeys(names)], most)


def suggestion(word: str, known: Collection[str], *, or_all: bool = True) -> str:
    """A sentence to append to a message: the nearest known word, or else the choices if they are few."""
    near = [name for name in known if name.lower() == word.lower()] or difflib.get_close_matches(word[:60], known, 1)
    if near:
        return f" Did you mean '{near[0]}'?"
    return f" Known are: {', '.join(known)}." if or_all and 0 < len(known) <= 20 else ""


def table(value: object, known: Collection[str] | None = None) -> Mapping[str, Any]:
    """`value` as a table, which may hold only the `known` keys."""
    if not isinstance(value, Mapping):
        raise StudyError(f"expected a table such as {{ key = ... }}, not {quoted(value)}.")
    for key in value:
        if not isinstance(key, str):
            raise StudyError(f"the key {quoted(key)} must be text.")
        if known is not None and key not in known:
            raise StudyError(f"unknown key {quoted(key)}.{suggestion(key, known)}")
    return value


def choice(value: object, known: Collection[str], what: str) -> str:
    """`value` if it is one of the `known` words."""
    if not isinstance(value, str) or value not in known:
        raise StudyError(f"unknown {what} {quoted(value)}.{suggestion(str(value), known)}")
    return value


def whole_number(value: object, lowest: int, highest: int) -> int:
    """`value` as an integer within its limits. 1e6 counts as one, and so do digits in quotes."""
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 30:
        value = int(value)
    if isinstance(value, bool | str) or not hasattr(value, "__float__") or value % 1 != 0:  # type: ignore[operator]
        raise StudyError(f"expected a whole number, not {quoted(value)}.")
    number = int(value)  # type: ignore[call-overload]
    if not lowest <= number <= highest:
        raise StudyError(f"must lie between {lowest:,} and {highest:,}, not {quoted(number)}.")
    return number


def flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise StudyError(f"expected true or false, not {quoted(value)}.")
    return value


def text(value: object) -> str:
    if not isinstance(value, str):
        raise StudyError(f"expected text in quotes, not {quoted(value)}.")
    return value
