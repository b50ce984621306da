"""Matches approvals and refusals with the rows of the market data that they cover."""

from collections.abc import Callable, Collection, Iterable, Mapping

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
    return "; ".join(_values_in(source, [key])[key]) or None


def covered_rows(verdicts: Collection[Decision], table: str, frame: pd.DataFrame) -> Mask:
    """Return which rows any of the verdicts covers. One that states no value covers what it names, as in a folder."""
    rows, named = np.zeros(len(frame), bool), _named_rows(set(map(key_of, verdicts)), table, frame)
    for verdict in verdicts:
        for place, value in named.get(key_of(verdict), ()):
            rows[place] |= not verdict.stated_value or covers(verdict.stated_value, value)
    return rows


def standing(decisions: Iterable[Decision], frames: Mapping[str, pd.DataFrame]) -> list[Decision]:
    """Return the decisions less the verdicts on values that these tables no longer hold.

    An approval must cover every row that it names. A refusal stands if it covers one, and leaves out only that.
    """
    decisions = list(decisions)
    values = _values_in(FrameSource(frames), [key_of(each) for each in decisions])

    def stands(decision: Decision) -> bool:
        if not (is_verdict(decision) and (stated := decision.stated_value)):
            return True
        covered = [covers(stated, value) for value in values[key_of(decision)]]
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


def _values_in(source: Source, keys: Collection[ValueKey]) -> dict[ValueKey, list[str]]:
    values: dict[ValueKey, list[str]] = {key: [] for key in keys}
    for table in VALUE_COLUMNS:
        span, has_actions = source.span(table), table == "actions"
        if days := [
            key.day for key in keys if span and span[0] <= key.day <= span[1] and has_actions == bool(key.action)
        ]:
            frame = source.rows(table, min(days), max(days)).frame
            for key, rows in _named_rows(values, table, not_cancelled(frame) if has_actions else frame).items():
                values[key] += [value for _, value in rows if value]
    return {key: sorted(found) for key, found in values.items()}


def _named_rows(keys: Collection[ValueKey], table: str, frame: pd.DataFrame) -> dict[ValueKey, list[tuple[int, str]]]:
    """Return the position and value of each row that a key names, in one pass: a whole file may have been decided."""
    wanted = {(day_number(key.day), key.subject, key.action): key for key in keys}
    if not wanted:
        return {}
    days = day_column(frame, TABLES[table].dated_by or "date")
    places = np.flatnonzero(np.isin(days, list({day for day, _, _ in wanted})))
    dated = frame.iloc[places]
    if table == "fx":
        names = text_column(dated, "base") + "/" + text_column(dated, "quote")
    else:
        names = text_column(dated, {"rates": "name", "levels": "index"}.get(table, "security"))
    types = text_column(dated, "type").tolist() if table == "actions" else [None] * len(dated)
    rows = zip(places.tolist(), zip(days[places].tolist(), names.tolist(), types, strict=True), strict=True)
    found = {place: wanted[row] for place, row in rows if row in wanted}
    named: dict[ValueKey, list[tuple[int, str]]] = {}
    for (place, key), value in zip(found.items(), _values(table, frame.iloc[list(found)]), strict=True):
        named.setdefault(key, []).append((place, value))
    return named


def _values(table: str, frame: pd.DataFrame) -> list[str]:
    blank = _NO_TERMS if table == "actions" else ""
    return [as_text(cells) or blank for cells in plain_rows(frame, VALUE_COLUMNS[table])]
