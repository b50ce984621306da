"""Reads dated series, for every source of exchange rates, interest rates and index levels, and for terminals."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indexmill.errors import ErrorCode, InvalidInput
from indexmill.feeds.files.headers import DATE_NAMES, snake, squeeze, table_of
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.importer import Content, ImportedData, Importer
from indexmill.feeds.importers.periods import not_daily, period_of
from indexmill.feeds.importers.stocks import Basis, by_security, unknown_basis
from indexmill.feeds.tables.layouts import WIDE_TABLES
from indexmill.feeds.tables.text_columns import BLANKS, as_text, distinct

_NO_VALUE = r"^(#n/a|\$\$er|nd$)"
"""How Bloomberg, Datastream and the Federal Reserve write that there is none, beside the usual ways."""


@dataclass(frozen=True)
class DatedSeries:
    """The cells of one security, pair, rate or index."""

    table: str | None
    """None if the file does not say what it is."""
    name: str | None
    dates: pa.ChunkedArray
    cells: pa.ChunkedArray
    volumes: pa.ChunkedArray | None = None
    lines: NDArray[np.int32] | None = None
    """Each cell's line, unless there is one cell for each row of the sheet."""
    adjusted: Basis | None = "none"
    """What it allows for, if it is read as closes. None if that depends on how it was downloaded."""
    order: Literal["day-first", "month-first"] | None = None
    """How its source always writes dates."""
    note: str | None = None


@dataclass(frozen=True)
class SeriesImporter(Importer):
    """A source whose files hold dated series. `find` returns those in a sheet, or none if it is another's.

    It may add to the sheet's warnings, and raises InvalidInput for a sheet of this source's that cannot be read.
    """

    source: str = ""
    description: str = ""
    find: Callable[[Sheet, FileOptions], list[DatedSeries]] = field(kw_only=True)
    notes: Mapping[str, str] = field(default_factory=dict)
    """What to tell the user of each table."""
    daily_tables: Sequence[str] = ("prices",)
    """The tables for which weekly and monthly bars are refused."""

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(WIDE_TABLES)

    def recognises(self, name: str, content: Content) -> bool:
        if content.sheet is None or not content.sheet.header:
            return False
        try:
            return bool(self.find(replace(content.sheet, warnings=[]), content.options))
        except InvalidInput:  # It is this source's, and `read` says what is wrong with it.
            return True

    def read(self, name: str, content: Content) -> Iterator[ImportedData]:
        sheet, options = content.sheet, content.options
        assert sheet is not None
        sheet = replace(sheet, warnings=list(sheet.warnings))
        groups: dict[tuple[str, Basis | None], list[DatedSeries]] = {}
        for series in _as_the_options_say(self.find(sheet, options), sheet, options):
            assert series.table is not None
            basis = (options.adjusted or series.adjusted) if series.table == "prices" else "none"
            groups.setdefault((series.table, basis), []).append(series)
        for (table, basis), group in groups.items():
            yield from self._read_table(table, basis, group, sheet, options)
            sheet.warnings = []

    def _read_table(
        self, table: str, basis: Basis | None, group: list[DatedSeries], sheet: Sheet, options: FileOptions
    ) -> Iterator[ImportedData]:
        notes = dict.fromkeys(filter(None, (self.notes.get(table), *(series.note for series in group))))
        imported = ImportedData(sheet.file, self.source, notes=list(notes))
        if basis is None:
            question = unknown_basis(sheet)
            if options.table != "prices":
                raise question
            asked = question.problems[0]
            cause = f"{asked.cause}; they are taken to be adjusted for splits, as {self.source}'s usually are"
            imported.warnings.append(replace(asked, cause=cause))
        columns, stacked = _stack(table, group, sheet)
        own = options.model_copy(update={"layout": "long", "dates": options.dates or group[0].order})
        rows = imported.read_columns(table, stacked, columns, own)
        if table in self.daily_tables and (period := period_of(rows["date"].to_numpy())):
            raise not_daily(sheet, period)
        imported.frames[table] = rows
        imported.adjusted = None if basis == "none" else basis or "splits"
        yield from by_security(imported) if table == "prices" else [imported]


def _as_the_options_say(found: list[DatedSeries], sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return the series that the options ask for, each with its table and its name."""
    if options.table:
        wanted = [series for series in found if series.table in (None, options.table)] or found
        if others := [str(series.name) for series in found if series.table not in (None, options.table)]:
            cause = f"it also has {', '.join(others[:10])}, which is left out: only {options.table} is asked for"
            sheet.warnings += [sheet.problem(ErrorCode.IGNORED_INPUT, cause)] if len(wanted) < len(found) else []
        found = [replace(series, table=options.table) for series in wanted]
    named: list[DatedSeries] = []
    for series in found:
        table = series.table or table_of(sheet.path) or ("prices" if "security" in options.constants else None)
        if table not in WIDE_TABLES:
            cause = f"the file does not say what the series {series.name or 'in it'} is"
            remedy = "Give --table rates, --table levels, --table fx or --table prices."
            raise refusal(ErrorCode.UNKNOWN_TABLE, sheet.file, cause, remedy, sheet.header_line, option="table")
        stated = _stated_name(table, options)
        if stated and len(found) > 1:
            cause = f"it has several series, so the name {stated} in the options is not used"
            sheet.warnings += [] if named else [sheet.problem(ErrorCode.IGNORED_INPUT, cause)]
            stated = None
        if not (stated or series.name):
            subject = "rate" if table == "rates" else WIDE_TABLES[table][0]
            cause = f"neither the file nor its name says which {subject} it is about"
            raise refusal(ErrorCode.UNKNOWN_SUBJECT, sheet.file, cause, "Give --name.", option="name")
        named.append(replace(series, table=table, name=stated or series.name))
    return named


def _stated_name(table: str, options: FileOptions) -> str | None:
    constants = options.constants
    if table == "fx" and {"base", "quote"} <= constants.keys():
        return f"{constants['base']}/{constants['quote']}"
    return constants.get(WIDE_TABLES[table][0]) or constants.get("name")


def _stack(table: str, group: list[DatedSeries], sheet: Sheet) -> tuple[dict[str, pa.ChunkedArray], Sheet]:
    """Return the series' filled cells one after another, under our names, and a sheet with their lines."""
    subject, measure = WIDE_TABLES[table]
    has_volumes = table == "prices" and any(series.volumes is not None for series in group)
    chunks: dict[str, list[pa.Array]] = {}
    own_lines = []
    ragged = sheet.lines[[*sheet.short, *sheet.long]]
    for series in group:
        cells, lines = _blanked(series.cells), sheet.lines if series.lines is None else series.lines
        rows = np.flatnonzero(pc.is_valid(cells).to_numpy() | np.isin(lines, ragged))
        own = {"date": as_text(series.dates), subject: repeated(series.name, len(cells)), measure: cells}
        if has_volumes:
            own["volume"] = repeated(None, len(cells)) if series.volumes is None else _blanked(series.volumes)
        for name, column in own.items():
            chunks.setdefault(name, []).extend(column.take(rows).chunks)
        own_lines.append(lines[rows])
    lines = np.concatenate(own_lines)
    short, long = (np.flatnonzero(np.isin(lines, sheet.lines[rows])).tolist() for rows in (sheet.short, sheet.long))
    stacked = replace(sheet, lines=lines, preamble=[], short=short if sheet.header[-1].strip() else [], long=long)
    columns = {name: pa.chunked_array(parts, pa.string()) for name, parts in chunks.items()}
    return columns, stacked


def _blanked(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return the cells as text, with a null for each that says there is no value."""
    cells = as_text(cells)
    words = pc.utf8_lower(pc.utf8_trim_whitespace(cells))
    return pc.if_else(
        pc.or_(pc.is_in(words, pa.array(BLANKS)), pc.match_substring_regex(words, _NO_VALUE)), None, cells
    )


def repeated(text: str | None, count: int) -> pa.ChunkedArray:
    """Return a column with one text in every cell."""
    return pa.chunked_array([pa.repeat(pa.scalar(text, pa.string()), count)])


def dated_columns(sheet: Sheet, options: FileOptions) -> tuple[pa.ChunkedArray, dict[str, pa.ChunkedArray]]:
    """Return the dates, and the other columns by header. There are none if the options give them meanings."""
    given = {squeeze(theirs): snake(ours) for theirs, ours in options.columns.items()}
    words = list(map(squeeze, sheet.header))
    meanings = [given.get(word) or ("date" if word in DATE_NAMES else None if word else "ignore") for word in words]
    if meanings.count("date") != 1 or {*meanings} - {"date", "ignore", None}:
        return repeated(None, 0), {}
    others = {sheet.header[at].strip(): sheet.columns[at] for at, meaning in enumerate(meanings) if meaning is None}
    # A header that is there twice is left to the general reader, which names it.
    return sheet.columns[meanings.index("date")], others if len(others) == meanings.count(None) else {}


def series_by_name(
    sheet: Sheet, names: pa.ChunkedArray, dates: pa.ChunkedArray, cells: pa.ChunkedArray
) -> Iterator[DatedSeries]:
    """Yield each series of a sheet in which a column names the series of each row."""
    texts, positions = distinct(as_text(names).fill_null(""))
    for number, name in enumerate(texts[:-1]):
        rows = np.flatnonzero(positions == number)
        if pc.any(pc.is_valid(_blanked(own := cells.take(rows)))).as_py():
            if not name.strip():
                cause, remedy = "the row does not name its series", "Fill it in, or remove the row."
                raise refusal(ErrorCode.MISSING_VALUE, sheet.file, cause, remedy, int(sheet.lines[rows[0]]))
            yield DatedSeries(None, name.strip(), dates.take(rows), own, lines=sheet.lines[rows])


def averages_refusal(sheet: Sheet, series: str) -> InvalidInput:
    """Return the error that refuses a series of monthly or longer periods."""
    cause = f"the series {series} has a figure for each month or longer period, which is no day's fixing"
    return refusal(ErrorCode.UNSUPPORTED_LAYOUT, sheet.file, cause, "Download the daily series.", sheet.header_line)
