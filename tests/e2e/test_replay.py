"""`indexmill replay` on the days that go wrong."""

import json
from datetime import date

import pandas as pd
import pytest

from indexmill.feeds.local.folder import read_folder
from indexmill.sample import Sample, generate
from indexmill.sample.writing import write_sample
from tests.e2e.backtests import backtested

START, LIVE_FROM, END = date(2024, 8, 16), date(2024, 8, 27), date(2024, 9, 4)


def test_late_files_are_corrected_through_to_the_hedge_and_the_vendor(indexmill, tmp_path):
    frames = generate(Sample(start=date(2024, 1, 2), banks=24, euro_stocks=0))
    member = backtested(tmp_path, "bank-2", frames, START, END)[0].ledgers["bank-2"].reviews[0].members[0]
    data = tmp_path / "data"
    write_sample(frames, data)
    (data / "actions").mkdir()
    header = "id,security,type,ex_date,amount,status\n"
    late = {
        "2024-08-28": ("prices-corrected.csv", f"date,security,close,volume\n2024-08-27,{member},{{close}},1000000\n"),
        "2024-08-30": ("actions-late.csv", f"{header}late,{member},special_dividend,2024-08-29,1.5,\n"),
        "2024-09-04": ("actions-cancelled.csv", f"{header}wrong,{member},special_dividend,2024-09-03,2.5,cancelled\n"),
    }
    prices = frames["prices"]
    row = (prices["security"] == member) & (prices["date"] == pd.Timestamp("2024-08-27"))
    close = round(prices.loc[row, "close"].item() * 1.1, 2)
    (data / "actions" / "wrong.csv").write_text(f"{header}wrong,{member},special_dividend,2024-09-03,2.5,\n")
    options = []
    for day, (name, text) in late.items():
        (tmp_path / name).write_text(text.format(close=close))
        options += ["--late", f"{day}:{tmp_path / name}"]

    out = tmp_path / "out"
    period = ["--start", START, "--live-from", LIVE_FROM, "--end", END]
    indexmill("replay", "bank-hedged", "--data", data, "--out", out, *period, *options)

    (data / "actions" / "wrong.csv").write_text(late["2024-08-30"][1])
    corrected = read_folder(data).frames
    prices = corrected["prices"]
    row = (prices["security"] == member) & (prices["date"] == pd.Timestamp("2024-08-27"))
    prices.loc[row, ["close", "volume"]] = close, 1_000_000
    assert (out / "levels.csv").read_bytes() == backtested(tmp_path, "bank-hedged", corrected, START, END)[1]

    received = [json.loads(line) for line in (out / "received.jsonl").read_text().splitlines()]
    for index in ("EWUSBANK", "SOLBKSCH"):
        corrections = [each for each in received if each["type"] == "correction" and each["index"] == index]
        assert {"2024-08-27", "2024-08-29", "2024-09-03"} <= {each["date"] for each in corrections}
        assert all(each["cause"] and each["previous"] != each["level"] for each in corrections)
    assert list(out.glob("files/EWUSBANK/2024-08-27/*-r2"))


@pytest.fixture
def two_stocks(tmp_path):
    """From 1000 on the 1st, A gains a tenth on the 2nd and B a tenth on the 3rd."""
    (tmp_path / "data").mkdir()
    closes = {"2024-07-01": (100, 50), "2024-07-02": (110, 50), "2024-07-03": (110, 55)}
    rows = [f"{day},{name},{close}\n" for day, pair in closes.items() for name, close in zip("AB", pair, strict=True)]
    (tmp_path / "data" / "prices.csv").write_text("date,security,close\n" + "".join(rows))
    return [
        "replay",
        "equal-weight",
        "--data",
        tmp_path / "data",
        "--out",
        tmp_path / "out",
        "--live-from",
        "2024-07-02",
    ]


def test_a_value_that_is_still_held_at_the_end_is_named(indexmill, two_stocks, tmp_path):
    prices = tmp_path / "data" / "prices.csv"
    prices.write_text(prices.read_text().replace("B,55", "B,5500"))

    done = indexmill(*two_stocks, status=1)

    error = done.stderr.partition("error: ")[2]
    assert all(word in error for word in ("equal-weight", "B", "2024-07-03", "5500"))
    assert (tmp_path / "out" / "levels.csv").read_text().split()[-1] == "2024-07-02,EQUAL,1050.00"


@pytest.mark.extra
def test_a_level_that_is_still_held_at_the_end_is_named(indexmill, two_stocks, tmp_path):
    """Both gain 30%, which makes neither close suspect: 1050 * 1.3 = 1365."""
    prices = tmp_path / "data" / "prices.csv"
    prices.write_text(prices.read_text().replace("03,A,110", "03,A,143").replace("B,55", "B,65"))

    done = indexmill(*two_stocks, status=1)

    error = " ".join(done.stderr.partition("error: ")[2].split())
    assert all(words in error for words in ("equal-weight", "2024-07-03 moves over 20%", "1365.00"))
    assert (tmp_path / "out" / "levels.csv").read_text().split()[-1] == "2024-07-02,EQUAL,1050.00"
    assert "1365.0" not in (tmp_path / "out" / "received.jsonl").read_text()


@pytest.mark.extra
def test_an_approval_releases_a_held_close_under_the_deployed_roles(indexmill, two_stocks, tmp_path):
    """B halves, and 500 * (110 / 100 + 25 / 50) = 800 is 24% down, so the level needs its approval too."""
    prices = tmp_path / "data" / "prices.csv"
    prices.write_text(prices.read_text().replace("B,55", "B,25"))
    rows = "".join(f"approve,2024-07-03,{security},A. Chair,2024-07-03T22:00:00Z,Right\n" for security in ("B", ""))
    (tmp_path / "data" / "decisions.csv").write_text(f"type,date,security,who,when,why\n{rows}")

    indexmill(*two_stocks)

    assert (tmp_path / "out" / "levels.csv").read_text().split()[-1] == "2024-07-03,EQUAL,800.00"


def test_a_late_file_that_cannot_be_read_is_reported_and_changes_nothing(indexmill, two_stocks, tmp_path):
    (tmp_path / "prices-late.csv").write_text("date,security\n2024-07-02,A\n")

    done = indexmill(*two_stocks, "--late", f"2024-07-02:{tmp_path / 'prices-late.csv'}", status=2)

    assert "prices-late.csv" in done.stderr.partition("error: ")[2]
    assert (tmp_path / "out" / "levels.csv").read_text().split()[-1] == "2024-07-03,EQUAL,1100.00"
