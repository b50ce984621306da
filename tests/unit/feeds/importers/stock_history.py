"""One invented security's history, and how each source of share prices would write it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd


def history(seed, days=40):
    """Return closes as traded with three dividends and a split, and the gross level that they give."""
    random = np.random.default_rng(seed)
    rows = pd.DataFrame({"date": pd.bdate_range("2024-02-26", periods=days), "ratio": 1.0, "amount": 0.0})
    split, *paying = random.choice(np.arange(2, days, 4), 4, replace=False)
    rows.loc[split, "ratio"] = random.choice([2, 3, 7, 1.5, 0.1, 0.25])
    level = 300 * np.exp(random.normal(0, 0.01, days).cumsum())
    rows["close"] = (level / rows["ratio"].cumprod()).round(2)
    before = rows["close"].shift()
    rows.loc[paying, "amount"] = (before[paying] * random.uniform(0.003, 0.03, 3)).round(2)
    rows["later"] = rows["ratio"].prod() / rows["ratio"].cumprod()
    rows["volume"] = 42_000
    rows["price_return"] = rows["close"] * rows["ratio"] / before - 1
    rows["total_return"] = rows["price_return"] + rows["amount"] / before
    rows["gross"] = (1 + rows["total_return"].fillna(0)).cumprod()
    rows["at_close"] = (rows["gross"] / rows["gross"].iloc[-1] * rows["close"].iloc[-1]).round(6)
    kept = (1 - rows["amount"] / before).fillna(1)
    rows["at_open"] = (rows["close"] / rows["later"] * kept.prod() / kept.cumprod()).round(6)
    rows["new_close"], rows["new_amount"] = (rows[name].div(rows["later"]).round(6) for name in ("close", "amount"))
    rows["new_volume"] = rows["volume"] * rows["later"]
    rows["new_thousands"] = rows["new_volume"] / 1000
    rows["split"] = rows["ratio"].where(rows["ratio"] != 1, 0)
    rows["nanoseconds"] = [day.tz_localize("America/New_York").value for day in rows["date"]]
    return rows


def csv(header, row, rows):
    return "\n".join([header, *(row.format(**each) for each in rows.to_dict("records"))]) + "\n"


def paid(rows):
    return rows[rows["amount"] > 0]


def splits(rows):
    return rows[rows["ratio"] != 1]


class Written(NamedTuple):
    source: str
    files: Callable
    as_traded: bool = True
    adjusted: str | None = None
    """The option, for a layout that cannot show it."""


DAY = "{date:%Y-%m-%d}"
YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume"
YAHOO_ROW = ",1,1,1,{new_close},{at_open},{new_volume}"
QUANDL_ROW = DAY + ",1,1,1,{close},{volume},{amount},{ratio},1,1,1,{at_close},1"


def one(header, row):
    return lambda rows: {"AAA.csv": csv(header, row, rows)}


def yahoo_actions(rows):
    events = rows[(rows["amount"] > 0) | (rows["ratio"] != 1)]
    return {"AAA_actions.csv": csv("Date,Dividends,Stock Splits", DAY + " 00:00:00-05:00,{new_amount},{split}", events)}


def own_actions(rows, security="AAA"):
    dividends = csv("security,type,ex_date,amount,ratio", f"{security},dividend," + DAY + ",{amount},", paid(rows))
    return {"actions.csv": dividends + csv("", f"{security},split," + DAY + ",,{ratio}", splits(rows))}


def bloomberg(rows):
    sheet = csv("AAA US Equity,,\nDate,PX_LAST,PX_VOLUME", "{date:%m/%d/%Y},{new_close},{new_volume}", rows)
    return {"sheet.csv": sheet} | own_actions(rows, "AAA US Equity")


def refinitiv(rows):
    header = "AAA.N,,,,\nExchange Date,Close,Net,%Chg,Volume"
    sheet = csv(header, "{date:%d-%b-%Y},{new_close},1,1%,{new_volume}", rows)
    return {"Price History.csv": sheet} | own_actions(rows, "AAA.N")


def investing(rows):
    sheet = csv("Date,Price,Open,High,Low,Vol.,Change %", "{date:%m/%d/%Y},{close},1,1,1,42.00K,1%", rows)
    return {"AAA Stock Price History.csv": sheet}


def polygon(rows):
    bars = "ticker,volume,open,close,high,low,window_start,transactions"
    dividends = "cash_amount,currency,dividend_type,ex_dividend_date,id,ticker"
    return {
        "aggs.csv": csv(bars, "AAA,{volume},1,{close},1,1,{nanoseconds},1", rows),
        "d.csv": csv(dividends, "{amount},USD,CD," + DAY + ",E{date:%j},AAA", paid(rows)),
        "s.csv": csv("execution_date,id,split_from,split_to,ticker", DAY + ",E,1,{ratio},AAA", splits(rows)),
    }


def sharadar_actions(rows):
    header = "date,action,ticker,name,value,contraticker,contraname"
    dividends = csv(header, DAY + ",dividend,AAA,A CORP,{new_amount},N/A,N/A", paid(rows))
    return {"table.csv": dividends + csv("", DAY + ",split,AAA,A CORP,{ratio},N/A,N/A", splits(rows))}


def together(*writers):
    return lambda rows: {name: text for writer in writers for name, text in writer(rows).items()}


eodhd = one("Date,Open,High,Low,Close,Adjusted_close,Volume", DAY + ",1,1,1,{close},{at_open},{new_volume}")
sharadar = one(
    "ticker,date,open,high,low,close,volume,closeadj,closeunadj,lastupdated",
    "AAA," + DAY + ",1,1,1,{new_close},{new_volume},{at_close},{close},2024-12-31",
)
nasdaq = one("Date,Close/Last,Volume,Open,High,Low", "{date:%m/%d/%Y},${new_close},{new_volume},$1,$1,$1")
nse = one(
    "SYMBOL,SERIES,OPEN,HIGH,LOW,CLOSE,LAST,PREVCLOSE,TOTTRDQTY,TOTTRDVAL,TIMESTAMP,TOTALTRADES,ISIN,",
    "AAA,EQ,1,1,1,{close},1,1,{volume},1,{date:%d-%b-%Y},1,IN1,\nAAA,N2,1,1,1,30,1,1,5,1,{date:%d-%b-%Y},1,IN2,",
)

LAYOUTS = {
    "alpha vantage": Written(
        "Alpha Vantage",
        one(
            "timestamp,open,high,low,close,adjusted_close,volume,dividend_amount,split_coefficient",
            DAY + ",1,1,1,{close},{at_close},{volume},{amount},{ratio}",
        ),
    ),
    "nasdaq": Written("Nasdaq", together(nasdaq, yahoo_actions)),
    "yahoo": Written("Yahoo", one(YAHOO, DAY + YAHOO_ROW), as_traded=False),
    "yahoo with actions": Written("Yahoo", together(one(YAHOO, DAY + YAHOO_ROW), yahoo_actions)),
    "yahoo with own actions": Written("Yahoo", together(one(YAHOO, DAY + YAHOO_ROW), own_actions)),
    "yfinance": Written(
        "Yahoo",
        one(
            YAHOO.replace("Date", "Datetime") + ",Dividends,Stock Splits",
            "{date:%d/%m/%Y}" + YAHOO_ROW + ",{new_amount},{split}",
        ),
    ),
    "yfinance adjusted": Written(
        "Yahoo", one("Price,Close,Volume\nTicker,AAA,AAA\nDate,,", DAY + ",{at_close},1"), as_traded=False
    ),
    "quandl wiki": Written(
        "Quandl",
        one(
            "Date,Open,High,Low,Close,Volume,Ex-Dividend,Split Ratio,"
            "Adj. Open,Adj. High,Adj. Low,Adj. Close,Adj. Volume",
            QUANDL_ROW,
        ),
    ),
    "quandl eod": Written(
        "Quandl",
        one(
            "Date,Open,High,Low,Close,Volume,Dividend,Split,Adj_Open,Adj_High,Adj_Low,Adj_Close,Adj_Volume", QUANDL_ROW
        ),
    ),
    "tiingo": Written(
        "Tiingo",
        one(
            "date,open,high,low,close,volume,divCash,splitFactor,adjOpen,adjHigh,adjLow,adjClose,adjVolume", QUANDL_ROW
        ),
    ),
    "eodhd": Written("EODHD", eodhd),
    "eodhd with actions": Written("EODHD", together(eodhd, yahoo_actions)),
    "polygon": Written("Polygon", polygon),
    "sharadar": Written("Sharadar", sharadar),
    "sharadar with actions": Written("Sharadar", together(sharadar, sharadar_actions)),
    "stooq": Written(
        "Stooq",
        one(
            "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>",
            "AAA,D,{date:%Y%m%d},000000,1,1,1,{at_close},1,0",
        ),
        as_traded=False,
    ),
    "crsp": Written(
        "CRSP",
        one("PERMNO,date,PRC,VOL,RET,RETX", "1,{date:%Y%m%d},-{close},{volume},{total_return:.6f},{price_return:.6f}"),
    ),
    "crsp without retx": Written(
        "CRSP", one("PERMNO,date,PRC,VOL,RET", "1,{date:%Y%m%d},{close},{volume},{total_return:.6f}")
    ),
    "nse": Written("NSE", together(nse, own_actions)),
    "bloomberg": Written("Bloomberg", bloomberg, adjusted="splits"),
    "refinitiv": Written("Refinitiv", refinitiv, adjusted="splits"),
    "investing": Written("Investing.com", together(investing, own_actions), adjusted="none"),
    "datastream": Written(
        "Datastream",
        together(one("Name,A,A\nCode,AAA(UP),AAA(UVO)", DAY + ",{close},42"), own_actions),
    ),
    "datastream adjusted": Written(
        "Datastream", together(one("Name,A,A\nCode,AAA(P),AAA(VO)", DAY + ",{new_close},{new_thousands}"), own_actions)
    ),
    "unnamed": Written(
        "an unnamed vendor",
        one("Symbol,Date,Close,Volume,Dividend,Split Factor", "AAA," + DAY + ",{close},{volume},{amount},{ratio}"),
    ),
}
