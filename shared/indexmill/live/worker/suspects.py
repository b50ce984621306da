"""Values that could be right but probably are not, among those that an index uses."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import lru_cache

from indexmill.definition import LongShort
from indexmill.definition.operations import Thresholds
from indexmill.engine.state import State
from indexmill.feeds.quality.suspects import Suspect, find_suspects
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.holds import Hold, converted, foreign_currencies, uses
from indexmill.live.worker.impact import QUOTES
from indexmill.store.partitions import StoredSource

CATCH_UP = timedelta(days=25)
"""The most that one commit catches up."""
_COMPARED = timedelta(days=14)
_NEIGHBOURS = timedelta(days=10)


def suspects_in_closes(index: IndexContext, closes: Sequence[tuple[State, date]]) -> list[Hold]:
    """Among the values that these closes use. Each is given by the state before it, and its day."""
    if not closes:
        return []
    first, last = closes[0][0].day, closes[-1][1]
    if index.head.day and first > index.head.day:
        # All the days of a catch-up share one search.
        first, last = index.head.day, max(last, min(index.today, index.head.day + CATCH_UP))
    found = [each for each in _search(index, first, last) if each.holds]
    holds = []
    for state, day in closes if found else ():
        watched, currencies = index.calculator.watched(state), foreign_currencies(index, state)
        holds += [
            Hold(each.subject, f"{each.problem} {_how_to_decide(each)}")
            for each in found
            # A rate is first used on the day after its date.
            if (state.day <= each.day < day if each.table == "rates" else state.day < each.day <= day)
            and uses(index, each.table, each.subject, watched, currencies)
        ]
    return holds


def suspects_in_history(index: IndexContext, state: State, first: date, held: Collection[str]) -> list[Suspect]:
    currencies = foreign_currencies(index, state)
    return [
        each for each in _search(index, first, state.day) if uses(index, each.table, each.subject, held, currencies)
    ]


def _search(index: IndexContext, first: date, last: date) -> list[Suspect]:
    names = tuple(sorted({each.scope for each in index.decisions.patches if each.scope}))
    if index.head.is_basket:
        foreign = bool(index.head.currencies) or index.head.launching
        tables: tuple[str, ...] = ("prices", "actions", "securities", *["fx"] * foreign)
    else:
        outside = any(each.definition is None for each in index.definition.underlyings)
        kinds = {"fx": bool(converted(index)), "rates": isinstance(index.definition, LongShort), "levels": outside}
        tables = tuple(table for table, used in kinds.items() if used)
    return _suspects(index.source, tables, first, last, index.definition.operations.thresholds, names)


@lru_cache(maxsize=8)
def _suspects(
    source: StoredSource,
    tables: tuple[str, ...],
    first: date,
    last: date,
    thresholds: Thresholds,
    names: tuple[str, ...],
) -> list[Suspect]:
    """For all securities at once, since a worker closes many indices on one version."""
    frames = {
        table: source.rows(table, first - _COMPARED, last + _NEIGHBOURS if table == "actions" else last).frame
        for table in (*tables, "decisions")
        if source.span(table)
    }
    if "actions" in frames and frames["actions"]["currency"].notna().any() and source.span("fx"):
        frames["fx"] = source.rows("fx", first - _COMPARED, last).frame
    for table in frames.keys() & QUOTES:
        dates = frames[table]["date"]
        frames[table] = frames[table][dates.between(str(first - _COMPARED), str(last))].reset_index(drop=True)
    return find_suspects(frames, thresholds, first, last, names)


def _how_to_decide(suspect: Suspect) -> str:
    what = f"the {suspect.action} of {suspect.subject}" if suspect.action else suspect.subject
    return f"It is held for a correction, or a decision to approve or refuse {what} on {suspect.day}."
