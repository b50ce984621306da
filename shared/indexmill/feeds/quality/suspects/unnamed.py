"""Finds rows without an `id` that probably correct or cancel an action that has one."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from indexmill.feeds.quality.closes import day_numbers
from indexmill.feeds.quality.suspects.actions import REPEAT_DAYS, TERMS
from indexmill.feeds.quality.suspects.record import Suspect, Window, problem_at
from indexmill.market.tables import conform

_ORIGIN = ["_file", "_line", "_at", "_order"]


def without_their_id(standing: pd.DataFrame, given: pd.DataFrame, window: Window) -> Iterator[Suspect]:
    """Yield a suspect for each such row. `given` is the whole table, and `standing` what will be applied."""
    standing = standing[standing["status"].isna()]
    if (named := standing[standing["id"].notna()]).empty:
        return
    given = conform("actions", given)
    rows = pd.concat([standing[standing["id"].isna()], given[given["id"].isna() & given["status"].notna()]])
    columns = [*TERMS, "ex_date", "id", "status", *_ORIGIN]
    rows, named = (each.reindex(columns=columns).astype({"security": "str", "type": "str"}) for each in (rows, named))
    pairs = rows.merge(named, on=["security", "type"], suffixes=("", "_named"))
    pairs = pairs[abs(pairs["ex_date"] - pairs["ex_date_named"]).dt.days <= REPEAT_DAYS]
    if pairs.empty:
        return
    pairs = pairs.assign(day=pairs[["ex_date", "ex_date_named"]].min(axis=1))
    found = list(filter(_misses, pairs[window.has(day_numbers(pairs["day"]))].to_dict("records")))
    for pair in found[: window.listed]:
        name = f"{pair['security']}'s {pair['type']} on {pair['ex_date_named'].date()}"
        if pd.notna(pair["status"]):
            cause = f"the cancellation lacks the id {pair['id_named']} of {name}, which would still be applied"
        else:
            cause = f"it probably corrects {name}, but lacks its id {pair['id_named']}, so both would be applied"
        problem = problem_at(pair, "id", cause, "Send the row again with that `id`.")
        yield Suspect("missing_id", "actions", pair["security"], pair["day"].date(), problem, pair["type"])


def _misses(pair: dict[Any, Any]) -> bool:
    """Return whether a row without an id was probably meant for the named action beside it."""
    if pd.notna(pair["status"]):
        # A row may be cancelled and then sent again with an id.
        is_older = (pair["_at"], pair["_order"]) < (pair["_at_named"], pair["_order_named"])
        return bool(pair["ex_date"] == pair["ex_date_named"] and not is_older)
    # With the same terms, it is reported as a repeat.
    return any(str(pair[term]) != str(pair[f"{term}_named"]) for term in TERMS[2:])
