"""A worksheet as either Excel format gives it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

Cell = tuple[int, object, str]
"""A cell's column from 0, its value (None if it is blank) and its number format."""


@dataclass(frozen=True)
class NoValue:
    """The value of a cell that is not blank, and yet does not say what it stands for."""

    what: str
    remedy: str


UNCALCULATED = NoValue("a formula that was never calculated", "Open the workbook in Excel, and save it again.")


def error_value(code: object) -> NoValue:
    return NoValue(f"the error {str(code)[:20]}", "Mend the formula, or clear the cell if there is no value.")


class Worksheet(NamedTuple):
    title: str
    is_visible: bool
    rows: Iterator[tuple[int, list[Cell]]]
    """Each row's number and cells. Nothing is parsed until they are asked for."""
