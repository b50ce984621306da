"""The invented fortnight that the newest stored state holds.

A basket in CAD holds AAA and BBB, quoted in USD, and CCC, quoted in pence. A hedge and a long/short are built on it.

    27 February  the start
    29 February  AAA pays 2 USD; the hedge rolls
     1 March     CCC has no close
     5 March     the first live day; the committee sets the close of BBB
     7 March     BBB pays 1 USD; the close of AAA on the 6th is corrected
     8 March     the review chooses DDD in place of CCC
    11 March     the vendor's bucket fails, and the story stops
    12 March     the review takes effect
"""

from datetime import UTC, date, datetime
from types import SimpleNamespace

import pandas as pd

from indexmill.admin.vendors import add_vendor, describe_vendor
from indexmill.definition import Family
from indexmill.feeds.tables.reader import read_file
from tests.integration.live.world import LIVE, amended, basket, march, overlay
from tests.integration.memory import refusal

START, LAST = date(2024, 2, 27), march(11)
DAYS = [day.date() for day in pd.bdate_range("2024-02-26", "2024-03-15")]
CORRECTION = "date,security,close\n2024-03-06,AAA,110\n"
DECISION = (
    "date,type,security,price,who,when,why\n2024-03-05,price,BBB,79,the committee,2024-03-05T21:00:00Z,A bad print\n"
)
VENDOR_BUCKET = "acme-inbound"


def families():
    variants = [{"symbol": f"TRIO{kind[0].upper()}", "returns": kind} for kind in ("price", "net", "gross")]
    trio = basket(currency="CAD", start=START, indices=variants)
    hedge = overlay("hedge", "fx_hedge", start=START, underlying={"definition": "trio", "index": "TRIOG"})
    legs = [{"definition": "trio", "index": name, "weight": weight} for name, weight in (("TRIOG", 1), ("TRIOP", -0.5))]
    spread = overlay(
        "spread", "long_short", start=START, legs=legs, adjustment={"nth": -1}, rate="CASH", fees_percent={"index": 1}
    )
    return [Family((trio, hedge)), Family((trio, spread))]


def files():
    """On the nth day AAA closes at 100 + n, BBB at 80 - n/2, CCC at 4000 + 10n and DDD at 40 + n/4."""
    prices, fx, rates = ["date,security,close"], ["date,base,quote,spot,forward_1m"], ["date,name,percent"]
    for n, day in enumerate(DAYS):
        closes = {"AAA": 100 + n, "BBB": 80 - n / 2, "CCC": 4000 + 10 * n, "DDD": 40 + n / 4}
        prices += [f"{day},{name},{close}" for name, close in closes.items() if (name, day) != ("CCC", march(1))]
        fx += [f"{day},USD,CAD,{1.35 + n / 1000:.3f},{1.349 + n / 1000:.3f}", f"{day},GBP,USD,1.25,1.251"]
        rates.append(f"{day},CASH,{5 + n / 100:.2f}")
    securities = [
        "date,security,currency,exchange,country,shares,free_float",
        "2024-01-02,AAA,USD,XNYS,US,1000000,1",
        "2024-01-02,BBB,USD,XNYS,US,1000000,1",
        "2024-01-02,CCC,GBX,XNYS,GB,1000000,1",
        "2024-01-02,DDD,USD,XNYS,US,1000000,1",
        "2024-03-07,DDD,USD,XNYS,US,1500000,1",
    ]
    actions = ["security,type,ex_date,amount", "AAA,dividend,2024-02-29,2", "BBB,dividend,2024-03-07,1"]
    taxes = ["country,percent", "GB,0", "US,15"]
    tables = {"securities": securities, "taxes": taxes, "actions": actions, "fx": fx, "rates": rates, "prices": prices}
    return {table: "".join(f"{line}\n" for line in lines) for table, lines in tables.items()}


def frames():
    """As the provider first sent them."""
    return {table: read_file(f"{table}.csv", text.encode()).rows for table, text in files().items()}


def corrected():
    return amended(frames(), prices=CORRECTION, decisions=DECISION)


def publish(live):
    """On a stack in memory. The vendor's bucket is reached by the stack's own client, which the harness watches."""
    live.store.session = SimpleNamespace(client=lambda service, **_: {"s3": live.store.objects.client}[service])
    live.enable("publication")


def tell(live, monkeypatch):
    live.store.wall_clock = lambda: datetime(2024, 3, 12, tzinfo=UTC)
    monkeypatch.setenv("INDEXMILL_DAILY_FILES", "true")
    publish(live)
    add_vendor(live.store, describe_vendor("acme", f"s3://{VENDOR_BUCKET}/vendor"))
    market, put = frames(), live.aws.put_object
    live.launch(families(), LIVE, market)
    live.send("decisions.csv", DECISION)
    live.days(LIVE, march(7), market)
    live.send("prices_fixed.csv", CORRECTION)
    live.days(march(8), march(10), market)

    def failing(Bucket, **request):
        if Bucket == VENDOR_BUCKET:
            raise refusal("ServiceUnavailable")
        return put(Bucket=Bucket, **request)

    monkeypatch.setattr(live.aws, "put_object", failing)
    live.day(LAST, market)
