"""The sources of share prices, dividends and splits, each with the whole headers of its files."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.definition.arrays import Mask
from indexmill.feeds.files.headers import squeeze, stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers import crsp, unnamed_vendor, yahoo
from indexmill.feeds.importers.importer import Importer
from indexmill.feeds.importers.layout import VendorLayout, unused
from indexmill.feeds.importers.periods import not_daily
from indexmill.feeds.importers.stocks import StockImporter, StockLayout, StockRows

_STOOQ_PERIODS = {"W": "weekly", "M": "monthly", "Q": "quarterly", "Y": "yearly"}
_NSE_SHARES = ("EQ", "BE", "BZ", "SM", "ST", "SZ", "RR", "IV")
"""The series of shares and trust units in the normal market. The others are bonds, warrants, block deals and such."""


def _among(cells: pa.ChunkedArray, *values: str) -> Mask:
    found: Mask = pc.is_in(cells, pa.array(values)).to_numpy()
    return found


def _counted(cells: pa.ChunkedArray) -> str:
    return ", ".join(f"{count:,} of {name[:30]}" for name, count in Counter(cells.to_pylist()).most_common(8))


class NasdaqImporter(StockImporter):
    def layout_of(self, sheet: Sheet, options: FileOptions) -> VendorLayout | None:
        # With a plain `Close`, only the order of the columns or the file's name tells it from any other bars.
        words = list(map(squeeze, sheet.header))
        is_marked = "closelast" in words or words[1:4] == ["close", "volume", "open"]
        is_marked |= bool(options.source) or "nasdaq" in stem(sheet.path).casefold()
        return super().layout_of(sheet, options) if is_marked else None


class StooqImporter(StockImporter):
    def layout_of(self, sheet: Sheet, options: FileOptions) -> VendorLayout | None:
        is_marked = bool(options.source) or all(name.strip().startswith("<") for name in sheet.header)
        return super().layout_of(sheet, options) if is_marked else None

    def prepare(self, rows: StockRows) -> StockRows:
        if "period" in rows.cells and (others := sorted(set(rows.texts("period").to_pylist()) - {"D", ""})):
            raise not_daily(rows.sheet, _STOOQ_PERIODS.get(others[0], "intraday"))
        return rows


class NseImporter(StockImporter):
    def prepare(self, rows: StockRows) -> StockRows:
        if "series" not in rows.cells:
            return rows
        series = rows.texts("series")
        if not (shares := _among(series, *_NSE_SHARES)).all():
            rows.notes.append(f"Rows of series that are not shares are left out: {_counted(series.filter(~shares))}.")
        return rows.where(shares)


class PolygonImporter(StockImporter):
    def prepare(self, rows: StockRows) -> StockRows:
        if "close" in rows.cells and "date" in rows.cells:
            times = rows.cells["date"] = pc.replace_substring_regex(rows.texts("date"), r"^(\d{10})\d{9}$", r"\1")
            seconds = sorted(int(time[:10]) for time in pc.unique(times).to_pylist() if time[:10].isdecimal())
            if len(seconds) > 1 and seconds[0] > 10**8 and np.diff(seconds).min() < 12 * 3600:
                raise not_daily(rows.sheet, "intraday")
        if "type" in rows.cells:
            is_special = _among(rows.texts("type"), "SC", "SPECIAL")
            rows.cells["type"] = pa.chunked_array([np.where(is_special, "special_dividend", "dividend")], pa.string())
        return rows

    def derive(self, rows: StockRows) -> StockRows:
        if {"shares_before", "shares_after"} <= rows.numbers.keys():
            with np.errstate(all="ignore"):
                ratios = rows.numbers["shares_after"] / rows.numbers["shares_before"]
            rows.warn(~(ratios > 0), "a split without both of its terms is left out", "Complete it.")
            rows.numbers["ratio"] = ratios
        return super().derive(rows)


class SharadarImporter(StockImporter):
    def derive(self, rows: StockRows) -> StockRows:
        numbers = rows.numbers
        if {"split_adjusted_close", "close", "volume"} <= numbers.keys():
            with np.errstate(all="ignore"):
                numbers["volume"] = (numbers["volume"] * numbers["split_adjusted_close"] / numbers["close"]).round()
        if "value" in numbers and "type" in rows.cells:
            kinds = rows.texts("type")
            del rows.cells["type"]
            numbers["amount"] = np.where(_among(kinds, "DIVIDEND"), numbers["value"], np.nan)
            numbers["ratio"] = np.where(_among(kinds, "SPLIT"), numbers["value"], np.nan)
            others = ~_among(kinds, "DIVIDEND", "SPLIT", "LISTED", "INITIATED", "RELATION")
            cause = f"only dividends and splits are read, and not these: {_counted(kinds.filter(others)).lower()}"
            rows.warn(others, cause, "Add those of your members to `actions`.")
        return super().derive(rows)


_BARS = {"Date": "date", "Close": "close", "Volume": "volume"} | unused("Open,High,Low")
_ADJUSTED_BARS = _BARS | {"Adj Close": "adjusted_close"} | unused("Adj Open,Adj High,Adj Low,Adj Volume")
_TICKER = {"Ticker": "security", "Symbol": "security"}
_TIMESTAMPED = {"timestamp": "date", "close": "close"} | unused("open,high,low")

_ALPHA_VANTAGE = [
    StockLayout(
        "prices",
        _TIMESTAMPED,
        {"volume": "volume", "adjusted_close": "adjusted_close"}
        | {"dividend_amount": "amount", "split_coefficient": "ratio"},
    ),
    StockLayout("actions", {"effective_date": "date", "split_factor": "ratio"}),
    StockLayout(
        "actions",
        {"ex_dividend_date": "date", "amount": "amount", "declaration_date": "ignore"},
        unused("record_date,payment_date"),
    ),
]
_NASDAQ = [
    StockLayout(
        "prices",
        {"Date": "date", close: "close", "Volume": "volume"} | unused("Open,High,Low"),
        dates="month-first",
        adjusted="splits",
    )
    for close in ("Close/Last", "Close")
]
_QUANDL = [
    StockLayout("prices", _ADJUSTED_BARS | {"Ex-Dividend": "amount", "Split Ratio": "ratio"}, _TICKER),
    StockLayout("prices", _ADJUSTED_BARS | {"Dividend": "amount", "Split": "ratio"}, _TICKER),
]
_TIINGO = [StockLayout("prices", _ADJUSTED_BARS | {"divCash": "amount", "splitFactor": "ratio"}, _TICKER)]
_EODHD = [
    StockLayout("prices", _BARS | {"Adjusted_close": "adjusted_close"}, volumes_adjusted=True),
    StockLayout("prices", _BARS | {"Adjusted_close": "adjusted_close", "Code": "security", "Ex": "ignore"}),
    StockLayout(
        "actions",
        {"date": "date", "unadjustedValue": "amount", "value": "ignore"},
        {"currency": "currency"} | unused("declarationDate,recordDate,paymentDate,period"),
    ),
    StockLayout("actions", {"date": "date", "split": "ratio"}),
]
_POLYGON = [
    StockLayout(
        "prices",
        {"ticker": "security", "window_start": "date", "close": "close", "volume": "volume"} | unused("open,high,low"),
        unused("transactions"),
        timezone="America/New_York",
    ),
    StockLayout(
        "prices",
        {"t": "date", "c": "close", "v": "volume"} | unused("o,h,l"),
        unused("vw,n"),
        adjusted=None,
        timezone="America/New_York",
    ),
    StockLayout(
        "actions",
        {"ticker": "security", "ex_dividend_date": "date", "cash_amount": "amount", "dividend_type": "type"},
        {"currency": "currency", "id": "id"} | unused("declaration_date,frequency,pay_date,record_date"),
    ),
    StockLayout(
        "actions",
        {"ticker": "security", "execution_date": "date", "split_from": "shares_before", "split_to": "shares_after"},
        unused("id"),
    ),
]
_SHARADAR = [
    StockLayout(
        "prices",
        {"ticker": "security", "date": "date", "closeunadj": "close", "close": "split_adjusted_close"},
        {"closeadj": "adjusted_close", "volume": "volume"} | unused("open,high,low,lastupdated"),
        reinvests_at_close=True,
    ),
    StockLayout(
        "actions",
        {"ticker": "security", "date": "date", "action": "type", "value": "value"} | unused("contraticker"),
        unused("name,contraname"),
        adjusted="splits",
    ),
]
_STOOQ = [
    StockLayout(
        "prices",
        {"<TICKER>": "security", "<PER>": "period", "<DATE>": "date", "<CLOSE>": "close", "<VOL>": "volume"}
        | unused("<TIME>,<OPEN>,<HIGH>,<LOW>,<OPENINT>"),
        adjusted="dividends",
    ),
    StockLayout("prices", {"Date": "date", "Close": "close"}, _BARS | unused("OpenInt"), adjusted="dividends"),
]
_NSE_EXTRAS = {"TTL_TRD_QNTY": "volume", "Total Traded Quantity": "volume"} | unused(
    "PREV_CLOSE,OPEN_PRICE,HIGH_PRICE,LOW_PRICE,LAST_PRICE,AVG_PRICE,Average Price,TURNOVER_LACS,Turnover,"
    "NO_OF_TRADES,DELIV_QTY,DELIV_PER,Deliverable Qty,% Dly Qt to Traded Qty"
)
_NSE_KEY = {"SYMBOL": "security", "SERIES": "series"}
_NSE = [
    StockLayout("prices", _NSE_KEY | {"DATE1": "date", "CLOSE_PRICE": "close"}, _NSE_EXTRAS, dates="day-first"),
    StockLayout("prices", _NSE_KEY | {"DATE": "date", "CLOSE_PRICE": "close"}, _NSE_EXTRAS, dates="day-first"),
    StockLayout(
        "prices",
        _NSE_KEY | {"TIMESTAMP": "date", "CLOSE": "close", "TOTTRDQTY": "volume"},
        unused("OPEN,HIGH,LOW,LAST,PREVCLOSE,TOTTRDVAL,TOTALTRADES,ISIN"),
        dates="day-first",
    ),
    StockLayout(
        "prices",
        {"TckrSymb": "security", "SctySrs": "series", "TradDt": "date", "ClsPric": "close", "TtlTradgVol": "volume"},
        unused(
            "BizDt,Sgmt,Src,FinInstrmTp,FinInstrmId,ISIN,XpryDt,FininstrmActlXpryDt,StrkPric,OptnTp,FinInstrmNm,"
            "OpnPric,HghPric,LwPric,LastPric,PrvsClsgPric,UndrlygPric,SttlmPric,OpnIntrst,ChngInOpnIntrst,TtlTrfVal,"
            "TtlNbOfTxsExctd,SsnId,NewBrdLotQty,Rmks,Rsvd1,Rsvd2,Rsvd3,Rsvd4,Rsvd01,Rsvd02,Rsvd03,Rsvd04"
        ),
    ),
]

STOCK_IMPORTERS: tuple[Importer, ...] = (
    StockImporter("Alpha Vantage", "One security's closes as traded, its dividends or its splits.", _ALPHA_VANTAGE),
    NasdaqImporter("Nasdaq", "One security's closes from nasdaq.com, adjusted for splits.", _NASDAQ),
    yahoo.YahooImporter("Yahoo", "Adjusted closes, dividends and splits from Yahoo or yfinance.", yahoo.LAYOUTS),
    StockImporter("Quandl", "WIKI and EOD closes as traded, with dividends and splits.", _QUANDL),
    StockImporter("Tiingo", "Closes as traded, with dividends and splits.", _TIINGO),
    StockImporter("EODHD", "Closes as traded, dividends or splits.", _EODHD),
    PolygonImporter("Polygon", "Daily aggregates, dividends or splits.", _POLYGON),
    SharadarImporter("Sharadar", "Closes as traded from SEP or SFP, or the ACTIONS table.", _SHARADAR),
    StooqImporter("Stooq", "Closes adjusted for dividends and splits.", _STOOQ),
    crsp.CrspImporter("CRSP", "Closes as traded by PERMNO, with the actions that the returns show.", crsp.LAYOUTS),
    NseImporter("NSE", "The closes of shares in a bhavcopy, as traded.", _NSE),
)
UNNAMED_VENDOR = unnamed_vendor.UnnamedVendorImporter(
    "an unnamed vendor", "Daily bars whose columns all have usual names.", unnamed_vendor.LAYOUTS
)
"""It is asked last."""
