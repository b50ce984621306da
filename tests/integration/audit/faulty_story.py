"""An invented fortnight in which release 0.1 met its faults. `tests/fixtures/faults-1` is what it stored.

Only that release can write it. With a checkout of it in RELEASE, and from that folder:

    PYTHONPATH=shared:. python THIS_FILE FOLDER

Each index has its own securities and starts at 1000 on 27 February 2024. It is live from 5 March, and the story stops
after the close of the 11th. Prices stand still, except as `MOVES` says.

    chain    29 February: Z spins off S, which spins off T
    swapped  the review of 1 March changes nothing, and RB is delisted on the 4th; RC replaces it, and RD is bought
    yearly   the adjustment of 1 March is skipped
    tiny     4 March: the member that is nearly all of it is delisted
    issues   7 March: IA has a rights issue and a stock dividend
    capped   11 March: CD, chosen on the 8th for the 12th, is delisted, which takes CA over its cap
    wide     has weights beyond today's limit
    bank-2, ew-us-bank and bank-hedged are the bundled ones
"""

import sys
from datetime import UTC, date, datetime
from pathlib import Path

import pandas as pd

from indexmill.definition import Family
from tests.integration.live.world import LIVE, amended, basket, march

START, LAST = date(2024, 2, 27), march(11)
DAYS = [day.date() for day in pd.bdate_range("2023-11-20", "2024-03-22")]
CLOSES = {"Z": 100, "RA": 90, "RB": 80, "RC": 52, "RD": 50, "YA": 100, "YB": 100, "HUGE": 100, "TINY": 100, "IA": 20}
CLOSES |= {"IB": 20, "CA": 60, "CB": 20, "CC": 10, "CD": 10, "BANKA": 100, "BANKB": 100, "BANKC": 100}
MOVES = {
    date(2024, 2, 28): {"YA": 125},
    date(2024, 2, 29): {"Z": 60, "S": 30, "T": 10, "RD": 55},
    march(4): {"RB": None, "HUGE": None},
    march(6): {"YA": 150},
    march(7): {"IA": 15, "RD": 66},
    march(11): {"CD": None},
    march(13): {"CA": 66},
}
ACTIONS = """security,type,ex_date,ratio,price,other
Z,spin_off,2024-02-29,1,40,S
S,spin_off,2024-02-29,1,10,T
RB,delisting,2024-03-04,,,
HUGE,delisting,2024-03-04,,,
IA,rights,2024-03-07,0.25,10,
IA,stock_dividend,2024-03-07,0.25,,
CD,delisting,2024-03-11,,,
"""


def baskets():
    def on(id, *securities, **fields):
        universe = {"screens": [{"attribute": "security", "one_of": securities}]}
        common = {"indices": [{"symbol": id.upper()}], "selection": {"rank_by": "market_cap", "top": 4}}
        common |= {"start": START, "universe": universe, "schedule": {"adjustment": {"nth": 1, "months": [12]}}}
        return basket(id, **common | fields)

    def review(nth):
        return {"selection": {"nth": nth, "day": "friday"}, "adjustment": {"relative_to": "selection", "offset": 2}}

    by_size = {"method": "proportional", "measure": "market_cap"}
    replacing = {"selection": {"rank_by": "market_cap", "top": 2}, "corporate_actions": {"removal": "replace"}}
    return [
        on("chain", "Z"),
        on("swapped", "RA", "RB", "RC", "RD", schedule=review("first"), **replacing),
        on("yearly", "YA", "YB", schedule={"selection": {"nth": 1, "months": [1]}, "adjustment": {"nth": 1}}),
        on("tiny", "HUGE", "TINY", weighting=by_size, rounding={"divisor": None}),
        on("issues", "IA", "IB"),
        on("capped", "CA", "CB", "CC", "CD", schedule=review("second"), weighting=by_size | {"cap": 0.4}),
        on("wide", "BANKA", "BANKB", weighting={"method": "rank", "weights": [3e18, 2e18, 2e18, 2e18]}),
    ]


def corrected():
    """All the data, with the days that the stack has yet to get."""
    closes, prices = dict(CLOSES), ["date,security,close,volume"]
    for day in DAYS:
        closes |= MOVES.get(day, {})
        prices += [f"{day},{name},{close},1000000" for name, close in closes.items() if close]
    shares = {"HUGE": 3e12, "TINY": 0.001, "BANKA": 3e8, "BANKB": 2e8, "BANKC": 2e8}
    securities = ["date,security,currency,exchange,country,shares,free_float,rbics_industry_group"]
    securities += [
        f"2023-01-02,{name},USD,XNYS,US,{shares.get(name, 1e6):f},1,United States Commercial Banks" for name in closes
    ]
    tables = {
        "prices": prices,
        "securities": securities,
        "members": ["from,parent,security", *(f"2023-01-02,US_BROAD_MARKET,BANK{letter}" for letter in "ABC")],
        "fx": ["date,base,quote,spot,forward_1m", *(f"{day},USD,CAD,1.25,1.25" for day in DAYS)],
        "taxes": ["country,percent", "US,15"],
    }
    return amended({}, actions=ACTIONS, **{table: "\n".join(lines) + "\n" for table, lines in tables.items()})


def tell(live, monkeypatch):
    from indexmill.feeds.definitions import load_family  # Where release 0.1 has it.

    live.store.wall_clock = lambda: datetime(2024, 3, 12, tzinfo=UTC)
    bundled = [load_family(name).rebased(START) for name in ("bank-2", "bank-hedged")]
    live.launch([*(Family((each,)) for each in baskets()), *bundled], LIVE, frames := corrected())
    live.days(LIVE, LAST, frames)


if __name__ == "__main__":
    from tests.integration.records import states

    states.story = sys.modules[__name__]
    states.write(Path(sys.argv[1]))
