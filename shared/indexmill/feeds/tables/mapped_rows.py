"""Applies `identifiers` to a file's rows, and finds those that it makes contradict each other."""

from dataclasses import replace

import pandas as pd

from indexmill.errors import Problem
from indexmill.feeds.quality.merge import settle, stack
from indexmill.feeds.tables.identifiers import Identifiers
from indexmill.feeds.tables.reader import FileTable

_REMEDY = "Two identifiers of one security disagree. Remove a row, or correct their periods in `identifiers`."


def mapped_file(reading: FileTable, identifiers: Identifiers) -> FileTable:
    """Return a file's table about our securities. If no identifier changes, it is the same table."""
    table, given = reading.table, reading.statements
    aside = identifiers.mapped(table, reading.set_aside)
    if identifiers.mapped(table, given) is given and aside is reading.set_aside:
        return reading
    valueless = None if reading.valueless is None else identifiers.mapped(table, reading.valueless)
    return replace(reading, rows=identifiers.mapped(table, reading.rows), set_aside=aside, valueless=valueless)


def clashes(table: str, mapped: pd.DataFrame) -> tuple[set[str], list[Problem]]:
    """Return the securities for which the mapped rows of one delivery disagree, and how."""
    settled, clash, problems = settle(table, mapped.reset_index(drop=True))
    reworded = [replace(each, remedy=_REMEDY, option=None, flag_remedy=None) for each in problems]
    return set(settled["security"][clash]), reworded


def without_clashes(reading: FileTable, identifiers: Identifiers) -> FileTable:
    """Return a file's table as it was given, with the rows set aside of any security whose identifiers disagree."""
    table, given = reading.table, reading.statements
    if (mapped := identifiers.mapped(table, given)) is given or not (found := clashes(table, mapped))[1]:
        return reading
    securities, problems = found

    def is_good(rows: pd.DataFrame) -> "pd.Series[bool]":
        return ~identifiers.mapped(table, rows)["security"].isin(securities)

    return replace(
        reading,
        rows=reading.rows[is_good(reading.rows)],
        valueless=None if reading.valueless is None else reading.valueless[is_good(reading.valueless)],
        set_aside=stack(table, [reading.set_aside, given[~is_good(given)].assign(_problem=str(problems[0]))]),
        problems=(*reading.problems, *problems),
    )
