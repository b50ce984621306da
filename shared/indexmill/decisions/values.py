"""How a verdict writes the value or the levels that it covers, and when two such texts mean the same."""

from collections.abc import Iterable

NOTHING = "nothing"
"""The `value` of a verdict that found nothing to cover. No row and no level matches it."""


def as_text(cells: Iterable[object]) -> str:
    """Return the cells that are not None, separated by spaces."""
    return " ".join(f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells if cell is not None)


def words(text: str | None) -> tuple[str, ...]:
    """Return a text's words in the form in which they are compared: `50.00` is `50`, and case does not count."""
    return tuple(map(_plain, (text or "").split()))


def covers(stated: str, value: str) -> bool:
    """Return whether a stated value is this one. Semicolons separate those of rows with one name and date."""
    return words(value) in map(words, stated.split(";"))


def _plain(word: str) -> str:
    try:
        return as_text([float(word)])
    except ValueError:
        return word.casefold()
