"""The one reader, for `backtest` and `ingest` alike.

1. `formats` unpacks and decodes the file into sheets.
2. `layouts` finds our columns in a sheet.
3. `codes`, `dates` and `numbers` read the cells.
4. `rules` refuses impossible values, and `merge` contradictory rows.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from indexmill.definition.arrays import Mask
from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.formats import read_sheets
from indexmill.feeds.files.headers import table_of
from indexmill.feeds.files.limits import DEFAULT_LIMITS, ReadLimits
from indexmill.feeds.files.options import FileOptions, ReadOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.quality.merge import settle, stack, subjects
from indexmill.feeds.tables import codes, listings
from indexmill.feeds.tables.dates import read_dates
from indexmill.feeds.tables.faults import RowFaults, quoted
from indexmill.feeds.tables.layouts import ColumnMapping, lay_out
from indexmill.feeds.tables.numbers import FRACTIONS, read_numbers
from indexmill.feeds.tables.rules import check_rows
from indexmill.market.tables import TABLES, conform
from indexmill.schedule.exchanges import is_known

NAME_REMEDY = f"Start its name with one of {', '.join(TABLES)}, or set its `table` in options.yaml."

_MEASURES = {"prices": ("close",), "fx": ("spot", "forward_1m"), "rates": ("percent",), "levels": ("level",)}
_TYPED_BY_HAND = ("actions", "members", "decisions")
"""Their last columns are mostly blank, so people leave the last commas out."""
_ALL_OR_NOTHING = ("decisions", "weights")
"""Part of a composition would be a wrong composition."""
_SIGNS = {"€": "EUR", "£": "GBP", "US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "HK$": "HKD", "R$": "BRL"}
_PAIR = re.compile(r"([A-Z]{3})[-/_. ]?([A-Z]{3})(?:=X)?")


@dataclass(frozen=True)
class FileTable:
    """One table of one file. Each row has its place in `_file` and `_line`."""

    table: str
    rows: pd.DataFrame
    set_aside: pd.DataFrame
    """All the rows of each security, pair or name that has a bad row, with the reason in `_problem`."""
    problems: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()


def read_file(
    name: str,
    content: bytes,
    table: str | None = None,
    options: ReadOptions | None = None,
    securities: pd.DataFrame | None = None,
    *,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> FileTable:
    """Reads a file that holds one table. `securities` gives exchanges' time zones and the spelling of identifiers."""
    readings = read_tables(name, content, table, options, securities, limits=limits)
    if len(readings) != 1:
        held = ", ".join(reading.table for reading in readings) or "none"
        raise refusal(
            ErrorCode.UNSUPPORTED_LAYOUT,
            name,
            f"it should hold one table, and holds {held}",
            "Give each table a file of its own.",
        )
    return readings[0]


def read_tables(
    name: str,
    content: bytes,
    table: str | None = None,
    options: ReadOptions | None = None,
    securities: pd.DataFrame | None = None,
    default: str | None = None,
    *,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> list[FileTable]:
    """Reads a file, which may be an archive or a workbook of several tables. Raises InvalidInput if it cannot.

    `default` is the table if nothing in the file is named after one.
    """
    options = options or ReadOptions()
    own = options.for_file(name)
    if own.ignore:
        return []
    sheets = list(read_sheets(name, content, own, limits))
    if not sheets:
        raise refusal(ErrorCode.NO_DATA, name, "the file is empty", "Fetch it again, or remove it.")
    remedy = NAME_REMEDY
    option: str | None = "table"
    if any(table_of(sheet.path) for sheet in sheets):
        default = option = None
        remedy = f"Name it after a table, as the others in {name} are, or remove it."
    parts: dict[str, list[FileTable]] = {}
    unreadable: list[Problem] = []
    while sheets:
        sheet = sheets.pop(next((n for n, sheet in enumerate(sheets) if table_of(sheet.path) == "securities"), 0))
        inner = own if sheet.file == name else own.overlaid(options.for_file(sheet.file))
        if sheet.origins is not None:  # The options were applied when the piece was cut.
            inner = FileOptions()
        try:
            if inner.ignore:
                continue
            if (kind := table or inner.table or table_of(sheet.path) or default) is None:
                raise refusal(
                    ErrorCode.UNKNOWN_TABLE,
                    sheet.file,
                    "its name does not say which table it is",
                    remedy,
                    option=option,
                )
            reading = read_sheet(kind, sheet, inner, securities)
        except InvalidInput as error:
            unreadable += error.problems
            continue
        parts.setdefault(kind, []).append(reading)
        if kind == "securities" and securities is None:
            securities = reading.rows
    if unreadable:
        raise InvalidInput([*unreadable, *(p for found in parts.values() for part in found for p in part.problems)])
    return [combine(found, own.duplicates, limits) for found in parts.values()]


def combine(
    readings: Sequence[FileTable], duplicates: str = "refuse", limits: ReadLimits = DEFAULT_LIMITS
) -> FileTable:
    """Several readings of one table as one."""
    if len(readings) == 1:
        return readings[0]
    table = readings[0].table
    frame, clash, conflicts = settle(table, stack(table, [reading.rows for reading in readings]), duplicates, limits)
    rows, aside = _set_aside(table, frame, clash, conflicts)
    return FileTable(
        table,
        rows,
        stack(table, [aside, *(reading.set_aside for reading in readings)]),
        (*(problem for reading in readings for problem in reading.problems), *conflicts),
        tuple(warning for reading in readings for warning in reading.warnings),
    )


def read_sheet(table: str, sheet: Sheet, options: FileOptions, securities: pd.DataFrame | None = None) -> FileTable:
    """Uses the sheet up."""
    layout = lay_out(table, sheet, options)
    faults = RowFaults(sheet.file, layout.lines, layout.heading, sheet.limits)
    _check_widths(table, sheet, layout, faults)
    frame = _read_cells(table, sheet, layout, faults, options, securities)
    # The cells take as much memory as all that follows.
    sheet.columns, layout.columns = [], {}
    pa.default_memory_pool().release_unused()
    filled, unquoted = _filled(table, frame, layout, faults)
    present = list(map(str, frame))
    if table == "prices" and "volume" not in present:
        frame["volume"] = no_volumes(len(frame))
    frame = conform(table, frame)
    check_rows(table, frame, present, filled, faults)
    frame = frame[[*TABLES[table].columns, *(name for name in frame if name not in TABLES[table].columns)]]
    origins = ([sheet.file], np.zeros(len(frame), np.int8)) if sheet.origins is None else codes.distinct(sheet.origins)
    frame["_file"] = codes.categorical(*origins)
    frame["_line"] = pd.Series(layout.lines, copy=False)
    warnings = [*sheet.warnings, *layout.warnings, *_warnings(table, frame, unquoted, sheet.file)]
    problems = [problem for _, problem in sorted(faults.problems, key=lambda found: found[1].line or 0)]
    bad = frame[faults.bad] if problems else frame.iloc[:0]
    good = filled & ~faults.bad
    frame, clash, conflicts = settle(
        table, frame if good.all() else frame[good].reset_index(drop=True), options.duplicates, sheet.limits
    )
    problems += conflicts
    if problems and table in _ALL_OR_NOTHING:
        raise InvalidInput(problems)
    if len(bad):
        frame, clash = stack(table, [bad, frame]), np.concatenate([np.ones(len(bad), bool), clash])
    rows, aside = _set_aside(table, frame, clash, problems, layout.wide != [])
    return FileTable(table, rows, aside, tuple(problems), tuple(warnings))


def no_volumes(count: int) -> "pd.Series[float]":
    """A blank column that takes no memory."""
    return pd.Series(np.broadcast_to(np.nan, count), copy=False)


def _check_widths(table: str, sheet: Sheet, layout: ColumnMapping, faults: RowFaults) -> None:
    width = len(sheet.header)
    unnamed_end = not sheet.header[-1].strip()
    for positions, cause, remedy in (
        (sheet.long, "more", "Put quotes around a value that holds the delimiter."),
        ([] if table in _TYPED_BY_HAND or unnamed_end else sheet.short, "fewer", "Complete it; it may be cut short."),
    ):
        if positions:
            ragged = np.isin(layout.lines, sheet.lines[positions])
            faults.add(
                ragged, None, f"the row has {cause} cells than the header's {width}", remedy, ErrorCode.RAGGED_ROW
            )


def _read_cells(
    table: str,
    sheet: Sheet,
    layout: ColumnMapping,
    faults: RowFaults,
    options: FileOptions,
    securities: pd.DataFrame | None,
) -> pd.DataFrame:
    shape = TABLES[table]
    kinds = {name: shape.columns.get(name) or shape.further or "text" for name in layout.columns}
    cells = {
        kind: {name: column for name, column in layout.columns.items() if kinds[name] == kind}
        for kind in ("text", "date", "number")
    }
    listed = {} if securities is None else listings.spellings(securities["security"].dropna().unique())
    texts = {
        name: codes.read_text(table, name, column, listed, bool(sheet.delimiter))
        for name, column in cells["text"].items()
    }
    if "pair" in texts and table == "fx":
        texts = _split_pair(texts.pop("pair"), layout, faults) | texts
    if table == "actions" and "amount" in layout.columns:
        texts["currency"] = _signed_currency(layout, texts.get("currency"))
    zones = partial(listings.exchange_zones, securities, texts["security"]) if "security" in texts else None
    dates = read_dates(cells["date"], faults, options.dates, options.timezone, zones)
    in_percent = [name for name in FRACTIONS if "%" in layout.headings.get(name, "")]
    numbers = read_numbers(cells["number"], faults, options.decimal, sheet.delimiter, in_percent)
    plain = {
        name: values if (table, name) == ("prices", "security") else pd.Series(values).astype("str")
        for name, values in texts.items()
    }
    return pd.DataFrame({**dates, **plain, **numbers}, copy=False)


def _split_pair(pairs: pd.Categorical, layout: ColumnMapping, faults: RowFaults) -> dict[str, pd.Categorical]:
    found = [_PAIR.fullmatch(pair) for pair in pairs.categories]
    positions = pairs.codes.astype(np.int32)
    wrong = np.array([*(match is None for match in found), False])[positions]
    cells = layout.columns["pair"]
    faults.add(wrong, "base", lambda row: f"{quoted(cells, row)} is not a currency pair", "Write it like USD/CAD.")
    if "pair" in layout.constants:
        layout.constants |= {"base", "quote"}
    return {
        name: codes.categorical([*(match[group] if match else "" for match in found), ""], positions)
        for group, name in ((1, "base"), (2, "quote"))
    }


def _signed_currency(layout: ColumnMapping, stated: pd.Categorical | None) -> pd.Categorical:
    """Each action's currency. Where that is blank, an amount such as `C$0.50` names it."""
    texts, positions = codes.distinct(layout.columns["amount"])
    signs = [re.sub(r"[\d\s.,]", "", text) for text in texts]
    named = [
        _SIGNS.get(sign) or (codes.currency_code(sign) if re.fullmatch("[A-Z]{3}", sign) else "") for sign in signs
    ]
    if stated is None:
        return codes.categorical(named, positions)
    chosen = np.where(stated.codes < 0, positions, stated.codes + np.int32(len(named)))
    return codes.categorical([*named, *stated.categories, ""], chosen)


def _filled(table: str, frame: pd.DataFrame, layout: ColumnMapping, faults: RowFaults) -> tuple[Mask, Mask]:
    """The rows to keep, and those dropped for having no value: a day without a price is not an error."""

    def any_of(names: Sequence[object]) -> Mask:
        found = faults.bad.copy()
        for name in names:
            if name in frame and not found.all():
                found |= frame[name].notna().to_numpy()
        return found

    written = any_of([name for name in frame if name not in layout.constants])
    valued = any_of(_MEASURES[table]) if table in _MEASURES else written
    return valued, written & ~valued & (not layout.wide)


def _warnings(table: str, frame: pd.DataFrame, unquoted: Mask, file: str) -> list[Problem]:
    found = []
    if unquoted.any():
        count, column = int(unquoted.sum()), _MEASURES[table][0]
        cause = f"there is no {column}" + (f" here and in {count - 1:,} more rows" if count > 1 else "")
        line = int(frame["_line"].iloc[int(unquoted.argmax())])
        found.append(Problem(f"{cause}, which counts as a missing value", file, line, code=ErrorCode.MISSING_VALUE))
    if table == "decisions":
        for row in frame[frame["exchange"].notna()].to_dict("records"):
            if not is_known(row["exchange"]):
                cause = f"{row['exchange']} is no exchange with a calendar, so this may shut nothing"
                found.append(
                    Problem(
                        cause,
                        file,
                        row["_line"],
                        "exchange",
                        "Give its MIC: the NYSE is XNYS.",
                        code=ErrorCode.UNKNOWN_REFERENCE,
                    )
                )
    if table == "taxes":
        small = frame[(frame["percent"] > 0) & (frame["percent"] < 1)]
        for percent, line in zip(small["percent"], small["_line"], strict=True):
            cause = f"a tax of {percent:g} percent looks like a fraction"
            found.append(
                Problem(
                    cause,
                    file,
                    line,
                    "percent",
                    f"If it means {percent:.0%}, write {percent * 100:g}.",
                    code=ErrorCode.SUSPECT_VALUE,
                )
            )
    return found


def _set_aside(
    table: str, frame: pd.DataFrame, bad: Mask, problems: Sequence[Problem], wide: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not bad.any():
        return frame, frame.iloc[:0].assign(_problem=pd.Series(dtype="str"))
    about = subjects(table, frame).astype("str")
    away = bad | about.isin(about[bad].dropna()).to_numpy()
    aside, about, bad = frame[away].reset_index(drop=True), about[away].reset_index(drop=True), bad[away]
    by_place = {(p.file, p.line, p.column if wide else None): str(p) for p in reversed(problems)}
    reasons = pd.Series(index=aside.index, dtype="str")
    culprits = aside[bad]
    reasons[bad] = [
        by_place.get((file, line, name if wide else None))
        for file, line, name in zip(culprits["_file"], culprits["_line"], about[bad], strict=True)
    ]
    first = reasons.groupby(about).transform("first")
    aside["_problem"] = reasons.fillna(first).fillna(f"one of several bad rows; the first is {problems[0]}")
    return frame[~away].reset_index(drop=True), aside
