"""A small invented market, with a basket and a hedge on it, in which every figure can be followed by hand."""

import io
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from indexmill.definition import Family, parse_definition
from indexmill.feeds.quality.merge import upsert
from indexmill.feeds.tables.frames import read_frames
from indexmill.feeds.tables.reader import read_file
from indexmill.market.source import FrameSource
from indexmill.research.backtest import backtest

START, LIVE = date(2024, 1, 2), date(2024, 3, 5)
"""LIVE is a Tuesday. The review of March is selected on Friday the 8th and implemented on Tuesday the 12th."""
GUIDELINES = ("big-banks", "regional-banks", "bank-2", "bank-hedged", "euro-premia")
HOLIDAYS = ["2024-01-15", "2024-02-19", "2024-03-29"]
DAYS = pd.bdate_range(START, "2024-04-30").difference(pd.to_datetime(HOLIDAYS))
FIRST_CLOSES = {"AAA": 100.0, "BBB": 80.0, "CCC": 60.0, "DDD": 50.0, "EEE": 20.0}


def march(day):
    return date(2024, 3, day)


def basket(id="trio", **changes):
    """The three largest: AAA, BBB and CCC."""
    prefix = id.upper()
    fields = {
        "id": id,
        "name": "An invented basket",
        "currency": "USD",
        "start": START,
        "base_level": 1000,
        "indices": [{"symbol": f"{prefix}P"}, {"symbol": f"{prefix}G", "returns": "gross"}],
        "calendar": "XNYS",
        "schedule": {
            "selection": {"nth": "second", "day": "friday"},
            "adjustment": {"relative_to": "selection", "offset": 2},
        },
        "selection": {"rank_by": "free_float_cap", "top": 3},
        "weighting": {"method": "equal"},
    }
    return parse_definition(fields | changes)


def only(id, *securities):
    return basket(id, universe={"screens": [{"attribute": "security", "one_of": securities}]})


def overlay(id, kind, **fields):
    common = {"id": id, "name": id, "kind": kind, "start": date(2024, 1, 3), "calendar": "XNYS", "currency": "CAD"}
    return parse_definition(common | {"indices": [{"symbol": id.upper()}]} | fields)


def family(*definitions):
    return Family(definitions or (basket(),))


def hedged():
    """Three storeys: the basket, the same in CAD, and that with its dollars sold forward."""
    cad = overlay("cad", "converted", underlying={"definition": "trio", "index": "TRIOG"}, underlying_currency="USD")
    hedge = overlay("hedge", "fx_hedge", underlying={"definition": "cad", "index": "CAD"}, currencies={"USD": 1})
    return family(basket(), cad, hedge)


def market(**tables):
    """Further rows are given as CSV, by table."""
    return amended(_quiet_market(), **tables)


@cache
def _quiet_market():
    """Closes wander by up to 2% around their first."""
    wave = np.arange(len(DAYS))
    closes = {name: first * (1 + 0.02 * np.sin(wave + n)) for n, (name, first) in enumerate(FIRST_CLOSES.items())}
    prices = pd.DataFrame(closes, DAYS.rename("date")).round(2).melt(ignore_index=False, var_name="security")
    spot = (1.35 + 0.01 * np.cos(wave)).round(4)
    frames = {
        "securities": pd.DataFrame(
            {"date": "2023-01-02", "security": list(FIRST_CLOSES), "currency": "USD", "exchange": "XNYS"}
        ).assign(country="US", shares=1e6, free_float=1.0),
        "prices": prices.rename(columns={"value": "close"}).reset_index().assign(volume=1000),
        "fx": pd.DataFrame({"date": DAYS, "base": "USD", "quote": "CAD", "spot": spot, "forward_1m": spot - 0.001}),
    }
    return read_frames(frames).frames


def amended(frames, **tables):
    """The tables with these rows, given as CSV, in place of those with the same keys."""
    rows = {table: read_file(f"{table}.csv", text.encode()).rows for table, text in tables.items()}
    return frames | {table: upsert(table, frames.get(table), new) for table, new in rows.items()}


def without(frames, table, day, *securities):
    frame = frames[table]
    gone = frame["date"] == pd.Timestamp(day)
    return frames | {table: frame[~(gone & frame["security"].isin(securities) if securities else gone)]}


def close(frames, security, day):
    prices = frames["prices"]
    return prices["close"][(prices["security"] == security) & (prices["date"] == pd.Timestamp(day))].item()


def price_rows(*rows):
    return "date,security,close\n" + "".join(f"{day},{security},{value}\n" for day, security, value in rows)


def decision_rows(*rows):
    given = {"who": "the committee", "when": "2024-03-01T12:00:00Z", "why": "a test"}
    text = io.StringIO()
    pd.DataFrame([row | given for row in rows]).to_csv(text, index=False)
    return text.getvalue()


def backtested(families, frames, end):
    """As `Live.levels` gives them."""
    source = FrameSource(frames)
    runs = [backtest(each, source, end) for each in (families if isinstance(families, list) else [families])]
    return sorted({level[:3] for run in runs for level in run.levels if level.published is not None})
