"""Finds the series in sheets from Bloomberg's and Datastream's add-ins, which have several rows of labels."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import BLOOMBERG_TICKER, DATE_NAMES, is_date_like, snake, squeeze, table_of
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.series_reader import DatedSeries
from indexmill.feeds.importers.stocks import Basis
from indexmill.feeds.tables.text_columns import as_text, distinct

_LABEL_ROWS = 12
_SETTINGS = {"start", "end", "startdate", "enddate", "frequency", "period", "currency", "pricingsource"}
_MEASURES = {"close", "level", "spot", "percent"}
_BLOOMBERG_FIELDS = dict.fromkeys(("", "pxlast", "lastprice", "lastpx", "pxofficialclose"), "close")
_BLOOMBERG_FIELDS |= dict.fromkeys(("pxvolume", "volume"), "volume")
_DATASTREAM_CODE = re.compile(r"([^\s()]+?)(?:\(([A-Z]+)(?:#[A-Z])?\))?(~\S+)?")
_VOLUMES = {"UP": "UVO", "P": "VO"}
"""The volumes that allow for the same splits as each kind of close. They are in thousands."""
_DATATYPES: dict[str, tuple[str | None, Basis | None]] = {
    "UP": ("prices", "none"),
    "P": ("prices", "splits"),
    "PI": ("levels", "splits"),
    "RI": ("levels", "dividends"),
    "IR": ("rates", None),
    "IO": ("rates", None),
    "": (None, None),
}
"""The table of each of Datastream's datatypes and what it allows for, the most useful first."""


@dataclass(frozen=True)
class _LabelledSheet:
    """A sheet cut where its dates begin, wherever its header was taken to be."""

    labels: list[list[str]]
    first: list[str]
    """The first row that has dates."""
    sheet: Sheet
    skipped: int
    """How many of the sheet's rows are labels, or -1 if its header is the first row of values."""

    def series(self, table: str | None, name: str, date_place: int, place: int) -> DatedSeries:
        lines = self.sheet.lines[max(self.skipped, 0) :]
        if self.skipped < 0:
            lines = np.insert(lines, 0, self.sheet.header_line or 1)
        return DatedSeries(table, name, self.column(date_place), self.column(place), lines=lines)

    def column(self, place: int) -> pa.ChunkedArray:
        cells = as_text(self.sheet.columns[place])
        if self.skipped < 0:
            return pa.chunked_array([pa.array([self.first[place]]), *cells.chunks])
        return cells[self.skipped :]


def _cut(sheet: Sheet) -> _LabelledSheet | None:
    top = zip(*(as_text(cells[:_LABEL_ROWS]).to_pylist() for cells in sheet.columns), strict=True)
    width = len(sheet.header)
    padded = ([*row, *[""] * width][:width] for row in (*sheet.preamble, sheet.header, *top))
    rows = [[(cell or "").strip() for cell in row] for row in padded]
    for number, row in enumerate(rows):
        if squeeze(row[0]) in _SETTINGS:
            continue
        # Excel's serial numbers are dates only below a label that says so.
        is_serial = number and squeeze(rows[number - 1][0]) in {*DATE_NAMES, "code", "currency"}
        if any(map(is_date_like, row)) or (is_serial and re.fullmatch(r"\d{5}|\d{8}", row[0])):
            if number >= len(sheet.preamble):
                return _LabelledSheet(rows[:number], row, sheet, number - len(sheet.preamble) - 1)
            # A row of values above the header would be lost.
            if any(re.fullmatch(r"[\d.,]+", cell) and not is_date_like(cell) for cell in row):
                return None
    return None


def _opening_cells(sheet: Sheet) -> list[str]:
    """Return the first few cells of the rows that may be labels, which is enough to pass over most sheets."""
    below = [cell or "" for cells in sheet.columns[:3] for cell in as_text(cells[:_LABEL_ROWS]).to_pylist()]
    return [cell.strip() for cell in (*(cell for row in (*sheet.preamble, sheet.header) for cell in row[:3]), *below)]


def bloomberg_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return each ticker's last prices. Tickers may share a column of dates, or each have their own."""
    if not any(map(BLOOMBERG_TICKER.fullmatch, _opening_cells(sheet))) or (cut := _cut(sheet)) is None:
        return []
    labels = [row for row in cut.labels if squeeze(row[0]) not in _SETTINGS and not any(map(is_date_like, row))]
    is_plain = len(labels) == 1 and squeeze(labels[0][0]) != "dates" and sum(map(is_date_like, cut.first)) == 1
    if is_plain and (options.table or table_of(sheet.path)) and not (options.source or options.adjusted):
        return []  # It is the user's own wide table, whose identifiers are Bloomberg's.
    columns = _bloomberg_columns(cut, labels)
    given = {squeeze(theirs): snake(ours) for theirs, ours in options.columns.items()}
    chosen = {word for word, ours in given.items() if ours in _MEASURES} & {squeeze(each[1]) for each in columns}
    meanings = {word: ours for word, ours in _BLOOMBERG_FIELDS.items() if not chosen or ours != "close"}
    meanings |= given | dict.fromkeys(chosen, "close")
    found: dict[str, DatedSeries] = {}
    volumes, left_out = {}, []
    for ticker, field, date_place, place in columns:
        meaning = "ignore" if given.get(squeeze(ticker)) == "ignore" else meanings.get(squeeze(field))
        if meaning == "close" and ticker in found:
            cause = f"it has two columns for {ticker}, and no label says which has the closes"
            remedy = "Keep one, or put each column's field, such as PX_LAST, above it."
            raise refusal(ErrorCode.DUPLICATE_COLUMN, sheet.file, cause, remedy, sheet.header_line)
        if meaning == "close":
            found[ticker] = _bloomberg_identified(cut.series(None, ticker, date_place, place), field, sheet, options)
        elif meaning == "volume":
            volumes[ticker, date_place] = cut.column(place)
        elif meaning != "ignore":
            left_out.append(f"{field} of {ticker}")
    if columns and not found:
        cause = f"it has no PX_LAST, only {', '.join(left_out[:5]) or 'volumes'}"
        remedy = "Download PX_LAST. To read another field as an index's levels, map it to `level` under `columns`."
        raise refusal(ErrorCode.MISSING_COLUMN, sheet.file, cause, remedy, sheet.header_line, option="columns")
    if left_out:
        sheet.warnings.append(sheet.problem(ErrorCode.IGNORED_INPUT, f"{', '.join(left_out[:10])} is not read"))
    date_places = {ticker: at for ticker, field, at, _ in columns if meanings.get(squeeze(field)) == "close"}
    return [replace(series, volumes=volumes.get((ticker, date_places[ticker]))) for ticker, series in found.items()]


def _bloomberg_columns(cut: _LabelledSheet, labels: list[list[str]]) -> list[tuple[str, str, int, int]]:
    """Return the ticker, the field, the place of the dates and the place of each column of values, or none."""
    found = []
    ticker, date_place, has_values = "", -1, False
    labels = _without_stray_labels(cut.sheet, labels)
    for place, first in enumerate(cut.first):
        above = [row[place] for row in labels if row[place]]
        # In a long table, the tickers go on down the column.
        is_beside = bool(BLOOMBERG_TICKER.fullmatch(first))
        if is_beside and (cut.labels or any(distinct(cut.column(place)[1:])[0])):
            return []
        own = first if is_beside else next(filter(BLOOMBERG_TICKER.fullmatch, above), "")
        fields = [label for label in above if not BLOOMBERG_TICKER.fullmatch(label)]
        if own:
            ticker, has_values = " ".join(own.split()), False
        if is_date_like(first) or (fields and squeeze(fields[-1]) in DATE_NAMES):
            # A ticker does not carry on past the next dates.
            ticker, date_place = "" if has_values else ticker, place
        elif not is_beside and (first or fields or any(text.strip() for text in distinct(cut.column(place))[0])):
            if first.startswith("#N/A") and not any(re.match(r"-?\d", text) for text in distinct(cut.column(place))[0]):
                cause = f"{ticker or 'a column'} has no values, only {first[:40]!r}"
                cut.sheet.warnings.append(cut.sheet.problem(ErrorCode.MISSING_VALUE, cause))
            elif not ticker or date_place < 0:
                return []
            else:
                found.append((ticker, fields[-1] if fields else "", date_place, place))
            has_values = True
    return found


def _without_stray_labels(sheet: Sheet, labels: list[list[str]]) -> list[list[str]]:
    """Return the rows of labels less any that stands above only some tickers and names no field. Warn of those."""
    tickers = [[place for place, cell in enumerate(row) if BLOOMBERG_TICKER.fullmatch(cell)] for row in labels]
    top = next((number for number, places in enumerate(tickers) if places), 0)
    kept = []
    for row in labels[:top]:
        is_field = any("_" in cell or (cell and squeeze(cell) in _BLOOMBERG_FIELDS) for cell in row)
        if is_field or not 0 < len(above := [row[at] for at in tickers[top] if row[at]]) < len(tickers[top]):
            kept.append(row)
        else:
            cause = f"the label {above[0][:40]!r} above a ticker is taken for a remark, not for that column's field"
            sheet.warnings.append(sheet.problem(ErrorCode.ASSUMED_MEANING, cause))
    return [*kept, *labels[top:]]


def _bloomberg_identified(series: DatedSeries, field: str, sheet: Sheet, options: FileOptions) -> DatedSeries:
    """Return the series with the table that its ticker's last word points to."""
    ticker = str(series.name)
    is_share = ticker.casefold().endswith(("equity", "pfd"))
    pair = re.fullmatch(r"([A-Z]{3})([A-Z]{3})( [A-Z0-9]{3,4})? CURNCY", ticker.upper())
    is_total_return = squeeze(field).startswith("totreturn")
    # Bloomberg calls an interest rate an Index too, so only the file's name can tell one.
    other = "rates" if table_of(sheet.path) == "rates" else "levels"
    table = options.table or ("fx" if pair else "prices" if is_share and not is_total_return else other)
    return replace(
        series,
        table=table,
        name=f"{pair[1]}/{pair[2]}" if pair and table == "fx" else ticker,
        adjusted="dividends" if is_total_return else None if is_share else "none",
        note=None if field else "The sheet names no field: its values are taken to be last prices.",
    )


def datastream_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return a series for each code in the row `Code`, by the most useful datatype that the sheet has for it."""
    if "code" not in map(squeeze, _opening_cells(sheet)) or (cut := _cut(sheet)) is None:
        return []
    rows = {squeeze(row[0]): row for row in cut.labels}
    if "code" not in rows or not rows.keys() <= {"code", "name", "", *_SETTINGS} or not cut.first[0][:1].isdigit():
        return []
    if "name" not in rows and not options.source and not any("(" in code for code in rows["code"]):
        return []
    given = {squeeze(theirs): snake(ours) for theirs, ours in options.columns.items()}
    names = rows.get("name", rows["code"])
    offered: dict[str, dict[str, tuple[int, str | None]]] = {}
    for place, code in list(enumerate(rows["code"]))[1:]:
        meaning = given.get(squeeze(code)) or given.get(squeeze(names[place]))
        if meaning == "ignore" or not (code or names[place] or cut.first[place]):
            continue
        if names[place].startswith("#ERROR") or cut.first[place].startswith("$$ER"):
            cause = f"Datastream gave no values for {code or f'column {place + 1}'}: {cut.first[place][:60]!r}"
            sheet.warnings.append(sheet.problem(ErrorCode.MISSING_VALUE, cause))
        elif not (parts := _DATASTREAM_CODE.fullmatch(code)):
            cause = f"the code {code[:60]!r} in column {place + 1} is not one series with one datatype"
            remedy = "Remove the column, or map it to `ignore` under `columns`."
            raise refusal(ErrorCode.UNSUPPORTED_LAYOUT, sheet.file, cause, remedy, sheet.header_line)
        else:
            datatype = "" if meaning in _MEASURES and parts[2] not in _DATATYPES else parts[2] or ""
            if offered.setdefault(parts[1], {}).setdefault(datatype, (place, parts[3]))[1] != parts[3]:
                cause = f"it has {parts[1]} in two currencies"
                raise refusal(ErrorCode.DUPLICATE_COLUMN, sheet.file, cause, "Keep one.", sheet.header_line)
    found, left_out = [], []
    for code, datatypes in offered.items():
        usable = [name for name in _DATATYPES if name in datatypes]
        best = next((name for name in usable if _DATATYPES[name][0] == options.table), usable[0] if usable else None)
        left_out += [f"{code}({name})" for name in datatypes if name not in (best, _VOLUMES.get(best or ""))]
        if best is not None:
            (place, currency), (table, basis) = datatypes[best], _DATATYPES[best]
            note = f"Some values are converted to another currency ({currency})." if currency else None
            series = replace(cut.series(options.table or table, code, 0, place), adjusted=basis, note=note)
            if best in _VOLUMES and _VOLUMES[best] in datatypes:
                thousands = cut.column(datatypes[_VOLUMES[best]][0])
                series = replace(series, volumes=pc.replace_substring_regex(thousands, r"^([\d.,]+)$", r"\1e3"))
            found.append(series)
    if not found:
        cause = f"it has no prices, levels or rates{', only ' if left_out else ''}{', '.join(left_out[:5])}"
        remedy = "Download the datatype UP, for closes as traded."
        raise refusal(ErrorCode.MISSING_COLUMN, sheet.file, cause, remedy, sheet.header_line)
    if left_out:
        sheet.warnings.append(sheet.problem(ErrorCode.IGNORED_INPUT, f"{', '.join(left_out[:10])} is not read"))
    return found
