"""Invented markets on calendars that end, or that lack a day."""

import pandas as pd

from tests.markets import Invented

# Invented holidays, as many as Singapore usually has on weekdays.
SHUT_IN_2027 = ["01-01", "01-06", "02-08", "03-10", "03-26", "05-17", "05-20", "08-09", "10-28"]


def quoted(closes, exchange=None):
    """One stock, with closes on exactly these days."""
    market = Invented(min(closes), max(closes), weekdays=True).listing("A", "2000-01-03", exchange=exchange)
    for on, close in closes.items():
        market.row("prices", date=on, security="A", close=close)
    return market


def new_year(exchange="XSES", last="2027-01-07"):
    """Closes rise by 1 from 100 on 2026-12-28, on each weekday but 1 and 6 January."""
    days = pd.bdate_range("2026-12-28", last).difference(pd.to_datetime(["2027-01-01", "2027-01-06"]))
    return quoted({str(on.date()): 100 + at for at, on in enumerate(days)}, exchange)


def extension(exchange="XSES", shut=SHUT_IN_2027, since="2027-01-01", to="2027-12-31"):
    """Rows of `decisions`."""
    closures = [{"type": "closure", "date": f"2027-{on}", "exchange": exchange} for on in shut]
    return [*closures, {"type": "holidays_complete", "date": since, "to": to, "exchange": exchange}]


def decided(market, rows):
    for row in rows:
        market.decision(row["type"], row["date"], **{key: row[key] for key in row.keys() - {"type", "date"}})
    return market


def falling_hedge():
    """The last day's formula gives 100 * (0.18 + 1 - 1.25) = -7."""
    rates = dict(
        zip(
            ("2023-12-29", "2024-01-03", "2024-01-04", "2024-01-05", "2024-01-08"),
            (1, 1.05, 1.1, 1.15, 1.25),
            strict=True,
        )
    )
    return Invented("2024-01-02", "2024-01-08").outside("U", [100, 70, 45, 28, 18]).fx("EUR/USD", rates, rates)


def tiny_survivor():
    market = Invented("2024-01-02", "2024-01-04").stock("A", [100.37, None], shares=1e15)
    return market.stock("B", [100, 100, 110], shares=1).action("A", "delisting", "2024-01-03")


def dong():
    return Invented("2024-03-04", "2024-03-06").stock("A", 50_000, currency="VND").fx("USD/VND", [24680, 24700, 25200])
