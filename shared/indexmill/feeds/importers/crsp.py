"""The importer for CRSP, whose returns say what each day's dividend and split were."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from indexmill.definition.arrays import Floats
from indexmill.feeds.importers.layout import unused
from indexmill.feeds.importers.periods import period_of
from indexmill.feeds.importers.stocks import StockImporter, StockLayout, StockRows

_RETURNS = ("total_return", "price_return", "delisting_return")
_RETURN_ROUNDING = 2e-6
_LEAST_SPLIT = 1e-3
_DESCRIPTIVE = unused(
    "PERMCO,TICKER,TSYMBOL,COMNAM,CUSIP,NCUSIP,SHRCD,SHRCLS,EXCHCD,HEXCD,SICCD,HSICCD,HSICMG,HSICIG,NAICS,ISSUNO,"
    "NAMEENDT,PRIMEXCH,TRDSTAT,SECSTAT,SHROUT,SHRFLG,SHRENDDT,BID,ASK,BIDLO,ASKHI,OPENPRC,NUMTRD,SPREAD,ALTPRC,"
    "ALTPRCDT,TRTSCD,NMSIND,MMCNT,NSDINX,DLRETX,DLSTCD,DLAMT,DLPDT,DLPRC,NEXTDT,NWPERM,vwretd,vwretx,ewretd,ewretx,"
    "sprtrn,CFACPR,CFACSHR,DISTCD,DIVAMT,FACPR,FACSHR,DCLRDT,RCRDDT,PAYDT,ACPERM,ACCOMP,HdrCUSIP,DlyCap,DlyPrcFlg,"
    "DlyOpen,DlyHigh,DlyLow,DlyClose,DlyBid,DlyAsk"
)
LAYOUTS = [
    StockLayout(
        "prices",
        {"PERMNO": "security", date: "date", f"{prefix}PRC": "close"},
        {f"{prefix}VOL": "volume", f"{prefix}RET": "total_return", f"{prefix}RETX": "price_return"}
        | {"DLRET": "delisting_return"}
        | _DESCRIPTIVE,
        note="A price with a minus sign is the midpoint of bid and ask, and is taken for the close.",
        reinvests_at_close=True,
    )
    for date, prefix in (("date", ""), ("DlyCalDt", "Dly"))
]


class CrspImporter(StockImporter):
    def prepare(self, rows: StockRows) -> StockRows:
        for name in rows.cells.keys() & _RETURNS:
            # A letter, or a number such as -66, says why there is no return.
            rows.cells[name] = pc.replace_substring_regex(rows.texts(name), r"^(\.?[A-Z]|-\d\d(\.0*)?)$", "")
        return rows

    def derive(self, rows: StockRows) -> StockRows:
        numbers = rows.numbers
        if "close" not in numbers or "security" not in rows.cells:
            return rows
        numbers["close"] = abs(numbers["close"])
        if "volume" in numbers:
            numbers["volume"] = np.where(numbers["volume"] < 0, np.nan, numbers["volume"])
        if "delisting_return" in numbers:
            cause, remedy = "its delisting returns are not read", "Add each delisting to `actions`."
            rows.warn(~np.isnan(numbers["delisting_return"]), cause, remedy)
        rows = rows.where(numbers["close"] > 0)
        if period := period_of(rows.days):
            # Unlike other vendors' bars, each of these has the date of its close.
            rows.numbers = {"close": rows.numbers["close"]}
            cause = f"it is a {period} file, which has no ex-dates, so only its closes are read"
            rows.warn(np.ones(len(rows.days), bool), cause, "Add the splits and dividends, or use the daily file.")
        elif "total_return" in rows.numbers:
            rows.numbers |= _from_returns(rows)
        return rows


def _from_returns(rows: StockRows) -> dict[str, Floats]:
    """Return the dividends and splits that the returns state, or adjusted closes if there are only total returns."""
    frame = pd.DataFrame(rows.numbers | {"security": rows.texts("security").to_numpy(), "date": rows.days})
    # A day with several distributions has a row for each.
    days = frame.drop_duplicates(["security", "date"]).sort_values("date")
    before = days.groupby("security")["close"].shift()
    if "price_return" not in days:
        growth = (1 + days["total_return"]).where(before.notna()).fillna(days["close"] / before).fillna(days["close"])
        found = {"adjusted_close": growth.groupby(days["security"]).cumprod()}
    else:
        paid, ratio = days["total_return"] - days["price_return"], (1 + days["price_return"]) * before / days["close"]
        found = {
            "amount": (paid * before).round(4).where(paid > _RETURN_ROUNDING),
            "ratio": ratio.where(abs(ratio - 1) > _LEAST_SPLIT),
        }
        rows.notes.append("Dividends and splits are worked out from RET and RETX. A spin-off shows as a split.")
    return {name: values.reindex(frame.index).to_numpy() for name, values in found.items()}
