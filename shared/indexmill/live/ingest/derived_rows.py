"""Makes a table's rows from its statements as they were given: by way of `identifiers`, and with `messages`."""

import numpy as np
import pandas as pd

from indexmill.errors import InvalidInput
from indexmill.feeds.quality.keys import all_differ, row_keys
from indexmill.feeds.tables.identifiers import Identifiers
from indexmill.feeds.tables.listings import identifier_columns
from indexmill.feeds.tables.mapped_rows import clashes
from indexmill.feeds.tables.message_actions import with_message_actions
from indexmill.market.source import Source


def stored_identifiers(source: Source, table: str) -> Identifiers:
    """Returns the identifiers that bear on a table. Nothing is read for one that names no security."""
    is_needed = identifier_columns(table) and source.span("identifiers")
    return Identifiers(source.rows("identifiers").frame if is_needed else None)


def derived_statements(source: Source, identifiers: Identifiers, table: str, given: pd.DataFrame) -> pd.DataFrame:
    """Returns the statements about our securities, with their labels. If nothing changes, it is the same frame.

    Raises InvalidInput if the identifiers make one upload contradict itself, as a backtest would.
    """
    mapped = identifiers.mapped(table, given)
    if mapped is not given and not all_differ(keys := row_keys(table, mapped)):
        repeated = mapped[
            pd.DataFrame({"key": keys, "upload": np.asarray(mapped["_upload"])}).duplicated(keep=False).to_numpy()
        ]
        if problems := [each for _, rows in repeated.groupby("_upload") for each in clashes(table, rows)[1]]:
            raise InvalidInput(problems)
    if table == "actions" and source.span("messages"):
        return with_message_actions(mapped, source.rows("messages").frame)
    return mapped
