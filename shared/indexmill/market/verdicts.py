"""Matches approvals and refusals with the rows of the market data that they cover."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from indexmill.decisions import is_approval, is_verdict
from indexmill.decisions.effects import ValueKey
from indexmill.decisions.record import Decision
from indexmill.decisions.values import as_text, covers
from indexmill.definition.arrays import Mask, day_number
from indexmill.market.columns import day_column, not_cancelled, plain_rows, text_column
from indexmill.market.decisions import decisions_in
from indexmill.market.source import FrameSource, Source
from indexmill.market.tables import TABLES, conform

VALUE_COLUMNS = {
    "prices": ("close",),
    "fx": ("spot", "forward_1m"),
    "rates": ("percent",),
    "levels": ("level",),
    "actions": ("amount", "ratio", "price", "currency", "other"),
}
_NO_TERMS = "no-terms"


def key_of(decision: Decision) -> ValueKey:
    return ValueKey(decision.day, decision.security or "", decision.action)


def value_in(source: Source, key: ValueKey) -> str | None:
    """Return the value that a key names, as a verdict writes it, or None if the data has none."""
    return "; ".join(_values_in(source, key)) or None


def covered_rows(verdict: Decision, table: str, frame: pd.DataFrame) -> Mask:
    """Return which rows a verdict covers. One that states no value covers what it names, as in a data folder."""
    rows = _named_rows(key_of(verdict), table, frame)
    if (stated := verdict.stated_value) and rows.any():
        rows[rows] = [covers(stated, value) for value in _values(table, frame[rows])]
    return rows


def standing(decisions: Iterable[Decision], frames: Mapping[str, pd.DataFrame]) -> list[Decision]:
    """Return the decisions less the verdicts on values that these tables no longer hold.

    An approval must cover every row that it names. A refusal stands if it covers one, and leaves out only that.
    """
    source = FrameSource(frames)

    def stands(decision: Decision) -> bool:
        if not (is_verdict(decision) and (stated := decision.stated_value)):
            return True
        covered = [covers(stated, value) for value in _values_in(source, key_of(decision))]
        return bool(covered) and all(covered) if is_approval(decision) else any(covered)

    return list(filter(stands, decisions))


def with_verdicts_bound(rows: pd.DataFrame, bind: Callable[[Decision, int], Decision]) -> pd.DataFrame:
    """Return decisions with the `value` and `level` that `bind` gives each verdict, from it and its position."""
    rows = conform("decisions", rows)
    pairs = enumerate(zip(decisions_in(rows), rows["status"].isna(), strict=True))
    bound = [bind(each, row) if in_force and is_verdict(each) else each for row, (each, in_force) in pairs]
    columns = {"value": [each.value for each in bound], "level": [each.level for each in bound]}
    return rows.assign(**{name: pd.Series(cells, rows.index, "str") for name, cells in columns.items()})


def bound_to_folder(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return a data folder's decisions, where each verdict that states no value has the one in the folder."""
    source = FrameSource(frames)
    return with_verdicts_bound(
        frames["decisions"], lambda each, _: each._replace(value=each.stated_value or value_in(source, key_of(each)))
    )


def _values_in(source: Source, key: ValueKey) -> list[str]:
    values = []
    for table in VALUE_COLUMNS:
        span = source.span(table)
        if span and span[0] <= key.day <= span[1] and (table == "actions") == bool(key.action):
            frame = source.rows(table, key.day, key.day).frame
            named = frame[_named_rows(key, table, frame)]
            values += _values(table, not_cancelled(named) if key.action else named)
    return sorted(filter(None, values))


def _named_rows(key: ValueKey, table: str, frame: pd.DataFrame) -> Mask:
    if (table == "actions") != bool(key.action):
        return np.zeros(len(frame), bool)
    rows: Mask = day_column(frame, TABLES[table].dated_by or "date") == day_number(key.day)
    dated = frame[rows]
    if table == "fx":
        names = text_column(dated, "base") + "/" + text_column(dated, "quote")
    else:
        names = text_column(dated, {"rates": "name", "levels": "index"}.get(table, "security"))
    named = names == key.subject
    rows[rows] = named & (text_column(dated, "type") == key.action) if key.action else named
    return rows


def _values(table: str, frame: pd.DataFrame) -> list[str]:
    blank = _NO_TERMS if table == "actions" else ""
    return [as_text(cells) or blank for cells in plain_rows(frame, VALUE_COLUMNS[table])]
