"""Joins the files of a folder that would mean something else if they were uploaded one after another."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexmill.errors import InvalidInput, Problem
from indexmill.feeds.delivery import Delivery, is_from_vendor
from indexmill.feeds.files.headers import stem, table_of
from indexmill.feeds.files.options import ReadOptions
from indexmill.feeds.local.folder import read_bytes
from indexmill.feeds.quality.cells import REPLACED_WHOLE, cell_columns
from indexmill.feeds.quality.keys import all_differ, row_keys
from indexmill.feeds.quality.merge import list_numbers, settle, stack
from indexmill.feeds.tables.reader import FileTable, combine
from indexmill.market.blanks import Blanks

_MAX_SEPARATE_FILES = 20
"""A table with more files is joined, or ingest would store every month of the history again for each file."""
_LISTS = ("weights", "decisions")
_RECONCILED = (None, "prices", "actions")
"""The tables of the files that may bear on a vendor's file."""


class LocalFile(NamedTuple):
    """A local file, with the name that it gets in the inbox and the options for reading it."""

    name: str
    path: Path
    options: ReadOptions

    @property
    def table(self) -> str | None:
        """None for an archive, a workbook or a vendor's file, which may hold any."""
        return self.options.for_file(self.name).table or table_of(self.name)


class JoinedTable(NamedTuple):
    table: str
    statements: pd.DataFrame
    label: str


def join_files(files: Sequence[LocalFile], as_folder: bool) -> list[LocalFile | JoinedTable]:
    """Return what to upload: most files as they are, and some tables as one frame. Raise InvalidInput if one is bad."""
    counts = Counter(file.table for file in files)
    many = {table for table, count in counts.items() if table and count > _MAX_SEPARATE_FILES}
    shared = {table for table, count in counts.items() if count > 1 or None in counts} if as_folder else many
    if len(files) > 1 and any(map(_is_vendors, files)):
        shared |= {*_RECONCILED}
    if len(files) < 2 or not shared:
        return list(files)
    readings, unreadable, interdependent = _read([file for file in files if file.table in {*shared, "securities"}])
    by_table: dict[str, dict[Path, FileTable]] = {}
    for path, found in readings.items():
        for reading in found:
            by_table.setdefault(reading.table, {})[path] = reading
    many |= {table for table, parts in by_table.items() if len(parts) > _MAX_SEPARATE_FILES}
    joined = many | {table for table, parts in by_table.items() if as_folder and _interfere(table, [*parts.values()])}
    # The rest of a list may be in a file that cannot be read.
    refused = [file for file in files if file.table in joined or (file.table in _LISTS and counts[file.table] > 1)]
    problems = [problem for file in refused for problem in unreadable.get(file.path, ())]
    taken = interdependent | {path for table in joined for path in by_table.get(table, ())}
    policies = {file.path: file.options.for_file(file.name).duplicates for file in files}
    sendings: list[LocalFile | JoinedTable] = [file for file in files if file.path not in taken]
    for table, parts in by_table.items():
        if paths := [path for path in parts if path in taken]:
            stated = [policies[path] for path in paths if policies[path] != "refuse"]
            whole = combine([parts[path] for path in paths], stated[-1] if stated else "refuse")
            problems += whole.problems
            label = f"{len(paths)}-files" if len(paths) > 1 else stem(paths[0].name)
            sendings.append(JoinedTable(table, whole.statements, label))
    if problems:
        raise InvalidInput(problems)
    return sendings


def _is_vendors(file: LocalFile) -> bool:
    return file.table in _RECONCILED and is_from_vendor(file.name, read_bytes(file.path, file.name), file.options)


def _read(files: Sequence[LocalFile]) -> tuple[dict[Path, list[FileTable]], dict[Path, Sequence[Problem]], set[Path]]:
    """Return each file's tables, the problems of the unreadable ones, and the vendors' files that depend on others."""
    unreadable: dict[Path, Sequence[Problem]] = {}
    delivery: Delivery[Path] = Delivery()
    for file in sorted(files, key=lambda file: file.table != "securities"):
        try:
            delivery.add(file.path, file.name, read_bytes(file.path, file.name), file.options)
        except InvalidInput as error:
            unreadable[file.path] = error.problems
    return delivery.tables(only_as_traded=True), unreadable, delivery.interdependent()


def _interfere(table: str, parts: Sequence[FileTable]) -> bool:
    """Return whether one of these would replace or withdraw anything of another, if it came later."""
    if len(parts) < 2:
        return False
    frames = [part.statements for part in parts]
    whole = stack(table, frames)
    lists = pd.DataFrame(
        {"list": list_numbers(table, whole), "part": np.repeat(range(len(parts)), [*map(len, frames)])}
    )
    if lists[lists["list"] >= 0].drop_duplicates()["list"].duplicated().any():
        return True
    if all_differ(keys := row_keys(table, whole)):
        return False
    repeated = whole[pd.Series(keys).duplicated(keep=False).to_numpy()]
    blanks = Blanks(repeated)
    withdraws = any(blanks.having(column).any() for column in cell_columns(table, repeated))
    return table in REPLACED_WHOLE or withdraws or bool(settle(table, repeated)[1].any())
