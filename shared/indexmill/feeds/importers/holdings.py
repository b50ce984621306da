"""Reads a fund's holdings as a dated list of weights, or as the members of a parent index."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from indexmill.definition.arrays import Floats, Mask
from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.headers import squeeze, stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.history import select_rows
from indexmill.feeds.importers.importer import ImportedData
from indexmill.feeds.importers.layout import LayoutImporter, VendorLayout
from indexmill.feeds.importers.series_reader import repeated
from indexmill.feeds.tables.faults import RowFaults
from indexmill.feeds.tables.numbers import read_numbers, scaled
from indexmill.feeds.tables.text_columns import as_text

_AS_OF = re.compile(r"holdings:?\s+as of:?\s*(\S.*)", re.I)
_SHARES = re.compile(r"^-?$|equit|stock|share|common|ordinary|preferred|deposit[ao]ry|reit|real estate|adr|unit", re.I)
_NOT_SHARES = re.compile(r"cash|derivativ|money market|future|swap|option|warrant|right", re.I)
_CASH_TICKER = re.compile(r"-CASH-|CASH[_-]?[A-Z]{3}|[A-Z]{3}[_-]CASH")
_FUTURE_TICKER = re.compile(r"[A-Z]{1,4}[FGHJKMNQUVXZ]\d\d?( INDEX)?")
_CONTRACT_MONTH = re.compile(r"\b(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC) ?\d\d\b", re.I)
_CASH_NAME = re.compile(r"^U\.?S\.? DOLLAR$|MONEY MARKET|^CASH( & EQUIVALENTS)?$", re.I)
_NO_TICKER = ("", "-", "--")


class HoldingsImporter(LayoutImporter):
    """A layout maps headers to `security`, `weight`, and perhaps `date`, `list`, `name`, `class` and `sector`."""

    @property
    def tables(self) -> tuple[str, ...]:
        return ("weights", "members")

    def layout_of(self, sheet: Sheet, options: FileOptions) -> VendorLayout | None:
        layout = super().layout_of(sheet, options)
        # A ticker, a name and a weight could be anybody's list.
        is_a_funds = layout and (options.source or _title_date(sheet) or "class" in layout.pick(sheet, options))
        return layout if is_a_funds else None

    def read_layout(self, layout: VendorLayout, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        imported = ImportedData(sheet.file, self.source)
        sheet = _without_small_print(sheet)
        picked = layout.pick(sheet, options)
        if missing := {"security", "weight"} - picked.keys():
            cause = f"the options leave it no {missing.pop()}"
            raise refusal(ErrorCode.MISSING_COLUMN, sheet.file, cause, option="columns")
        weights = _weights(picked["weight"], sheet, options, imported)
        texts = {name: _texts(picked, name, len(weights)) for name in ("security", "name", "class", "sector")}
        rows = _shares(texts, weights, sheet, imported)
        _check_holdings(texts, weights, rows, sheet)
        table = options.table or "weights"
        fund, day = _fund(picked, sheet, options), _day(picked, sheet, options)
        if table == "weights":
            columns = {"date": day, "list": fund, "weight": pa.chunked_array([weights])}
            if zeros := int((weights[rows] == 0).sum()):
                imported.notes.append(f"The file rounds the weights of {zeros} holdings to zero.")
        else:
            columns = {"from": day, "parent": fund}
            cause = "each holding is a member from the file's date on, and a later file ends no membership"
            remedy = "Fill in `to` for those that leave, or import each file as `weights`."
            imported.warnings.append(Problem(cause, sheet.file, remedy=remedy, code=ErrorCode.ASSUMED_MEANING))
        columns = {name: cells.take(rows) for name, cells in (columns | {"security": picked["security"]}).items()}
        imported.frames[table] = imported.read_columns(table, select_rows(sheet, rows), columns, options)
        yield imported


def _texts(picked: dict[str, pa.ChunkedArray], name: str, count: int) -> list[str]:
    return [(cell or "").strip() for cell in as_text(picked.get(name, repeated("", count))).to_pylist()]


def _without_small_print(sheet: Sheet) -> Sheet:
    """Return the sheet without the total and the rows of prose below the holdings."""
    rows = list(zip(*(as_text(cells).to_pylist() for cells in sheet.columns), strict=True))
    count = len(rows)
    while count and not any((cell or "").strip() for cell in rows[count - 1][1:]):
        count -= 1
    if count and squeeze(next(filter(None, rows[count - 1]), "")) in ("total", "grandtotal"):
        count -= 1
    warnings = [warning for warning in sheet.warnings if "note below the table" not in warning.cause]
    return replace(select_rows(sheet, np.arange(count)), warnings=warnings)


def _weights(cells: pa.ChunkedArray, sheet: Sheet, options: FileOptions, imported: ImportedData) -> Floats:
    """Return the weights as fractions. Their sum shows whether they are percentages, and whether all are there."""
    faults = RowFaults(sheet.file, sheet.lines, lambda *_: "weight", sheet.limits)
    figures = read_numbers({"percent": cells}, faults, options.decimal, sheet.delimiter)["percent"]
    if faults.problems:
        raise InvalidInput([problem for _, problem in faults.problems])
    has_signs = any("%" in (cell or "") for cell in as_text(cells).to_pylist())
    if abs(np.nansum(figures) - 1) < 0.02 and not has_signs:
        imported.notes.append("The weights sum to 1, so they are read as fractions.")
        return figures
    total = float(np.nansum(figures))
    if total > 110:
        cause = f"its weights sum to {total:.2f}%, so it holds several lists, or the fund is leveraged"
        raise refusal(ErrorCode.UNSUPPORTED_LAYOUT, sheet.file, cause, "Keep only the rows of one list of shares.")
    if total < 97:
        cause = f"its weights sum to only {total:.2f}%, so holdings may be missing"
        remedy = "Download all the holdings, not only the largest."
        imported.warnings.append(Problem(cause, sheet.file, remedy=remedy, code=ErrorCode.SUSPECT_VALUE))
    return scaled(figures, -2)


def _is_share(ticker: str, name: str, kind: str, sector: str) -> bool:
    if not _SHARES.search(kind) or _NOT_SHARES.search(f"{kind} {sector}") or _CASH_TICKER.fullmatch(ticker):
        return False
    return not (_CASH_NAME.search(name) or (_FUTURE_TICKER.fullmatch(ticker) and _CONTRACT_MONTH.search(name)))


def _shares(texts: dict[str, list[str]], weights: Floats, sheet: Sheet, imported: ImportedData) -> NDArray[np.intp]:
    """Return the positions of the rows that are shares with a ticker, and say which the others are."""
    tickers, names = texts["security"], texts["name"]
    is_share = np.array(list(map(_is_share, tickers, names, texts["class"], texts["sector"])), bool)
    has_ticker = np.array([ticker not in _NO_TICKER for ticker in tickers], bool)

    def listed(rows: Mask) -> str:
        shown = ", ".join((names[row] or tickers[row])[:40] for row in np.flatnonzero(rows)[:10])
        return f"{shown}{' and others' if rows.sum() > 10 else ''} ({np.nansum(weights[rows]):.2%} of the fund)"

    if not (is_share & has_ticker).any():
        raise refusal(ErrorCode.NO_DATA, sheet.file, "it holds no shares with a ticker", line=sheet.header_line)
    if not is_share.all():
        imported.notes.append(f"Left out, as they are not shares: {listed(~is_share)}. Other weights are as stated.")
    if (unnamed := is_share & ~has_ticker).any():
        cause, line = f"holdings with no ticker are left out: {listed(unnamed)}", int(sheet.lines[unnamed.argmax()])
        imported.warnings.append(Problem(cause, sheet.file, line, code=ErrorCode.IGNORED_INPUT))
    return np.flatnonzero(is_share & has_ticker)


def _check_holdings(texts: dict[str, list[str]], weights: Floats, rows: NDArray[np.intp], sheet: Sheet) -> None:
    """Refuse a ticker that stands for two holdings, as SAN does in Paris and Madrid, or that has no weight."""
    if len(blank := rows[np.isnan(weights[rows])]):
        cause = f"{texts['security'][blank[0]]} has no weight"
        raise refusal(ErrorCode.MISSING_VALUE, sheet.file, cause, "Fetch it again.", int(sheet.lines[blank[0]]))
    holdings = {(texts["security"][row], texts["name"][row]): row for row in rows.tolist()}
    ticker, count = Counter(ticker for ticker, _ in holdings).most_common(1)[0]
    if count > 1:
        names, places = zip(*((name, row) for (own, name), row in holdings.items() if own == ticker), strict=True)
        cause = f"the ticker {ticker} stands for both {names[0]} and {names[1]}"
        remedy = "Give each its own identifier in the file, or map a column of ISINs or SEDOLs to `security`."
        raise refusal(ErrorCode.UNKNOWN_SUBJECT, sheet.file, cause, remedy, int(sheet.lines[places[1]]))


def _title_date(sheet: Sheet) -> str | None:
    found = (_AS_OF.search(" ".join(row)) for row in sheet.preamble)
    return next((match[1].strip() for match in found if match), None)


def _day(picked: dict[str, pa.ChunkedArray], sheet: Sheet, options: FileOptions) -> pa.ChunkedArray:
    stated = options.constants.get("from" if options.table == "members" else "date") or options.constants.get("date")
    if "date" in picked and not stated:
        return picked["date"]
    if (day := stated or _title_date(sheet)) is None:
        cause, remedy = (
            "it has no title that gives its date",
            "Give it in the options: `constants: {date: 2024-01-31}`.",
        )
        raise refusal(ErrorCode.MISSING_COLUMN, sheet.file, cause, remedy, option="constants")
    return repeated(day, len(sheet.lines))


def _fund(picked: dict[str, pa.ChunkedArray], sheet: Sheet, options: FileOptions) -> pa.ChunkedArray:
    stated = options.constants.get("parent" if options.table == "members" else "list") or options.constants.get("name")
    if "list" in picked and not stated:
        return picked["list"]
    titled = (row[1] for row in sheet.preamble if len(row) > 1 and squeeze(row[0]) == "tickersymbol")
    named = re.match(r"([A-Z0-9]{2,6})_holdings", stem(sheet.file))
    if not (fund := stated or next(titled, None) or (named and named[1])):
        cause = "neither the file nor its name gives the fund's ticker"
        raise refusal(ErrorCode.UNKNOWN_SUBJECT, sheet.file, cause, "Name the list with --name.", option="name")
    return repeated(fund, len(sheet.lines))
