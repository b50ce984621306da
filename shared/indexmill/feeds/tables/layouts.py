"""Maps a sheet's columns to a table's. Wide tables, and files about one security, come out long."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.headers import COLUMNS, SPELLINGS, column_hint, snake, squeeze, stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.tables.dates import looks_dated
from indexmill.feeds.tables.dates_across import date_places, turn_round
from indexmill.feeds.tables.numbers import FRACTIONS, as_floats, is_numeric, looks_numeric
from indexmill.feeds.tables.scales import exponent_of, names_a_scale
from indexmill.feeds.tables.text_columns import as_text, distinct
from indexmill.market.tables import TABLES

WIDE_TABLES = {
    "prices": ("security", "close"),
    "fx": ("pair", "spot"),
    "rates": ("name", "percent"),
    "levels": ("index", "level"),
}
"""The tables that can be wide: what their headers name, and what their cells hold."""
_BAR = {"open", "high", "low", "volume", "vol", "adjclose", "adjustedclose"}
_EVENTS = {"dividends", "dividendamount", "stocksplits", "splitcoefficient", "capitalgains"}
_TENOR = re.compile(r"\b\d\d?m\b", re.IGNORECASE)
_REMARKS = re.compile(r"(remark|note|comment|footnote|memo|source|flag|bemerkung|kommentar)(s|en|e)?|status")
SUMMARIES = {"total", "grandtotal", "average", "mean", "median", "index", "benchmark", "portfolio", "unnamed0"}
HARMLESS = _BAR | _EVENTS | {"", "change", "currency", "vwap", "turnover", "openint", "trades"}


@dataclass
class ColumnMapping:
    columns: dict[str, pa.ChunkedArray]
    headings: dict[str, str]
    """The file's own name for each of our columns."""
    lines: NDArray[np.int32]
    constants: set[str] = field(default_factory=set)
    wide: list[str] = field(default_factory=list)
    """The headers of a wide table, whose columns are now one after another."""
    warnings: list[Problem] = field(default_factory=list)
    exponents: dict[str, int] = field(default_factory=dict)
    """The power of ten of each column whose header says that it is in thousands, millions or the like."""

    def heading(self, column: str, row: int) -> str:
        if self.wide and column != "date":
            return self.wide[row * len(self.wide) // len(self.lines)]
        return self.headings.get(column) or column

    def fill(self, column: str, value: str) -> None:
        self.columns[column] = _repeated([value], len(self.lines))
        self.constants.add(column)


def lay_out(table: str, sheet: Sheet, options: FileOptions) -> ColumnMapping:
    """Return the sheet's cells under the table's column names. Raise InvalidInput if a required one is missing."""
    if sheet.columns and {"Ticker", "Date"} <= set(as_text(sheet.columns[0].slice(0, 2)).to_pylist()):
        cause, remedy = "it has the three header rows of yfinance", "Convert it with `indexmill import`."
        raise refusal(ErrorCode.UNSUPPORTED_LAYOUT, sheet.file, cause, remedy, 1)
    places, unmatched = _match_headers(table, sheet, options)
    if table in WIDE_TABLES and "date" not in places and len(date_places(sheet)) > 1:
        return _lay_out_dates_across(table, sheet, options, places)
    layout = ColumnMapping(
        {name: sheet.columns[place] for name, place in places.items()},
        {name: sheet.header[place].strip() for name, place in places.items()},
        sheet.lines,
    )
    for name, value in (_partitions(table, sheet.path) | options.constants).items():
        if name in SPELLINGS[table] and name not in places:
            layout.fill(name, value)
    subject, measure = WIDE_TABLES.get(table, ("security", ""))
    named = subject in layout.columns or "base" in layout.columns
    if measure and "date" in places and (series := _wide_columns(sheet, options, places, unmatched, named)):
        _wide_to_long(layout, sheet, series, subject, measure)
        layout.warnings += _unread_column_warnings(table, sheet, sorted({*unmatched} - {*series}))
        remedy = "If it is none, remove it, or map it to `ignore` in options.yaml."
        layout.warnings += _summary_warnings(table, sheet, layout, "column", remedy)
        if table == "prices" and len(series) == 1 and not options.layout:
            cause = f"its one column of numbers is taken for the closes of a security named {layout.wide[0]!r}"
            remedy = "If the file's name is the security, call the column `close`."
            layout.warnings.append(sheet.problem(ErrorCode.ASSUMED_MEANING, cause, remedy))
        return layout
    if table != "prices" and measure and subject in layout.constants and list(places) == ["date"]:
        unmatched = _take_only_series(layout, sheet, unmatched, measure)
    if not named and subject in SPELLINGS[table] and table not in ("securities", "members", "weights", "decisions"):
        _name_from_file(layout, table, sheet, unmatched, subject)
    if TABLES[table].further:
        for place in unmatched:
            name = snake(sheet.header[place])
            if name in layout.columns:
                raise _duplicate_column(sheet, name, [layout.headings.get(name, name), sheet.header[place]])
            if TABLES[table].further == "text" or looks_numeric(sheet.columns[place]):
                layout.columns[name], layout.headings[name] = sheet.columns[place], sheet.header[place].strip()
        layout.warnings += _misnamed_column_warnings(table, sheet, layout)
    else:
        layout.warnings += _unread_column_warnings(table, sheet, unmatched)
    _check_required(table, sheet, layout, unmatched)
    _read_scales(table, sheet, layout, options)
    return layout


def _lay_out_dates_across(table: str, sheet: Sheet, options: FileOptions, places: dict[str, int]) -> ColumnMapping:
    subject, measure = WIDE_TABLES[table]
    dated = set(date_places(sheet))
    ignored = {squeeze(theirs) for theirs, ours in options.columns.items() if snake(ours) == "ignore"}
    others = [
        place
        for place, header in enumerate(sheet.header)
        if place not in dated and squeeze(header) not in ignored and (header.strip() or place < min(dated))
    ]
    if subject not in places and len(others) != 1:
        cause = f"its dates run across the top, and no one column names each row's {subject}"
        remedy = f"Call that column `{subject}`, or map it under `columns`."
        raise refusal(ErrorCode.MISSING_COLUMN, sheet.file, cause, remedy, sheet.header_line, option="columns")
    name_place = places[subject] if subject in places else others[0]
    turned = turn_round(sheet, name_place)
    columns = {"date": turned.dates, subject: _repeated(turned.names, len(dated)), measure: turned.cells}
    layout = ColumnMapping(columns, {}, turned.lines, {subject}, turned.names)
    layout.warnings += _unread_column_warnings(table, sheet, [place for place in others if place != name_place])
    if table == "prices" and (fields := [name for name in turned.names if squeeze(name) in _BAR - {"low", "open"}]):
        cause = f"its dates run across the top, and its rows, such as {fields[0]!r}, are fields and not securities"
        raise refusal(ErrorCode.UNSUPPORTED_LAYOUT, sheet.file, cause, "Transpose it, so that each date has a row.")
    layout.warnings += _summary_warnings(table, sheet, layout, "row", "If it is none, remove it.")
    return layout


def _summary_warnings(table: str, sheet: Sheet, layout: ColumnMapping, part: str, remedy: str) -> list[Problem]:
    sums = [name for name in layout.wide if table == "prices" and squeeze(name) in SUMMARIES]
    causes = [f"the {part} {name!r} is taken for the closes of a security" for name in sums[:1]]
    return [sheet.problem(ErrorCode.ASSUMED_MEANING, cause, remedy, "columns") for cause in causes]


def _take_only_series(layout: ColumnMapping, sheet: Sheet, unmatched: list[int], measure: str) -> list[int]:
    """Take a sheet's one column of numbers for the series that the options name. Return the other columns."""
    numeric = [place for place in unmatched if looks_numeric(sheet.columns[place])]
    if len(numeric) != 1 or squeeze(sheet.header[numeric[0]]) in HARMLESS:
        return unmatched
    layout.columns[measure], layout.headings[measure] = sheet.columns[numeric[0]], sheet.header[numeric[0]].strip()
    cause = f"its one column of numbers, {layout.headings[measure][:60]!r}, is taken for the {measure}"
    layout.warnings.append(sheet.problem(ErrorCode.ASSUMED_MEANING, cause, "Map it under `columns` to say so."))
    return [place for place in unmatched if place != numeric[0]]


def _read_scales(table: str, sheet: Sheet, layout: ColumnMapping, options: FileOptions) -> None:
    """Note each column's scale. Raise InvalidInput if a header hints at one that is not plain."""
    mapped = set(map(squeeze, options.columns))
    for name, header in layout.headings.items():
        # A further column keeps its scale in its name, as `market_cap_m` does.
        if TABLES[table].columns.get(name, TABLES[table].further) != "number" or name == snake(header):
            continue
        exponent = exponent_of(header)
        is_count = table == "fundamentals" or name in ("volume", "shares")
        # Beside a price, (B) is more likely a class of shares, and (M) a mid or a month.
        is_letter = not is_count and bool(re.search(r"[(\[]\s*[a-z]\s*[)\]]", header, re.I))
        if exponent and not is_letter and name not in (*FRACTIONS, "percent"):
            layout.exponents[name] = exponent
        elif exponent != 0 and (squeeze(header) not in mapped or (is_count and not _TENOR.search(header))):
            cause = f"the column {header!r} may be in thousands, millions or billions, but does not say so plainly"
            remedy = "End its header with (thousands), (millions) or (billions), or with no brackets for whole units."
            raise refusal(ErrorCode.UNSUPPORTED_LAYOUT, sheet.file, cause, remedy, sheet.header_line)
    titles = [cell.strip() for row in sheet.preamble for cell in row if names_a_scale(cell)]
    if titles and not layout.exponents and (table == "fundamentals" or {"volume", "shares"} & {*layout.headings}):
        cause = f"its title says {titles[0][:60]!r}, but no header says which columns that is true of"
        remedy = "End each such header with its scale, as in `Sales (millions)`. If there is none, remove the title."
        raise refusal(ErrorCode.UNSUPPORTED_LAYOUT, sheet.file, cause, remedy, sheet.header_line)


def _partitions(table: str, path: str) -> dict[str, str]:
    """Return the values that Spark, Arrow or DuckDB put in folder names: `prices/ticker=JPM/part-0.parquet`."""
    pairs = [folder.partition("=") for folder in path.split("/")[:-1]]
    given = {squeeze(key): unquote(value) for key, sign, value in pairs if sign}
    found = {name: given[word] for name, words in SPELLINGS[table].items() for word in words if word in given}
    return {name: "" if value == "__HIVE_DEFAULT_PARTITION__" else value for name, value in found.items()}


def _match_headers(table: str, sheet: Sheet, options: FileOptions) -> tuple[dict[str, int], list[int]]:
    """Return the position of each of our columns, and the positions of the other columns that have a header."""
    mapping = {squeeze(theirs): ours for theirs, ours in options.columns.items()}
    words = [squeeze(header) for header in sheet.header]
    bare = [squeeze(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", header)) for header in sheet.header]
    places: dict[str, int] = {}
    taken = set()
    for place, word in enumerate(words):
        ours = snake(mapping.get(word, ""))
        if ours == "ignore":
            taken.add(place)
        elif ours in SPELLINGS[table] or (ours and TABLES[table].further):
            if ours in places:
                raise _duplicate_column(sheet, ours, [sheet.header[places[ours]], sheet.header[place]])
            places[ours] = place
            taken.add(place)
        elif ours and ours not in COLUMNS:
            cause = f"the options map {sheet.header[place].strip()!r} to {ours}, which is no column of {table}"
            cause += column_hint(ours, SPELLINGS[table])
            raise refusal(ErrorCode.INVALID_OPTION, sheet.file, cause, line=sheet.header_line, option="columns")
    is_wide = options.layout == "wide" and table in WIDE_TABLES
    wanted = {"date": SPELLINGS[table]["date"]} if is_wide else SPELLINGS[table]
    for name, spellings in wanted.items():
        for spelling in spellings if name not in places else ():
            found = [place for place, word in enumerate(words) if word == spelling and place not in taken]
            found = found or [
                place
                for place, word in enumerate(bare)
                if word == spelling and place not in taken and "adj" not in words[place]
            ]
            if len(found) > 1:
                raise _duplicate_column(sheet, name, [sheet.header[place] for place in found])
            if found:
                places[name] = found[0]
                taken.add(found[0])
                break
    if table in WIDE_TABLES and "date" not in places and words[:1] == [""] and looks_dated(sheet.columns[0]):
        places["date"] = 0
    elif table in WIDE_TABLES and "date" not in places and words[-1:] == [""] and looks_dated(sheet.columns[-1]):
        places["date"] = len(words) - 1
    return places, [place for place, word in enumerate(words) if word and place not in taken]


def _duplicate_column(sheet: Sheet, name: str, headers: list[str]) -> InvalidInput:
    cause = f"the columns {' and '.join(map(repr, headers[:3]))} both stand for {name}"
    return refusal(ErrorCode.DUPLICATE_COLUMN, sheet.file, cause, "Remove or rename one.", sheet.header_line)


def _wide_columns(
    sheet: Sheet, options: FileOptions, places: dict[str, int], unmatched: list[int], named: bool
) -> list[int]:
    """Return the positions of a wide table's series, or none if the table is long."""
    unmatched = [place for place in unmatched if not _is_remarks(sheet, place)]
    if options.layout or named or len(places) > 1:
        return unmatched if options.layout == "wide" else []
    # LOW and OPEN are tickers, but not beside HIGH.
    if {squeeze(sheet.header[place]) for place in unmatched} & (_BAR - {"low", "open"}):
        return []
    others = {place for place in unmatched if not looks_numeric(sheet.columns[place])}
    dates = as_text(sheet.columns[places["date"]][:200]).to_pylist()
    if others and (3 * len(others) >= len(unmatched) or len(set(dates)) < len(dates)):
        return []
    # A column with digits in it is a series with bad cells, and is refused for those. One without is remarks.
    return [place for place in unmatched if place not in others or _has_digits(sheet.columns[place])]


def _is_remarks(sheet: Sheet, place: int) -> bool:
    """Return whether a column is named for remarks, and has words. NOTE is a ticker too."""
    if not _REMARKS.fullmatch(squeeze(sheet.header[place])):
        return False
    filled = [cell for cell in distinct(sheet.columns[place])[0] if cell.strip()]
    return not filled or not looks_numeric(pa.chunked_array([filled]))


def _has_digits(cells: pa.ChunkedArray) -> bool:
    return any(re.match(r"\W*\d", cell or "") for cell in as_text(cells[:200]).to_pylist())


def _wide_to_long(layout: ColumnMapping, sheet: Sheet, places: list[int], subject: str, measure: str) -> None:
    layout.wide = [sheet.header[place].strip() for place in places]
    name, count = Counter(layout.wide).most_common(1)[0]
    if count > 1:
        raise _duplicate_column(sheet, name, [name, name])
    columns = [sheet.columns[place] for place in places]
    if len({column.type for column in columns}) > 1:
        columns = list(map(as_floats if all(map(is_numeric, columns)) else as_text, columns))
    dates = layout.columns["date"]
    if dates.type == pa.string():
        dates = dates.dictionary_encode()
    layout.columns = {
        "date": pa.chunked_array(dates.chunks * len(places), dates.type),
        subject: _repeated(layout.wide, len(sheet.lines)),
        measure: pa.chunked_array([chunk for column in columns for chunk in column.chunks], columns[0].type),
    }
    layout.lines = np.tile(sheet.lines, len(places))
    layout.constants = {subject}


def _repeated(values: list[str], times: int) -> pa.ChunkedArray:
    positions = np.repeat(np.arange(len(values), dtype=np.int32), times)
    return pa.chunked_array([pa.DictionaryArray.from_arrays(positions, pa.array(values, pa.string()))])


def _name_from_file(layout: ColumnMapping, table: str, sheet: Sheet, unmatched: list[int], subject: str) -> None:
    """Take `prices/JPM.csv` to be about JPM, unless a column that we do not know might say otherwise."""
    name = stem(sheet.path)
    if table not in sheet.path.casefold().split("/")[:-1]:
        name = re.sub(rf"^{table}[-_ .]*|[-_ .]*{table}$", "", name, flags=re.IGNORECASE)
    unknown = [place for place in unmatched if squeeze(sheet.header[place]) not in HARMLESS]
    if table == "fundamentals":
        unknown = [place for place in unknown if not looks_numeric(sheet.columns[place])]
    if name and name.casefold() != table and not unknown and not re.search(r"(19|20)\d\d-?[01]\d-?[0-3]\d", name):
        layout.fill(subject, name)


def _unread_column_warnings(table: str, sheet: Sheet, unmatched: list[int]) -> list[Problem]:
    words = {squeeze(sheet.header[place]): sheet.header[place].strip() for place in unmatched}
    notes: list[tuple[str, str, str | None]] = []
    if table == "prices" and "adjclose" in words:
        cause = "in a file from Yahoo, as this seems to be, Close is adjusted for splits"
        notes.append((cause, "If so, give no splits with it.", None))
    if table == "prices" and "currency" in words:
        notes.append(("its currencies are not read", "Give them in `securities`, or the index's own is assumed.", None))
    if table == "prices" and not _EVENTS.isdisjoint(words):
        remedy = "To make them actions, name the file's `source` for `indexmill import` or in options.yaml."
        notes.append(("its dividends and splits are not read", f"{remedy} An unlisted vendor is `other`.", None))
    if unknown := [header for word, header in words.items() if table != "prices" or word not in HARMLESS]:
        cause = f"{table} has no column {', '.join(map(repr, unknown[:10]))}, so that is not read"
        notes.append((cause, "Name it under `columns` in options.yaml, as one of ours or as `ignore`.", "columns"))
    return [sheet.problem(ErrorCode.IGNORED_INPUT, cause, remedy, option) for cause, remedy, option in notes]


def _misnamed_column_warnings(table: str, sheet: Sheet, layout: ColumnMapping) -> list[Problem]:
    """Return warnings of columns in `securities` that are read as attributes, but look like misspelt known ones."""
    absent = [name for name in SPELLINGS[table] if name not in layout.columns]
    found = []
    for name in (name for name in layout.columns if table == "securities" and name not in SPELLINGS[table]):
        is_currency = not {"currency", "ccy", "crncy", "curr"}.isdisjoint(name.split("_"))
        if hint := column_hint("currency" if is_currency else name, absent):
            cause = f"the column {layout.headings[name]!r} is read only as an attribute to screen on{hint}"
            found.append(sheet.problem(ErrorCode.ASSUMED_MEANING, cause))
    return found


def _check_required(table: str, sheet: Sheet, layout: ColumnMapping, unmatched: list[int]) -> None:
    present = {*layout.columns, *(("base", "quote") if "pair" in layout.columns else ())}
    missing = [name for name in TABLES[table].required if name not in present]
    if table == "fx" and present.isdisjoint(("spot", "forward_1m")):
        missing.append("spot")
    only_volumes = missing == ["close"] and "volume" in present and len(sheet.header) == len(layout.headings)
    if not missing or only_volumes:
        return
    if "date" in missing and len(date_places(sheet)) > 1:
        cause, remedy = "its dates run across the top", "Transpose it, so that each date has a row."
        raise refusal(ErrorCode.UNSUPPORTED_LAYOUT, sheet.file, cause, remedy)
    found = ", ".join(repr(header.strip()[:30]) for header in sheet.header[:12])
    advice = f"`columns: {{Its Header: {missing[0]}}}`."
    if "close" in missing and any("adj" in header.casefold() for header in sheet.header):
        advice += " Adjusted closes are not taken unasked: their dividends and splits would count twice."
    elif table in WIDE_TABLES and "date" not in missing:
        advice += f" Or set `layout: wide`, or `constants: {{{WIDE_TABLES[table][0]}: NAME}}` for a file about one."
    elif table == "securities" and missing == ["date"]:
        advice += " If the rows hold throughout, give an early date under `constants`."
    needed = " and ".join(missing)
    cause = f"{table} needs the column {needed}, but the header has {found}"
    if table in WIDE_TABLES and list(layout.columns) == ["date"]:
        texts = [sheet.header[place].strip() for place in unmatched if not looks_numeric(sheet.columns[place])]
        if 0 < len(texts) < len(unmatched) - 1:
            cause += f". It is not read as a wide table, since the column {texts[0][:30]!r} holds text"
            advice += " Map a column of remarks to `ignore`."
    elif missing[0] in ("date", "from", "list", "parent", "index"):
        advice += f" If the file has no such column, give its value: `constants: {{{missing[0]}: VALUE}}`."
    remedy = f"Rename the column, or map it in options.yaml: {advice}"
    flag_remedy = f"Rename the column, or map it in a file given with --options: {advice}"
    problem = sheet.problem(ErrorCode.MISSING_COLUMN, cause, remedy, "columns")
    raise InvalidInput([replace(problem, flag_remedy=flag_remedy, subject=needed)])
