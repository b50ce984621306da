"""Reads closes, dividends and splits, for every source of share prices.

A layout maps a vendor's headers to `date`, `security`, `close`, `volume`, `adjusted_close`, `amount` (a dividend),
`ratio` (a split), and for dividends `type`, `currency` and `id`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.definition.arrays import Floats, Mask
from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.headers import SECURITY_NAMES, snake, squeeze
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers import tickers
from indexmill.feeds.importers.history import select_rows
from indexmill.feeds.importers.importer import AdjustedCloses, ImportedData
from indexmill.feeds.importers.layout import LayoutImporter, VendorLayout
from indexmill.feeds.importers.periods import are_intraday, not_daily, period_of
from indexmill.feeds.quality.merge import stack
from indexmill.feeds.tables.dates import Dates, read_dates
from indexmill.feeds.tables.faults import RowFaults, quoted
from indexmill.feeds.tables.numbers import read_numbers
from indexmill.feeds.tables.text_columns import as_text, categorical

Basis = Literal["none", "splits", "dividends"]
"""What closes and amounts already allow for."""

_TEXTS = ("date", "security", "type", "currency", "id", "period", "series")
_SYNONYMS = dict.fromkeys(("spot", "level", "percent"), "close") | {"ex_date": "date", "dividend": "amount"}
_SERIES = {"fx": ("pair", "spot"), "levels": ("index", "level"), "rates": ("name", "percent")}


@dataclass(frozen=True)
class StockLayout(VendorLayout):
    adjusted: Basis | None = "none"
    """None if the vendor gives both kinds under this header."""
    timezone: str | None = None
    volumes_adjusted: bool = False
    """Whether volumes allow for splits although the closes do not."""
    reinvests_at_close: bool = False
    """Whether adjusted closes reinvest a dividend at the ex-date's close, and not at the previous one less it."""


@dataclass
class StockRows:
    """A sheet's columns under our names, with the dates and numbers read."""

    sheet: Sheet
    cells: dict[str, pa.ChunkedArray]
    days: Dates = field(default_factory=lambda: np.empty(0, "datetime64[s]"))
    numbers: dict[str, Floats] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def texts(self, name: str) -> pa.ChunkedArray:
        """Return a column's cells, trimmed and in capitals."""
        return pc.utf8_upper(pc.utf8_trim_whitespace(as_text(self.cells[name]).fill_null("")))

    def where(self, kept: Mask) -> "StockRows":
        """Return only some of the rows."""
        rows = np.flatnonzero(kept)
        return replace(
            self,
            sheet=select_rows(self.sheet, rows),
            cells={name: cells.take(rows) for name, cells in self.cells.items()},
            days=self.days[rows] if len(self.days) else self.days,
            numbers={name: values[rows] for name, values in self.numbers.items()},
        )

    def warn(self, rows: Mask, cause: str, remedy: str | None = None) -> None:
        """Add a warning at the first of these rows, if there is one, that something is not read."""
        if rows.any():
            line = int(self.sheet.lines[rows.argmax()])
            self.warnings.append(Problem(cause, self.sheet.file, line, remedy=remedy, code=ErrorCode.IGNORED_INPUT))


class StockImporter(LayoutImporter):
    """A source of share prices. A subclass may override `prepare`, `derive` and `basis`."""

    @property
    def tables(self) -> tuple[str, ...]:
        return ("prices", "actions", *_SERIES)

    def prepare(self, rows: StockRows) -> StockRows:
        """Return the rows to read, before any cell is parsed."""
        return rows

    def derive(self, rows: StockRows) -> StockRows:
        """Return the rows with the numbers that follow from others. Raise InvalidInput unless the bars are daily."""
        if "close" in rows.numbers and (period := period_of(rows.days)):
            raise not_daily(rows.sheet, period)
        return rows

    def basis(self, layout: StockLayout, rows: StockRows, options: FileOptions) -> Basis | None:
        """Return what the closes allow for, or None if that cannot be known."""
        return layout.adjusted

    def read_layout(self, layout: VendorLayout, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        assert isinstance(layout, StockLayout)
        given = {theirs: _SYNONYMS.get(snake(ours), snake(ours)) for theirs, ours in options.columns.items()}
        options = options.model_copy(update={"columns": given, "timezone": options.timezone or layout.timezone})
        rows = self.prepare(StockRows(sheet, layout.pick(sheet, options)))
        named = [name for name in layout.unknown(sheet, options) if squeeze(name) in SECURITY_NAMES]
        if named and "security" not in rows.cells:
            rows.cells["security"] = rows.sheet.columns[[name.strip() for name in sheet.header].index(named[0])]
        _parse(rows, options)
        rows = self.derive(rows)
        own = _name_rows(rows, options)
        table = options.table or (tickers.table_of_ticker(own) if own and "close" in rows.numbers else "prices")
        if table in _SERIES:
            yield _read_series(self.source, table, rows, options)
            return
        basis = options.adjusted or ("dividends" if _closes_are_the_adjusted(layout, sheet, given) else None)
        basis = basis or self.basis(layout, rows, options)
        if basis is None:
            raise unknown_basis(sheet)
        if table == "actions" and basis == "dividends":
            # Such closes prove nothing, and the amounts beside them allow for splits only.
            basis, rows.numbers = "splits", {name: each for name, each in rows.numbers.items() if name != "close"}
        whole = ImportedData(sheet.file, self.source, notes=rows.notes, warnings=rows.warnings)
        whole.adjusted = None if basis == "none" else basis
        whole.stated = {kind for kind, term in (("dividend", "amount"), ("split", "ratio")) if _states(rows, term)}
        whole.only_actions = table == "actions"
        _read_tables(whole, rows, options)
        if layout.table == "prices" and whole.as_traded and not whole.stated and "adjusted_close" not in rows.numbers:
            # There is nothing to reconcile, and an exchange's file has thousands of securities.
            whole.notes.append("Closes are as traded, and the file has no dividends or splits: import those too.")
            if own is None and not whole.only_actions:
                yield whole
                return
        elif "close" in rows.numbers and whole.as_traded and not whole.only_actions:
            whole.notes.append("Closes are as traded.")
        for imported in by_security(whole):
            if "adjusted_close" in rows.numbers and "prices" in imported.frames:
                places = np.searchsorted(rows.sheet.lines, imported.frames["prices"]["_line"].to_numpy())
                values = rows.numbers["adjusted_close"][places]
                is_certain = options.adjusted is not None or basis == "none"
                imported.evidence = AdjustedCloses(values, layout.reinvests_at_close, is_certain)
            imported.volumes_adjusted = layout.volumes_adjusted
            yield imported


def unknown_basis(sheet: Sheet) -> InvalidInput:
    """Return the error that asks what a file's closes allow for."""
    cause = "the file does not show whether its closes are as traded, or adjusted for splits or for dividends too"
    remedy = "Find out from its vendor, and set `adjusted` to `none`, `splits` or `dividends` in options.yaml."
    flags = "Find out from its vendor, and give `--adjusted none`, `--adjusted splits` or `--adjusted dividends`."
    flags += " If they are no security's, say which table it is with --table."
    return InvalidInput(
        [replace(sheet.problem(ErrorCode.ASSUMED_MEANING, cause, remedy, "adjusted"), flag_remedy=flags)]
    )


def _states(rows: StockRows, term: str) -> bool:
    """Return whether the rows list every dividend or split. A column left wholly blank beside closes says nothing."""
    if term not in rows.numbers:
        return False
    return not ({"close", term} <= rows.cells.keys() and np.isnan(rows.numbers[term]).all())


def _closes_are_the_adjusted(layout: StockLayout, sheet: Sheet, given: dict[str, str]) -> bool:
    usual = {**layout.columns, **layout.optional}
    adjusted = {squeeze(theirs) for theirs, ours in usual.items() if ours == "adjusted_close"}
    adjusted &= set(map(squeeze, sheet.header))
    return any(ours == "close" and squeeze(theirs) in adjusted for theirs, ours in given.items())


def _parse(rows: StockRows, options: FileOptions) -> None:
    """Read the dates and numbers of the whole sheet at once, so that any cell can settle how the others are written."""
    sheet, cells = rows.sheet, rows.cells
    if "date" not in cells:
        raise InvalidInput([sheet.problem(ErrorCode.MISSING_COLUMN, "the options leave it no dates", None, "columns")])
    faults = RowFaults(sheet.file, sheet.lines, lambda name, _: name, sheet.limits)
    needs_zone = False

    def no_zones() -> pd.Categorical:
        nonlocal needs_zone
        needs_zone = True
        return categorical([""], np.zeros(len(sheet.lines), np.int8))

    rows.days = read_dates({"date": cells["date"]}, faults, options.dates, options.timezone, no_zones)["date"]
    numeric = {name: column for name, column in cells.items() if name not in _TEXTS}
    rows.numbers = read_numbers(numeric, faults, options.decimal, sheet.delimiter)
    if faults.problems:
        raise InvalidInput([problem for _, problem in faults.problems])
    if "close" in cells and are_intraday(cells["date"], rows.days, cells.get("security")):
        raise not_daily(sheet, "intraday")
    if needs_zone:
        _check_offsets(rows, faults)


def _check_offsets(rows: StockRows, faults: RowFaults) -> None:
    """Refuse or warn of bars whose times may not be the exchange's: its midnight is the day before, further west."""
    sundays, fridays = (np.is_busday(rows.days.astype("datetime64[D]"), weekmask=day) for day in ("Sun", "Fri"))
    if sundays.any() and not fridays.any():
        row = int(sundays.argmax())
        cause = f"{quoted(rows.cells['date'], row)} is a Sunday and no bar is on a Friday, so each may be a day early"
        raise faults.ambiguity(row, "date", cause, "timezone")
    cause = "its bars have times of day, whose offsets are taken to be the exchange's"
    remedy = "If they are not, the dates may be a day out: set `timezone` in the options to the exchange's zone."
    rows.warnings.append(rows.sheet.problem(ErrorCode.ASSUMED_MEANING, cause, remedy, "timezone"))


def _name_rows(rows: StockRows, options: FileOptions) -> str | None:
    """Give every row its security. Return the file's own ticker, if it is about one."""
    if "security" in rows.cells:
        found = pc.unique(as_text(rows.cells["security"])).to_pylist()
        if len(found) != 1:
            if tickers.stated_subject(options):
                rows.notes.append("It names its own securities, so the one in the options is not used.")
            return None
        own: str | None = found[0]
        name = tickers.stated_subject(options) or own
    else:
        name = tickers.security_of(rows.sheet, options)
        own = tickers.ticker_in_name(rows.sheet)
    rows.cells["security"] = pa.chunked_array([pa.repeat(pa.scalar(name, pa.string()), len(rows.days))])
    return name if options.constants.get("security") else own or name


def _column(values: Floats | Dates) -> pa.ChunkedArray:
    return pa.chunked_array([pa.array(values, from_pandas=True)])


def _read_series(source: str, table: str, rows: StockRows, options: FileOptions) -> ImportedData:
    if "close" not in rows.numbers:
        raise InvalidInput([rows.sheet.problem(ErrorCode.MISSING_COLUMN, f"it has no closes to give {table}")])
    imported = ImportedData(rows.sheet.file, source, notes=rows.notes, warnings=rows.warnings)
    subject, measure = _SERIES[table]
    names = rows.cells["security"]
    if table == "fx":
        names = pa.chunked_array([[tickers.pair_of_ticker(name or "") for name in as_text(names).to_pylist()]])
        imported.notes.append("The rates are the vendor's last of each day, not closing fixings; no forwards.")
    picked = {"date": _column(rows.days), subject: names, measure: _column(rows.numbers["close"])}
    long = options.model_copy(update={"layout": "long"})
    imported.frames[table] = imported.read_columns(table, rows.sheet, picked, long)
    return imported


def _read_tables(imported: ImportedData, rows: StockRows, options: FileOptions) -> None:
    if "close" in rows.numbers:
        picked = {"date": _column(rows.days), "security": rows.cells["security"]}
        picked |= {name: _column(rows.numbers[name]) for name in ("close", "volume") if name in rows.numbers}
        imported.frames["prices"] = imported.read_columns("prices", rows.sheet, picked, options)
    if "capital_gains" in rows.numbers:
        cause = "its capital gains are not read, since the dividends may hold them already"
        rows.warn(rows.numbers["capital_gains"] > 0, cause, "If they do not, add them to `actions`.")
    actions = []
    for kind, term, no_action in (("dividend", "amount", (0,)), ("split", "ratio", (0, 1))):
        if term not in rows.numbers:
            continue
        own = rows.where(~np.isnan(rows.numbers[term]) & ~np.isin(rows.numbers[term], no_action))
        picked = {"ex_date": _column(own.days), "security": own.cells["security"], term: _column(own.numbers[term])}
        if kind == "dividend":
            picked |= {name: own.cells[name] for name in ("type", "currency", "id") if name in own.cells}
            # An amount such as `0.50 USD` names its currency.
            if term in own.cells and pc.any(pc.match_substring_regex(own.texts(term), "[A-Z]{3}")).as_py():
                picked[term] = own.cells[term]
        actions.append(imported.read_columns("actions", own.sheet, picked, options, type=kind))
    if actions:
        frame = stack("actions", actions)
        imported.frames["actions"] = frame.assign(ratio=frame["ratio"].map(exact_ratio, na_action="ignore"))


def by_security(whole: ImportedData) -> Iterator[ImportedData]:
    """Yield the rows of each security apart. The first has the notes and warnings."""
    parts: dict[str, dict[str, pd.DataFrame]] = {}
    for table, frame in whole.frames.items():
        for security, own in frame.groupby("security", observed=True):
            parts.setdefault(str(security), {})[table] = own.reset_index(drop=True)
    if not parts:
        yield whole
    for count, (security, frames) in enumerate(parts.items()):
        notes, warnings = ([], []) if count else (whole.notes, whole.warnings)
        yield replace(whole, security=security, frames=frames, notes=notes, warnings=warnings)


def exact_ratio(ratio: float) -> float:
    """Return the split ratio that a vendor has rounded: 1.09999989 is 11 for 10, and 0.1429 is 1 for 7."""
    simple = float(Fraction(ratio).limit_denominator(100))
    if ratio < 0.5 and ratio in (round(1 / round(1 / ratio), places) for places in (4, 5)):
        return 1 / round(1 / ratio)
    return simple if abs(simple / ratio - 1) < 1e-5 else ratio
