"""Price histories, dividends and splits from Alpha Vantage, Yahoo (and yfinance) and Nasdaq."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import SECURITY_NAMES, squeeze, stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.adjustments import implied_dividends
from indexmill.feeds.importers.download import Download, column, words
from indexmill.feeds.quality.merge import stack
from indexmill.feeds.tables.codes import BLANKS, as_text

_BAR = {"open", "high", "low", "close"}
_DIVIDENDS = ("dividendamount", "dividends", "amount")
_SPLITS = ("splitcoefficient", "stocksplits", "splitfactor")
_NOT_A_TICKER = re.compile(
    r"alpha[-_ ]?vantage|yahoo|yfinance|nasdaq(?:[._]com)?|multiheader|finance|time_series|daily|adjusted|"
    r"historical(?:data|quotes)?|history|prices?|quotes|data|stock|dividends?|splits?|\(\d+\)|\d{8,}|\d{4}-\d\d-\d\d",
    re.I,
)


def alpha_vantage(sheet: Sheet, options: FileOptions) -> Iterator[Download]:
    names = words(sheet)
    history = names[0] == "timestamp" and set(names) >= _BAR
    events = (names[0] == "effectivedate" and "splitfactor" in names) or (
        names[0] == "exdividenddate" and {"declarationdate", "amount"} <= set(names)
    )
    if (history or events) and SECURITY_NAMES.isdisjoint(names):
        download = _read("Alpha Vantage", sheet, options, _security(sheet, options))
        if history and "splitcoefficient" not in names:
            download.notes.append("Closes are as traded, and the file has no dividends or splits: import those too.")
        elif history:
            download.notes.append("Closes are as traded; the adjusted closes are not used.")
        yield download


def nasdaq(sheet: Sheet, options: FileOptions) -> Iterator[Download]:
    names = words(sheet)
    bar = {name.removesuffix("last") for name in names} >= {"date", "volume", *_BAR}
    marked = (
        "closelast" in names or names[1:4] == ["close", "volume", "open"] or "nasdaq" in stem(sheet.path).casefold()
    )
    if bar and marked and {"adjclose", "dividends", *SECURITY_NAMES}.isdisjoint(names):
        options = options.model_copy(update={"dates": options.dates or "month-first"})
        download = _read("Nasdaq", sheet, options, _security(sheet, options))
        download.adjusted = "splits"
        yield download


def yahoo(sheet: Sheet, options: FileOptions) -> Iterator[Download]:
    tickers = dict(_by_ticker(sheet))
    names = set(words(sheet))
    events = bool(names & {"dividends", "stocksplits"})
    history = {"date", *_BAR} <= names and (events or "adjclose" in names)
    if (
        not tickers
        and (history or (events and len(names) == 2 and "date" in names))
        and SECURITY_NAMES.isdisjoint(names)
    ):
        tickers = {_security(sheet, options): sheet}
    for ticker, own in tickers.items():
        security = options.constants.get("security", ticker) if len(tickers) == 1 else ticker
        download = _read("Yahoo", own, options, security)
        download.adjusted = "splits"
        if "prices" in download.frames:
            adjusted = column(own, ("adjclose",))
            if adjusted is None:
                download.adjusted = "dividends"
            elif "dividends" not in words(own):
                picked = {"date": own.columns[0], "close": adjusted}
                other = Download(own.file, "Yahoo").read("prices", own, picked, options, security=security)
                download.implied = implied_dividends(download.frames["prices"], other)
        yield download


def _by_ticker(sheet: Sheet) -> Iterator[tuple[str, Sheet]]:
    """yfinance heads its columns with rows named Price, Ticker and Date."""
    top = [list(row) for row in zip(*(as_text(cells[:2]).to_pylist() for cells in sheet.columns), strict=True)]
    labels = [row for row in top if squeeze(row[0] or "") in ("ticker", "date", "datetime")]
    tickers = next((row for row in (*sheet.preamble[-1:], *labels) if row and squeeze(row[0] or "") == "ticker"), None)
    if words(sheet)[0] != "price" or tickers is None or len(tickers) != len(sheet.header):
        return
    body = _rows(sheet, np.arange(len(labels), len(sheet.lines)))
    for ticker in filter(None, dict.fromkeys(tickers[1:])):
        places = [place for place in range(1, len(tickers)) if tickers[place] == ticker]
        header = ["date", *(sheet.header[place] for place in places)]
        yield ticker.strip(), replace(body, header=header, columns=[body.columns[place] for place in (0, *places)])


def _rows(sheet: Sheet, rows: NDArray[np.intp]) -> Sheet:
    return replace(
        sheet,
        columns=[cells.take(rows) for cells in sheet.columns],
        lines=sheet.lines[rows],
        short=np.flatnonzero(np.isin(rows, sheet.short)).tolist(),
        long=np.flatnonzero(np.isin(rows, sheet.long)).tolist(),
    )


def _read(source: str, sheet: Sheet, options: FileOptions, security: str) -> Download:
    download = Download(sheet.file, source, security=security)
    dates = sheet.columns[0]
    if (closes := column(sheet, ("close", "closelast"))) is not None:
        picked = {"date": dates, "close": closes, "volume": column(sheet, ("volume",))}
        picked = {name: cells for name, cells in picked.items() if cells is not None}
        download.frames["prices"] = download.read("prices", sheet, picked, options, security=security)
    actions = []
    for kind, names, term, nothing in (
        ("dividend", _DIVIDENDS, "amount", r"^0*[.,]?0*$"),
        ("split", _SPLITS, "ratio", r"^[01]?([.,]0*)?$"),
    ):
        if (cells := column(sheet, names)) is not None:
            text = pc.utf8_lower(pc.utf8_trim_whitespace(as_text(cells).fill_null("")))
            blank = pc.or_(pc.match_substring_regex(text, nothing), pc.is_in(text, pa.array(BLANKS)))
            rows = np.flatnonzero(~blank.to_numpy())
            picked = {"ex_date": dates.take(rows), term: cells.take(rows)}
            actions.append(download.read("actions", _rows(sheet, rows), picked, options, security=security, type=kind))
    if actions:
        frame = stack("actions", actions)
        frame = frame[(frame["amount"] != 0) & (frame["ratio"] != 1)]
        download.frames["actions"] = frame.assign(ratio=frame["ratio"].map(_exact, na_action="ignore"))
    return download


def _exact(ratio: float) -> float:
    """Vendors round their ratios: 1.09999989 is 11 for 10, and 0.1429 is 1 for 7."""
    simple = float(Fraction(ratio).limit_denominator(100))
    if ratio < 0.5 and round(1 / round(1 / ratio), 4) == ratio:
        return 1 / round(1 / ratio)
    return simple if abs(simple / ratio - 1) < 1e-5 else ratio


def _security(sheet: Sheet, options: FileOptions) -> str:
    if stated := options.constants.get("security"):
        return stated
    bare = re.sub(
        rf"(?<![a-z0-9])(?:{_NOT_A_TICKER.pattern})(?![a-z0-9])", _unless_ticker, stem(sheet.path), flags=re.I
    )
    found: list[str] = [word for part in re.split(r"[_\s]+", bare) if (word := part.strip("-."))]
    if len(found) != 1:
        raise refusal(
            ErrorCode.UNKNOWN_SUBJECT,
            sheet.file,
            "neither the file nor its name says which security it is",
            "Give --security.",
            option="security",
        )
    return found[0]


def _unless_ticker(word: re.Match[str]) -> str:
    return word[0] if word[0].isupper() and len(word[0]) < 5 else " "
