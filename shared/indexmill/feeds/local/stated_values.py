"""Makes the verdicts that are uploaded with data state that data's values, since the files arrive in any order."""

from collections.abc import Sequence

import pandas as pd

from indexmill.decisions import is_verdict
from indexmill.errors import InvalidInput
from indexmill.feeds.delivery import read_alone
from indexmill.feeds.files.headers import stem
from indexmill.feeds.local.folder import read_bytes
from indexmill.feeds.local.joining import JoinedTable, LocalFile
from indexmill.feeds.quality.merge import upsert
from indexmill.market.decisions import decisions_in
from indexmill.market.verdicts import VALUE_COLUMNS, bound_to_folder

Sending = LocalFile | JoinedTable


def state_verdict_values(sendings: Sequence[Sending]) -> list[Sending]:
    """Return what to upload, where a file of decisions is sent as rows if its verdicts have gained their values."""
    decisions = {
        at: rows for at, each in enumerate(sendings) if each.table == "decisions" for _, rows in _tables(each, None)
    }
    given = (decision for rows in decisions.values() for decision in decisions_in(rows))
    stated = list(sendings)
    if not any(is_verdict(each) and each.security and not each.stated_value for each in given):
        return stated
    frames: dict[str, pd.DataFrame] = {}
    for each in sorted(sendings, key=lambda each: each.table != "securities"):
        if each.table in (*VALUE_COLUMNS, "securities", None):
            for table, rows in _tables(each, frames.get("securities")):
                frames[table] = upsert(table, frames.get(table), rows)
    for at in decisions:
        sending = sendings[at]
        for _, rows in _tables(sending, frames.get("securities")):
            bound = bound_to_folder(frames | {"decisions": rows})
            if bound["value"].count() > rows["value"].count():
                label = sending.label if isinstance(sending, JoinedTable) else stem(sending.path.name)
                stated[at] = JoinedTable("decisions", bound, label)
    return stated


def _tables(sending: Sending, securities: pd.DataFrame | None) -> list[tuple[str, pd.DataFrame]]:
    """Return the good rows of each table in a file. What is wrong with it is left for ingest to report."""
    if isinstance(sending, JoinedTable):
        return [(sending.table, sending.statements)]
    try:
        found = read_alone(sending.name, read_bytes(sending.path, sending.name), sending.options, securities)
    except InvalidInput:
        return []
    return [(each.table, each.statements) for each in found if len(each.statements)]
