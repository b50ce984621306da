"""Numbers and lists in words, for rules that describe themselves. Nothing here depends on the machine's locale."""

from collections.abc import Iterable

from indexmill.definition.dates import MONTHS

MINUS = "\u2212"


def number(value: float) -> str:
    """Write a number in thousands, to at most six places: 1,234.5."""
    return f"{value:,.6f}".rstrip("0").rstrip(".").replace("-", MINUS)


def percent(fraction: float) -> str:
    """Write a fraction as a percentage, to at most four places: 4.5%."""
    return f"{number(round(fraction * 100, 4))}%"


def count(how_many: int, noun: str) -> str:
    """Write a number with its noun: 1 month, 3 months."""
    return f"{how_many} {noun}" if how_many == 1 else f"{how_many} {noun}s"


def listed(items: Iterable[str], word: str = "and") -> str:
    """Join items as a sentence does: A, B and C."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} {word} {last}" if first else last


def months(numbers: Iterable[int]) -> str:
    """Name months in the order of the year: March and September."""
    return listed(MONTHS[month - 1].title() for month in sorted(set(numbers)))
