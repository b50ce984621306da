"""Reads one security's closes, dividends and splits, for the importers of share prices."""

import re
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.history import find_column, select_rows
from indexmill.feeds.importers.importer import ImportedData
from indexmill.feeds.quality.merge import stack
from indexmill.feeds.tables.text_columns import BLANKS, as_text

BAR_COLUMNS = {"open", "high", "low", "close"}
_DIVIDENDS = ("dividendamount", "dividends", "amount")
_SPLITS = ("splitcoefficient", "stocksplits", "splitfactor")
_NOT_A_TICKER = re.compile(
    r"alpha[-_ ]?vantage|yahoo|yfinance|nasdaq(?:[._]com)?|multiheader|finance|time_series|daily|adjusted|"
    r"historical(?:data|quotes)?|history|prices?|quotes|data|stock|dividends?|splits?|\(\d+\)|\d{8,}|\d{4}-\d\d-\d\d",
    re.I,
)


def read_stock_history(source: str, sheet: Sheet, options: FileOptions, security: str) -> ImportedData:
    """Read whichever of closes, dividends and splits the sheet has."""
    imported = ImportedData(sheet.file, source, security=security)
    dates = sheet.columns[0]
    if (closes := find_column(sheet, ("close", "closelast"))) is not None:
        picked = {"date": dates, "close": closes, "volume": find_column(sheet, ("volume",))}
        picked = {name: cells for name, cells in picked.items() if cells is not None}
        imported.frames["prices"] = imported.read_columns("prices", sheet, picked, options, security=security)
    actions = []
    for kind, names, term, no_action in (
        ("dividend", _DIVIDENDS, "amount", r"^0*[.,]?0*$"),
        ("split", _SPLITS, "ratio", r"^[01]?([.,]0*)?$"),
    ):
        if (cells := find_column(sheet, names)) is not None:
            text = pc.utf8_lower(pc.utf8_trim_whitespace(as_text(cells).fill_null("")))
            blank = pc.or_(pc.match_substring_regex(text, no_action), pc.is_in(text, pa.array(BLANKS)))
            rows = np.flatnonzero(~blank.to_numpy())
            picked = {"ex_date": dates.take(rows), term: cells.take(rows)}
            selected = select_rows(sheet, rows)
            actions.append(imported.read_columns("actions", selected, picked, options, security=security, type=kind))
    if actions:
        frame = stack("actions", actions)
        frame = frame[(frame["amount"] != 0) & (frame["ratio"] != 1)]
        imported.frames["actions"] = frame.assign(ratio=frame["ratio"].map(_exact_ratio, na_action="ignore"))
    return imported


def _exact_ratio(ratio: float) -> float:
    """Return the split ratio that a vendor has rounded: 1.09999989 is 11 for 10, and 0.1429 is 1 for 7."""
    simple = float(Fraction(ratio).limit_denominator(100))
    if ratio < 0.5 and round(1 / round(1 / ratio), 4) == ratio:
        return 1 / round(1 / ratio)
    return simple if abs(simple / ratio - 1) < 1e-5 else ratio


def security_of(sheet: Sheet, options: FileOptions) -> str:
    """Return the security that the options give, or else the one word of the file's name that can be a ticker."""
    if stated := options.constants.get("security"):
        return stated
    filler = rf"(?<![a-z0-9])(?:{_NOT_A_TICKER.pattern})(?![a-z0-9])"
    bare = re.sub(filler, _blank_unless_ticker, stem(sheet.path), flags=re.I)
    words = (part.strip("-.") for part in re.split(r"[_\s]+", bare))
    found: list[str] = [word for word in words if word]
    if len(found) != 1:
        cause = "neither the file nor its name says which security it is"
        raise refusal(ErrorCode.UNKNOWN_SUBJECT, sheet.file, cause, "Give --security.", option="security")
    return found[0]


def _blank_unless_ticker(word: re.Match[str]) -> str:
    """Return a blank for a filler word, unless it is short and in capitals, as the ticker DATA is."""
    return word[0] if word[0].isupper() and len(word[0]) < 5 else " "
