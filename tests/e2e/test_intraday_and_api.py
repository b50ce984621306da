"""Quotes go in by the queue and levels come out by the gateway, with each function under its own role."""

import json
from contextlib import closing
from datetime import date
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pandas as pd
import pytest
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest

from indexmill.admin.vendors import add_vendor
from indexmill.authoring.loading import load_family
from indexmill.emulator.deployment import STACK
from indexmill.emulator.plan import ReplayPlan
from indexmill.emulator.receiver import Receiver
from indexmill.emulator.rehearsal import rehearsal
from indexmill.emulator.replay import Replay
from indexmill.market.source import FrameSource
from indexmill.research.backtest import backtest
from indexmill.sample import Sample, generate
from indexmill.vendors.transports.https import Https
from indexmill.vendors.vendor import Vendor

pytestmark = pytest.mark.extra

START, DAY = date(2024, 8, 16), date(2024, 9, 16)
"""On DAY the largest bank splits."""


def test_the_days_closing_prices_as_quotes_give_the_backtests_closes_at_a_vendor_and_in_the_api():
    frames = generate(Sample(start=date(2024, 1, 2), banks=24, euro_stocks=0))
    families = [load_family(name).rebased(START) for name in ("big-banks", "bank-hedged")]
    runs = [backtest(family, FrameSource(frames), DAY) for family in families]
    closes = {level.symbol: level.published for run in runs for level in run.levels if level.day == DAY}
    prices, fx = (frames[table][frames[table]["date"] == pd.Timestamp(DAY)] for table in ("prices", "fx"))
    time = "2024-09-16T19:59:59Z"
    message = {
        "quotes": [{"security": row.security, "price": row.close, "time": time} for row in prices.itertuples()],
        "spots": [{"base": row.base, "quote": row.quote, "spot": row.spot, "time": time} for row in fx.itertuples()],
    }

    with rehearsal(parameters={"Factsheets": "false"}) as stack, Receiver() as screen:
        session = stack.aws.session()
        (described,) = session.client("cloudformation").describe_stacks(StackName=STACK)["Stacks"]
        outputs = {each["OutputKey"]: each["OutputValue"] for each in described["Outputs"]}
        vendor = Vendor(name="screen", destination=Https(url=screen.url), kinds=("intraday",))
        add_vendor(stack.store, vendor, screen.secret)
        Replay(stack, ReplayPlan(families, frames, DAY, DAY)).launch()

        session.client("sqs").send_message(QueueUrl=outputs["QuotesQueue"], MessageBody=json.dumps(message))
        stack.settle()
        reply = session.client("lambda").invoke(FunctionName=f"{STACK}-intraday", Payload=json.dumps({"time": time}))
        assert "FunctionError" not in reply, reply["Payload"].read()
        sent = [(each["index"], each["level"], each["flags"]) for each in screen.messages("intraday")]
        assert sorted(sent) == sorted([(symbol, level, []) for symbol, level in closes.items()] * 4)

        def get(path, signed=True):
            request = AWSRequest("GET", outputs["ApiUrl"] + path, {"Host": urlsplit(outputs["ApiUrl"]).netloc})
            if signed:
                SigV4Auth(session.get_credentials(), "execute-api", session.region_name).add_auth(request)
            # The gateway's host name is known only to the emulator.
            with closing(HTTPConnection(urlsplit(stack.aws.endpoint).netloc)) as connection:
                connection.request("GET", path, headers=dict(request.headers))
                response = connection.getresponse()
                return response.status, json.loads(response.read())

        assert get("/v1/indices", signed=False)[0] == 403
        assert {each["symbol"] for each in get("/v1/indices")[1]["indices"]} == closes.keys()
        assert get("/v1/indices/SOLBKSCH/intraday")[1]["level"] == closes["SOLBKSCH"]
        assert get("/v1/indices/SOLUSBBT/levels?limit=1")[1]["levels"][0]["level"] == "1000.00"
        assert get("/v1/indices/SOLUSBBT")[1]["isin"] == "DE000SLA7WC8"
        assert len(get("/v1/indices/SOLUSBBT/composition?kind=opening")[1]["members"]) == 10
        assert get("/v1/indices/SOLUSBBT/announcements")[1]["announcements"]
