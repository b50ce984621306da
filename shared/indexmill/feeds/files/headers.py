"""The names that tables and columns go by in users' files, and the search for a file's header row."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

from indexmill.market.tables import TABLES

EXTENSIONS = (
    "csv", "tsv", "tab", "txt", "gz", "zip", "xlsx", "xlsm", "xls", "parquet", "pq", "jsonl", "ndjson", "json",
)  # fmt: skip

_SECURITY = "ticker symbol security_id ticker_symbol instrument identifier stock code ric isin sedol cusip figi permno"
_DATE = (
    "trade_date trading_date price_date as_of as_of_date effective_date observation_date timestamp datetime datum "
    "dates exchange_date"
)
_ALIASES: dict[str, dict[str, str]] = {
    "prices": {
        "close": "close_last closing_price close_price px_last last last_price price schlusskurs",
        "volume": "vol px_volume shares_traded total_volume",
    },
    "securities": {
        "name": "security_name company_name",
        "company": "company_id issuer",
        "currency": "ccy currency_code",
        "exchange": "mic exchange_code",
        "country": "domicile country_of_domicile",
        "listing_country": "country_of_listing",
        "shares": "shares_outstanding outstanding_shares",
        "free_float": "free_float_factor",
    },
    "members": {
        "parent": "parent_index index universe",
        "from": "from_date start start_date valid_from added",
        "to": "to_date end end_date valid_to",
    },
    "actions": {
        "ex_date": "ex_dividend_date ex_div_date ex_eff_date effective_date date",
        "type": "action action_type event event_type",
        "amount": "cash_amount dividend_amount gross_amount dividend",
        "ratio": "split_ratio",
        "price": "subscription_price",
        "currency": "ccy currency_code",
        "other": "other_security acquirer",
        "id": "action_id event_id",
        "announced": "announcement_date declaration_date",
    },
    "fx": {
        "base": "base_currency from",
        "quote": "quote_currency to",
        "pair": "currency_pair ccy_pair symbol ticker",
        "spot": "spot_rate rate fx_rate close",
        "forward_1m": "1m_forward fwd_1m forward",
    },
    "rates": {"name": "rate_name series symbol ticker", "percent": "rate value"},
    "taxes": {"country": "domicile country_code", "percent": "rate tax_rate withholding_tax withholding_rate tax"},
    "fundamentals": {"period_end": "period_end_date fiscal_period_end period_ending"},
    "levels": {"index": "index_name symbol ticker", "level": "index_level close value"},
    "weights": {"list": "list_name basket"},
    "decisions": {"type": "decision"},
    "identifiers": {
        "security": "security_id ticker symbol",
        "from": "from_date start start_date valid_from",
        "to": "to_date end end_date valid_to",
        "source": "vendor",
    },
    "messages": {},
}
_LEADING = ("date", "parent", "security", "type", "ex_date", "amount", "currency", "ratio", "price", "other")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE_LIKE = re.compile(
    rf"\d{{1,4}}[-/.]\d{{1,2}}[-/.]\d{{1,4}}|\d\d?[-/ ]{_MONTH}[-/ ]\d\d(\d\d)?$|{_MONTH} \d\d?, \d{{4}}$", re.I
)
BLOOMBERG_TICKER = re.compile(r"\S.{0,40} (Equity|Index|Curncy|Comdty|Govt|Corp|Pfd)", re.I)


def snake(header: str) -> str:
    """Return a header in snake case: `close_last` for `Close/Last`."""
    return re.sub(r"[\W_]+", "_", header.casefold()).strip("_")


def squeeze(header: str) -> str:
    """Return the form in which names are compared: `Ex Date`, `ExDate` and `ex_date` are one."""
    return re.sub(r"[\W_]+", "", header.casefold())


def _spellings(table: str) -> dict[str, list[str]]:
    shared = {"security": _SECURITY, "date": _DATE}
    aliases = {name: shared.get(name, "") for name in TABLES[table].columns} | _ALIASES[table]
    return {name: [squeeze(word) for word in (name, *others.split())] for name, others in aliases.items()}


SPELLINGS = {table: _spellings(table) for table in TABLES}
"""For each table and column, the names that it goes by, the likeliest first."""
DATE_NAMES = frozenset(SPELLINGS["prices"]["date"])
SECURITY_NAMES = frozenset(SPELLINGS["prices"]["security"])
COLUMNS = frozenset(name for columns in SPELLINGS.values() for name in columns)
KNOWN_NAMES = frozenset(word for columns in SPELLINGS.values() for words in columns.values() for word in words)


def column_hint(name: str, columns: Iterable[str] = COLUMNS) -> str:
    """Return a "Did you mean" sentence to append if the name is nearly a column's, or else nothing."""
    close = get_close_matches(snake(name[:60]), columns, 1, 0.8)
    return f". Did you mean {close[0]}?" if close else ""


def in_usual_order(columns: Iterable[str]) -> list[str]:
    """Return the columns in the order in which people expect to read them."""
    return sorted(columns, key=lambda name: (*_LEADING, name).index(name))


def date_column(table: str) -> str:
    """Return the column that says from when a row matters."""
    return TABLES[table].dated_by or ("from" if table in ("members", "identifiers") else "date")


def stem(name: str) -> str:
    """Return a file's name without its folders and its extensions: `BRK.B` for `prices/BRK.B.csv.gz`."""
    return re.sub(rf"(\.({'|'.join(EXTENSIONS)}))+$", "", name.rpartition("/")[2], flags=re.IGNORECASE)


def table_of(name: str) -> str | None:
    """Return the table that a path names: by a folder, by how the file's name starts, or by one word in it."""
    *folders, _ = name.casefold().split("/")
    if named := [folder for folder in folders if folder in TABLES]:
        return named[0]
    words: list[str] = re.findall(r"[a-z]+", stem(name).casefold())
    if words and words[0] in TABLES:
        return words[0]
    found = {word for word in words if word in TABLES}
    return found.pop() if len(found) == 1 else None


def is_date_like(cell: str) -> bool:
    return bool(_DATE_LIKE.match(cell.strip()))


def header_score(cells: Sequence[str], mapping: Mapping[str, str]) -> tuple[int, int, int]:
    """Score a row as a header, by its known names, filled cells and width. Titles and data score zeros."""
    filled = [cell for cell in cells if cell.strip()]
    if not filled or len(cells) < 2 or any(map(is_date_like, filled[:20])):
        return 0, 0, 0
    mapped = {squeeze(theirs): squeeze(ours) for theirs, ours in mapping.items()}
    names = {mapped.get(word, word) for word in map(squeeze, filled)}
    known = len(names & KNOWN_NAMES)
    dated = len(filled) > 1 and not names.isdisjoint(DATE_NAMES)
    return (known + dated if dated or known > 1 else 0), len(filled), len(cells)


def _is_dated_header(cells: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Return whether a row with dates starts the table: they run across the top, or follow a Bloomberg ticker."""
    first = next((place for place, cell in enumerate(cells[:6]) if is_date_like(cell)), 0)
    following = next((row for row in below if any(cell.strip() for cell in row)), ())
    if not first or len(following) <= first:
        return False
    if first == 1 and BLOOMBERG_TICKER.fullmatch(cells[0].strip()) and not following[0].strip():
        return True
    dates = [cell for cell in cells[first : first + 20] if cell.strip()]
    figures = [cell for cell in following[first : first + 20] if cell.strip()]
    has_words = any(re.match(r"\s*[^\W\d]{5}", cell) or squeeze(cell) in KNOWN_NAMES for cell in figures)
    return len(dates) > 1 and all(map(is_date_like, dates)) and not has_words and not any(map(is_date_like, following))


def find_header(rows: Sequence[Sequence[str]], mapping: Mapping[str, str]) -> tuple[tuple[int, int, int], int]:
    """Return the best header score among these rows, and the position of the first row that has it."""
    best, position = (0, 0, 0), 0
    for number, cells in enumerate(rows):
        if not best[0] and _is_dated_header(cells, rows[number + 1 : number + 3]):
            return (1, sum(1 for cell in cells if cell.strip()), len(cells)), number
        score = header_score(cells, mapping)
        # Without known names, a row of data with a blank less could outscore the header.
        if score > best and (score[0] or score[2] > best[2] or best[1] < 2):
            best, position = score, number
        dated = any(map(is_date_like, cells[:20]))
        if best[0] and dated and number == position + 1:
            break
    return best, position
