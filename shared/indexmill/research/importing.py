"""Adds vendors' files to a data folder: all of them or none, and without altering any file of the user's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from indexmill.definition.operations import Thresholds
from indexmill.errors import ErrorCode, InputError, InvalidInput, Problem
from indexmill.feeds.files.headers import in_usual_order
from indexmill.feeds.files.options import ReadOptions
from indexmill.feeds.files.sheet import refusal
from indexmill.feeds.importers import ImportedData, read_vendor_files
from indexmill.feeds.local.folder import folder_options, read_bytes, survey_folder
from indexmill.feeds.quality.merge import changes, differences, settle, stack, upsert
from indexmill.feeds.quality.suspects import find_suspects
from indexmill.feeds.tables.dataset import known_securities
from indexmill.feeds.tables.identifiers import Identifiers
from indexmill.feeds.tables.message_actions import open_events, with_message_actions
from indexmill.feeds.tables.reader import read_file
from indexmill.market.blanks import BLANK
from indexmill.market.tables import TABLES, blank
from indexmill.report.spreadsheet import csv_bytes


@dataclass(frozen=True)
class ImportedTable:
    path: Path
    added: int
    replaced: int


@dataclass(frozen=True)
class ImportResult:
    sources: list[ImportedData]
    written: list[ImportedTable]
    warnings: list[Problem]


def import_files(files: Sequence[Path], folder: Path, options: ReadOptions | None = None) -> ImportResult:
    """Add the files' rows to the folder. A row replaces the one with its key from an earlier import."""
    options = options or ReadOptions()
    try:
        sources = read_vendor_files(((str(file), read_bytes(file, str(file))) for file in files), options)
    except InvalidInput as error:
        raise InvalidInput([replace(each, remedy=each.flag_remedy or each.remedy) for each in error.problems]) from None
    return add_to_folder(sources, folder, options)


def add_to_folder(sources: list[ImportedData], folder: Path, options: ReadOptions) -> ImportResult:
    """Add what importers have read to the folder's tables."""
    if folder.exists() and not folder.is_dir():
        raise refusal(ErrorCode.UNWRITABLE_FILE, str(folder), "it is a file, not a folder", option="into")
    existing = survey_folder(folder)[0].frames if folder.exists() else {}
    new = _merge_sources(sources, options.duplicates)
    messages = None
    if "messages" in new:
        new["actions"] = new.pop("actions", blank("actions"))  # They are made from the messages, so they come last.
    if "actions" in existing and "messages" in existing:
        # The messages' actions are made again each time, so no file counts as holding them.
        stated = existing.pop("actions")
        existing |= {"actions": stated[stated["message"].isna()]} if stated["message"].isna().any() else {}
    contents: dict[Path, bytes] = {}
    written = []
    for table, rows in new.items():
        name, own = _target_file(folder, table, existing.get(table))
        other_rows = existing[table][existing[table]["_file"] != name] if table in existing else None
        rows = _rows_not_in_other_files(table, rows, other_rows)
        merged = upsert(table, own, rows)
        if table == "actions" and messages is not None:
            merged = with_message_actions(merged, messages)
        elif table == "messages":
            # Those of this file keep their ISINs, which `existing` has lost to `identifiers`.
            messages = upsert(table, other_rows, merged)
        changed = differences(table, merged.iloc[:0] if own is None else own, merged)
        replaced = int(changed["_replaced"].sum())
        written.append(ImportedTable(folder / name, max(0, len(changed) - 2 * replaced), replaced))
        if len(changed) or (own is None and table not in existing):
            contents[folder / name] = _verified_csv(folder, name, table, merged)
    _write(contents)
    warnings = [warning for source in sources for warning in source.warnings]
    names = {source.file for source in sources}
    whole = existing | {table: upsert(table, existing.get(table), rows) for table, rows in new.items() if len(rows)}
    if messages is not None:
        warnings += _open_event_warnings(whole | {"messages": messages})
    warnings += [suspect.problem for suspect in find_suspects(whole, Thresholds()) if suspect.problem.file in names]
    return ImportResult(sources, written, warnings)


def _open_event_warnings(frames: dict[str, pd.DataFrame]) -> list[Problem]:
    """Return a warning for each of the folder's events that waits, or is about none of its securities."""
    messages = Identifiers(frames.get("identifiers")).mapped("messages", frames["messages"])
    return [
        each.problem
        for each in open_events(messages, frames.get("actions", blank("actions")), known_securities(frames))
    ]


def _merge_sources(sources: Sequence[ImportedData], duplicates: str) -> dict[str, pd.DataFrame]:
    tables: dict[str, pd.DataFrame] = {}
    problems: list[Problem] = []
    for table in TABLES:
        rows = stack(table, [source.frames[table] for source in sources if table in source.frames])
        if len(rows):
            # A vendor's blank withdraws nothing.
            tables[table], _, conflicts = settle(table, rows.drop(columns=BLANK, errors="ignore"), duplicates)
            problems += conflicts
    if problems:
        raise InvalidInput(problems)
    return tables


def _target_file(folder: Path, table: str, existing: pd.DataFrame | None) -> tuple[str, pd.DataFrame | None]:
    """Return the file to write, and its rows. An existing file is rewritten only if it is just as import wrote it."""
    for name in (f"{table}.csv", f"{table}/imported.csv"):
        if not (folder / name).exists():
            if existing is None or "/" in name:
                return name, None
            continue
        content = read_bytes(folder / name, name)
        try:
            rows = read_file(name, content, table).rows
        except InvalidInput:
            continue
        if _as_csv(table, rows) == content:
            return name, rows
    cause, remedy = "it has been edited since it was imported", "Rename it, so that it is kept."
    raise refusal(ErrorCode.UNWRITABLE_FILE, str(folder / name), cause, remedy)


def _rows_not_in_other_files(table: str, rows: pd.DataFrame, other_rows: pd.DataFrame | None) -> pd.DataFrame:
    """Return the rows that the folder's other files lack. They must not contradict those files."""
    if other_rows is None or other_rows.empty:
        return rows
    if table == "messages":  # The key stands for the content.
        return rows[~rows["message"].isin(other_rows["message"])]
    if conflicts := settle(table, stack(table, [other_rows, rows]))[2]:
        remedy = "Remove one, or import into another folder."
        raise InvalidInput([replace(each, remedy=remedy, option=None, flag_remedy=None) for each in conflicts])
    changed = changes(table, other_rows, rows)
    return changed[~changed["_replaced"]].drop(columns="_replaced")


def _as_csv(table: str, rows: pd.DataFrame) -> bytes:
    shape = TABLES[table]
    names = dict.fromkeys(name for name in (*shape.columns, *map(str, rows)) if name in rows)
    filled = [name for name in names if not name.startswith("_") and rows[name].notna().any()]
    columns = in_usual_order(filled or shape.required)
    rows = rows.sort_values([name for name in dict.fromkeys((shape.dated_by, *shape.key)) if name], kind="stable")
    return csv_bytes({name: rows[name] for name in columns})


def _verified_csv(folder: Path, name: str, table: str, rows: pd.DataFrame) -> bytes:
    """Return the rows as CSV, after checking that the folder's options would not make it read differently."""
    content = _as_csv(table, rows)
    if (options := folder_options(folder)) != ReadOptions():
        try:
            same = _as_csv(table, read_file(name, content, None, options).rows) == content
        except InvalidInput:
            same = False
        if not same:
            remedy = "Move those options under `files`, for the files that need them."
            cause = f"with these options, {name} would be misread"
            raise refusal(ErrorCode.INVALID_OPTION, str(folder / "options.yaml"), cause, remedy, option="files")
    return content


def _write(contents: dict[Path, bytes]) -> None:
    drafts = {path: path.with_name(f".{path.name}.new") for path in contents}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path].write_bytes(content)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {error.filename}: {error.strerror}", code=ErrorCode.UNWRITABLE_FILE) from error
