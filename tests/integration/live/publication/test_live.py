"""Publication behind the other functions, on figures that can be worked out by hand."""

from datetime import date, timedelta

import pandas as pd
import pytest

from indexmill.admin.backlog import hurry
from indexmill.authoring.loading import load_family
from indexmill.live.publication.reading import daily_file
from indexmill.market.tables import conform
from indexmill.sample import Sample, generate
from indexmill.store.pages import FACTSHEETS
from tests.integration.harness import Live

pytestmark = [pytest.mark.moto_only, pytest.mark.extra]

THURSDAY, FRIDAY = date(2024, 3, 7), date(2024, 3, 8)
CLOSES = {"2024-03-06": (100, 50), "2024-03-07": (110, 50), "2024-03-08": (60, 55)}
FRAMES = {
    "prices": [
        {"date": day, "security": security, "close": close}
        for day, closes in CLOSES.items()
        for security, close in zip("AB", closes, strict=True)
    ],
    "securities": [
        {"date": "2024-01-01", "security": "A", "name": "Old Name"},
        {"date": "2024-03-08", "security": "A", "name": "<script>New Name"},
        {"date": "2024-01-01", "security": "B", "name": None},
    ],
    "actions": [{"security": "A", "type": "split", "ex_date": "2024-03-08", "ratio": 2}],
}


def test_files_and_the_factsheet_follow_a_split_and_its_correction(aws, function, vendor, monkeypatch):
    """The index starts at 1000 with 5 A and 10 B for each unit of its divisor."""
    for name in ("INDEXMILL_DAILY_FILES", "INDEXMILL_FACTSHEETS"):
        monkeypatch.setenv(name, "true")
    frames = {name: conform(name, pd.DataFrame(rows)) for name, rows in FRAMES.items()}
    live, store = Live(aws), aws.store
    live.enable("publication")
    live.launch(load_family("equal-weight"), THURSDAY, frames)
    live.days(THURSDAY, FRIDAY, frames)

    def pages():
        while hurry(store):
            live.settle()
        return [store.objects.get(FACTSHEETS + name).decode() for name in ("equal-weight.html", "index.html")]

    def closing(day):
        rows = daily_file(store, "equal-weight", "EQUAL", day, "closing")["rows"]
        return [(row["name"], row["price"], round(row["shares"] / row["divisor"], 6)) for row in rows]

    assert closing(THURSDAY) == [("Old Name", 110, 5), (None, 50, 10)]
    assert closing(FRIDAY) == [("<script>New Name", 60, 10), (None, 55, 10)]
    assert store.objects.find(FACTSHEETS + "equal-weight.html") is None
    function.now += timedelta(minutes=1)
    live.tick()
    live.tick()
    assert "1,150.00" in store.objects.get(FACTSHEETS + "index.html").decode()
    factsheet, _ = pages()
    assert "1,150.00" in factsheet and "Split" in factsheet and "&lt;script&gt;New Name" in factsheet

    live.send(
        "actions-late.csv",
        "security,type,ex_date,ratio,status\nA,split,2024-03-08,2,cancelled\nA,stock_dividend,2024-03-08,0.9,\n",
    )
    assert closing(FRIDAY) == [("<script>New Name", 60, 9.5), (None, 55, 10)]
    assert [level for *_, level in vendor.levels()] == ["1000.00", "1050.00", "1120.00"]
    factsheet, front = pages()
    assert "1,120.00" in factsheet and "1,120.00" in front
    assert "1,150.00" not in factsheet and "Split" not in factsheet and "Stock dividend" in factsheet
    adjustments = [m for m in vendor.messages("announcement") if m["subject"] == "adjustment"]
    assert [(m["revision"], m["effects"][0]["event"]) for m in adjustments] == [(1, "split"), (2, "stock_dividend")]


def test_an_overlay_publishes_its_terms_and_its_disrupted_day(aws, function, vendor, monkeypatch):
    for name in ("INDEXMILL_DAILY_FILES", "INDEXMILL_FACTSHEETS"):
        monkeypatch.setenv(name, "true")
    sample = Sample(start=date(2024, 1, 2), banks=24, euro_stocks=0)
    frames, disrupted = generate(sample), sample.day_without_fx
    before = disrupted - timedelta(1)
    live, store = Live(aws), aws.store
    live.enable("publication")
    live.launch(load_family("bank-hedged").rebased(date(2024, 8, 16)), before, frames)
    live.days(before, disrupted, frames)

    def rows(day, layout):
        return daily_file(store, "bank-hedged", "SOLBKSCH", day, layout)["rows"]

    fx = frames["fx"].set_index(["date", "base", "quote"])
    terms = {row["term"]: row["value"] for row in rows(before, "terms")}
    assert terms["spot_USD"] == pytest.approx(1 / fx.loc[(str(before), "USD", "CAD"), "spot"], abs=1e-6)
    assert [(row["level"], row["flags"]) for row in rows(disrupted, "levels")] == [(None, "disrupted")]
    told = [(m["index"], m["date"]) for m in vendor.messages("announcement") if m["subject"] == "disruption"]
    assert told == [("SOLBKSCH", str(disrupted))]
    assert vendor.levels() == live.levels()
    while hurry(store):
        live.settle()
    assert rows(before, "levels")[0]["level"] in store.objects.get(FACTSHEETS + "bank-hedged.html").decode()
