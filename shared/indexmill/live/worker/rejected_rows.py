"""Rows that ingest has set aside and that an index needs."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import product

from indexmill.definition import Basket
from indexmill.engine.records import MissingInputs
from indexmill.engine.state import State
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.holds import DataInUse, Hold, data_in_use, foreign_currencies, uses
from indexmill.live.worker.impact import QUOTES
from indexmill.store.objects import Objects
from indexmill.store.partitions import read_frame


@dataclass(frozen=True)
class _RejectedRow:
    table: str
    subject: str
    days: tuple[date, ...]
    problem: str

    @property
    def name(self) -> str:
        """For a decision. One that named the security alone would also refuse its close of that day."""
        return f"{self.table}:{self.subject}"


def gaps_in_close(index: IndexContext, state: State, day: date, needs: MissingInputs) -> list[Hold]:
    def needed(gap: _RejectedRow) -> bool:
        if gap.table in QUOTES and not any(state.day <= each <= day for each in gap.days):
            return False
        if gap.table == "prices":
            return gap.subject in needs.prices and day in gap.days
        if gap.table == "fx":
            return any(set(gap.subject.split("/")) & set(pair.split("/")) for pair in needs.fx) and day in gap.days
        if gap.table in ("members", "fundamentals"):
            return False
        return uses(index, data_in_use(index, state, day, day), gap.table, gap.subject)

    return [_hold(gap) for gap in _gaps(index, day) if needed(gap)]


def gaps_in_review(index: IndexContext, first: date, last: date) -> list[Hold]:
    """For a review, or for a stretch of history. Neither may quietly pass over a security."""
    if not (gaps := list(_gaps(index, last))):
        return []
    definition = index.definition
    if isinstance(definition, Basket):
        looked_at = index.calculator.candidates(first) | index.calculator.candidates(last)
        quoted_in = index.source.rows("securities", last).frame["currency"].dropna().unique()
        in_use = DataInUse(looked_at, foreign_currencies(index, list(quoted_in)))
    else:
        in_use = data_in_use(index, index.state, first, last)
    unlisted = index.source.span("securities") is None

    def needed(gap: _RejectedRow) -> bool:
        if isinstance(definition, Basket) and gap.table not in ("fx", "rates", "levels", "taxes"):
            return unlisted or gap.table in ("securities", "members") or gap.subject in in_use.securities
        return uses(index, in_use, gap.table, gap.subject)

    return [_hold(gap) for gap in gaps if needed(gap)]


def _gaps(index: IndexContext, day: date) -> Iterator[_RejectedRow]:
    """Those up to a day that no decision has dealt with. One on any of a gap's days lets the index do without it."""
    if (key := index.source.manifest.gaps) is None:
        return
    decided = {(each.security, each.day) for each in index.decisions.patches}
    for gap in _read_gaps(index.store.objects, key):
        names = (gap.name, gap.subject) if gap.table in QUOTES else (gap.name,)
        if gap.days[0] <= day and decided.isdisjoint(product(names, gap.days)):
            yield gap


@lru_cache(maxsize=2)
def _read_gaps(objects: Objects, key: str) -> list[_RejectedRow]:
    groups = read_frame(objects, [key]).sort_values("day").groupby(["table", "subject", "_upload"])
    return [
        _RejectedRow(str(table), str(subject), tuple(rows["day"].dt.date), rows["problem"].iloc[0])
        for (table, subject, _), rows in groups
    ]


def _hold(gap: _RejectedRow) -> Hold:
    days = f"of {gap.days[0]}" if gap.days[0] == gap.days[-1] else f"from {gap.days[0]} to {gap.days[-1]}"
    text = (
        f"The {gap.table} of {gap.subject} {days} are set aside: {gap.problem.rstrip('.')}. "
        f"Upload them again, or go on without them by a decision to refuse {gap.name} on {gap.days[0]}."
    )
    return Hold(gap.subject, text)
