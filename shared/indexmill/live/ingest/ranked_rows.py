"""Resolves the statements of a table that sources feed: each source's by themselves, and then by rank."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Positions
from indexmill.feeds.quality.cells import merge_cells
from indexmill.feeds.quality.keys import row_codes, value_columns
from indexmill.feeds.quality.merge import Resolution, stack
from indexmill.live.ingest.matched_actions import matched_actions
from indexmill.live.ingest.ranked_quotes import ranked_quotes
from indexmill.market.columns import text_column
from indexmill.market.first_choice import DISPUTE, FALLBACK, SOURCE
from indexmill.market.tables import TABLES
from indexmill.store.rankings import USUAL_TOLERANCES, Ranking


def has_sources(table: str, statements: pd.DataFrame) -> bool:
    """True if the table may have ranks, and a source made some of the statements."""
    return table in USUAL_TOLERANCES and SOURCE in statements and bool(statements[SOURCE].notna().any())


def resolve_sources(
    table: str, statements: pd.DataFrame, rankings: Sequence[Ranking], by_upload: Callable[[pd.DataFrame], Resolution]
) -> Resolution:
    """Resolves statements in order of upload. `by_upload` resolves some of them so that the later upload wins.

    Each source's last word is needed even where another's is used, since the ranks or the other's word may change.
    """
    statements = statements.drop(columns=[FALLBACK, DISPUTE], errors="ignore").reset_index(drop=True)
    sources, needed = text_column(statements, SOURCE), np.zeros(len(statements), bool)
    by_source = {}
    for source in dict.fromkeys(sources):
        own = statements[sources == source]
        if table == "actions":
            resolution = by_upload(own)
            by_source[source], needed[own.index] = resolution.rows, resolution.needed
        else:
            by_source[source], needed[own.index] = merge_cells(table, own, blanks_withdraw=True)
    # The first period is the one before any ranking.
    periods = [None, *(each if each.ranks else None for each in rankings)]
    starts = np.array([each.since for each in rankings], "datetime64[s]")

    def period_of(rows: pd.DataFrame) -> list[int]:
        return list(starts.searchsorted(rows[TABLES[table].dated_by].to_numpy(), "right"))

    if table == "actions":
        turns, first_said = _turns(statements)
        reports = pd.concat(by_source.values()).sort_index(key=lambda labels: pd.Index(turns[labels]))
        needed[first_said[reports.index]] = True
        own_rankings = [periods[number] for number in period_of(reports)]
        rows = matched_actions(reports, own_rankings, turns[first_said[reports.index]].tolist())
        return Resolution(rows, needed, inherited=not rows["id"].equals(reports["id"]))
    parts, numbers = [], np.array(period_of(statements))
    for number in np.unique(numbers):
        if ranking := periods[number]:
            within = {name: own[numbers[own.index] == number] for name, own in by_source.items()}
            parts.append(ranked_quotes(table, within, ranking))
        else:
            parts.append(by_upload(statements[numbers == number]).rows)
    return Resolution(stack(table, parts), needed, inherited=any(periods[number] for number in np.unique(numbers)))


def _turns(actions: pd.DataFrame) -> tuple[Positions, Positions]:
    """Returns each statement's place in order of upload, and the position of the first in which its source said so.

    The actions that messages make come after the others, whenever they were uploaded.
    """
    order = np.lexsort((actions["_order"], actions["_at"]))
    turns = pd.Series(order.argsort())
    contents = row_codes(actions, [*value_columns(actions), SOURCE])
    return turns.to_numpy(), order[turns.groupby(contents).transform("min").to_numpy()]
