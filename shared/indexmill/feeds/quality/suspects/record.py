"""A value that may be wrong, and the days that are being judged."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import pandas as pd

from indexmill.definition.arrays import Mask, day_number
from indexmill.errors import ErrorCode, Problem
from indexmill.feeds.files.limits import DEFAULT_LIMITS, ReadLimits
from indexmill.feeds.quality.closes import Integers

Kind = Literal[
    "move", "hundredfold", "action_without_move", "impossible_payout", "repeated_action", "paid_twice",
    "after_removal", "adjusted", "upside_down", "forward", "fraction", "stale", "outsized_dividend", "split_like",
    "future", "repeated_closes", "missing_id", "disputed",
]  # fmt: skip


@dataclass(frozen=True, slots=True)
class Suspect:
    kind: Kind
    table: str
    subject: str
    """The security, the pair as the row has it (`USD/CAD`), or the name of the rate or index."""
    day: date
    """The value's date, or the action's ex-date."""
    problem: Problem
    action: str | None = None
    """The type of the action, where the suspect is one."""
    holds: bool = True
    """Whether a live index that needs the value waits for a decision. Otherwise it is only flagged."""


@dataclass(frozen=True)
class Window:
    """The days whose values are judged. With no first day, it is a whole history."""

    first: date | None = None
    last: date | None = None
    limits: ReadLimits = DEFAULT_LIMITS

    @property
    def listed(self) -> int | None:
        """How many suspects of a kind are reported. A live day gets them all, since each may hold an index."""
        return None if self.first else self.limits.listed

    def has(self, days: Integers) -> Mask:
        return (days >= day_number(self.first or date.min)) & (days <= day_number(self.last or date.max))


def problem_at(row: "pd.Series[Any] | dict[Any, Any]", column: str | None, cause: str, remedy: str) -> Problem:
    file, line = row.get("_file"), row.get("_line")
    return Problem(
        cause,
        file if isinstance(file, str) else None,
        int(line) if line and line > 0 else None,
        column,
        remedy,
        code=ErrorCode.SUSPECT_VALUE,
    )


def figure(value: float) -> str:
    return f"{value:.7g}"
