"""Works out what a file of daily bars is about: a security, a currency pair, a rate or an index."""

import re

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal

_NOT_A_TICKER = re.compile(
    r"alpha[-_ ]?vantage|yahoo|yfinance|nasdaq(?:[._]com)?|multiheader|finance|time_series|daily|adjusted|quandl|wiki|"
    r"tiingo|eodhd|stooq|polygon|actions|historical(?:data|quotes)?|history|prices?|quotes|data|stock|dividends?|"
    r"splits?|\(\d+\)|\d{8,}|\d{4}-\d\d-\d\d",
    re.I,
)
_QUANDL_PREFIX = re.compile(r"^(WIKI|EOD)[-_](?=\w)")
_FROM_INTERVAL = re.compile(r"(?<=\w)[-_]1d(?:[-_].*)?$")
"""yfinance's name for daily bars. In a file's name, the ticker comes before it."""
_PAIR = re.compile(r"([A-Z]{3})?([A-Z]{3})(?:=X|\.FOREX)", re.I)
_YIELDS = ("^IRX", "^FVX", "^TNX", "^TYX")


def stated_subject(options: FileOptions) -> str | None:
    """Return the security, pair, index or name that the options give."""
    return next(filter(None, map(options.constants.get, ("security", "pair", "index", "name"))), None)


def ticker_in_name(sheet: Sheet) -> str | None:
    """Return the one word of the file's name that can be a ticker, if there is just one."""
    filler = rf"(?<![a-z0-9])(?:{_NOT_A_TICKER.pattern})(?![a-z0-9])"
    name = _FROM_INTERVAL.sub("", _QUANDL_PREFIX.sub("", stem(sheet.path)))
    bare = re.sub(filler, _blank_unless_ticker, name, flags=re.I)
    found: list[str] = [word for part in re.split(r"[_\s]+", bare) if (word := part.strip("-."))]
    return found[0] if len(found) == 1 else None


def security_of(sheet: Sheet, options: FileOptions) -> str:
    """Return the security that the options give, or else the file's name. Raise InvalidInput if neither does."""
    if found := stated_subject(options) or ticker_in_name(sheet):
        return found
    cause = "neither the file nor its name says which security it is"
    remedy = "Name the file after it, or give --security."
    raise refusal(ErrorCode.UNKNOWN_SUBJECT, sheet.file, cause, remedy, option="security")


def table_of_ticker(ticker: str) -> str:
    """Return the table that a ticker's closes belong in: `fx` for EURUSD=X, `levels` for ^GSPC."""
    if _PAIR.fullmatch(ticker):
        return "fx"
    if ticker.upper() in _YIELDS:
        return "rates"
    return "levels" if ticker.startswith("^") or ticker.upper().endswith(".INDX") else "prices"


def pair_of_ticker(ticker: str) -> str:
    """Return the currency pair of a ticker. Yahoo leaves a first USD out: JPY=X is USD/JPY."""
    match = _PAIR.fullmatch(ticker)
    return f"{match[1] or 'USD'}/{match[2]}" if match else ticker


def _blank_unless_ticker(word: re.Match[str]) -> str:
    """Return a blank for a filler word, unless it is short and in capitals, as the ticker DATA is."""
    return word[0] if word[0].isupper() and len(word[0]) < 5 else " "
