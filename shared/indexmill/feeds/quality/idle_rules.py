"""Finds rules and decisions that have nothing to act on in the data."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any

from indexmill.definition import Basket, Family
from indexmill.definition.names import concerns
from indexmill.errors import ErrorCode, Problem
from indexmill.feeds.quality.idle_decisions import backtested_indices, idle_decisions
from indexmill.feeds.quality.merge import subjects
from indexmill.feeds.quality.moves import Frames
from indexmill.market.actions import CASH_TYPES
from indexmill.market.source import FrameSource
from indexmill.market.tables import TABLES, conform


def idle_rules(family: Family, frames: Frames) -> list[Problem]:
    """Return warnings of rules and decisions that find nothing to act on, which is often due to a misspelling."""
    baskets = [rules for each in family.definitions for _, rules in each.eras if isinstance(rules, Basket)]
    found = [problem for rules in baskets for problem in (*_screens(rules, frames), *_total_returns(rules, frames))]
    return list(dict.fromkeys([*found, *_decisions(family, frames)]))


def _screens(rules: Basket, frames: Frames) -> Iterator[Problem]:
    tests = [(screen, *named) for screen in rules.screens for named in screen.values_named().items()]
    for screen, attribute, values in tests:
        if attribute in frames.get("securities", ()):
            named = {value.casefold() for value in values}
            column = frames["securities"][attribute].dropna().unique()
            present = {str(value).casefold(): str(value) for value in column}
            others = [value for folded, value in present.items() if folded not in named]
            # A list may well name what the data lacks, and codes that are a digit apart are different codes.
            for value in (each for each in values if each.casefold() not in present and not each.isdigit()):
                if hint := _hint(value, others, 0.9):
                    cause = f"{rules.id} screens on the {attribute} {value!r}, which no security has"
                    yield Problem(cause, remedy=hint, code=ErrorCode.IDLE_RULE)
        # A column that the screen requires is reported as missing data instead.
        elif not screen.requirements() and attribute != "security":
            cause = f"{rules.id} screens on {attribute}, which `securities` does not have"
            yield Problem(f"{cause}, so that screen leaves nothing out", code=ErrorCode.IDLE_RULE)


def _total_returns(rules: Basket, frames: Frames) -> Iterator[Problem]:
    symbols = [index.symbol for index in rules.indices if index.returns != "price"]
    if symbols and not ("actions" in frames and frames["actions"]["type"].isin(CASH_TYPES).any()):
        cause = f"the data has no dividends for {' and '.join(symbols)} to reinvest"
        remedy = "Add them to `actions`, unless none was paid or the closes allow for them."
        yield Problem(cause, remedy=remedy, code=ErrorCode.IDLE_RULE)


def _decisions(family: Family, frames: Frames) -> Iterator[Problem]:
    if "decisions" not in frames:
        return
    rows = frames["decisions"][frames["decisions"]["status"].isna()]
    tables = ("prices", "securities", "actions", "fx", "rates", "levels")
    known = {str(name) for table in tables if table in frames for name in subjects(table, frames[table]).unique()}
    faults = [_idle(row, family, known, frames) for row in rows.to_dict("records")]
    for row, fault in zip(rows.to_dict("records"), faults, strict=True):
        if fault:
            column, cause, hint = fault
            cause = f"this {row['type']} decision is about {cause}"
            yield Problem(cause, row["_file"], row["_line"], column, hint, code=ErrorCode.IDLE_RULE)
    if family.definitions:
        others = rows.iloc[[place for place, fault in enumerate(faults) if not fault]]
        yield from idle_decisions(others, backtested_indices(family, FrameSource(frames)))


def _idle(row: dict[Any, Any], family: Family, known: set[str], frames: Frames) -> tuple[str, str, str | None] | None:
    index, security = row["index"], row["security"]
    if not concerns(index, family.names):
        # One folder may hold the decisions of many indices.
        hint = _hint(index, family.names, 0.8)
        return ("index", f"the index {index}, so it does not count here", hint) if hint else None
    for column in ("security", "other"):
        # `prices:AAA` names rows that were set aside, which only a stack has.
        if isinstance(name := row[column], str) and name not in known and name.partition(":")[0] not in TABLES:
            return column, f"{name}, which the data does not have", _hint(name, known, 0.6)
    if isinstance(row["action"], str):
        actions = conform("actions", frames.get("actions"))
        days = actions["ex_date"][(actions["security"] == security) & (actions["type"] == row["action"])]
        if not (days == row["date"]).any():
            nearest = min(days, key=lambda day: abs(day - row["date"]), default=None)
            cause = f"a {row['action']} of {security} on {row['date'].date()}, which `actions` does not have"
            return "date", cause, f"The nearest is on {nearest.date()}." if nearest else None
    return None


def _hint(word: str, known: Iterable[str], likeness: float) -> str | None:
    spellings = {name.casefold(): name for name in sorted(known)}
    close = get_close_matches(word.casefold(), spellings, 1, likeness)
    return f"Did you mean {spellings[close[0]]}?" if close else None
