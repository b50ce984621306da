"""Faults in data that have hit other systems."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.local.folder import read_folder
from indexmill.feeds.quality.suspects import find_suspects
from indexmill.market.actions import ACTION_TYPES
from tests.unit.feeds.examples import parquet, problems, read, values, write

ACTIONS = "security,type,ex_date,amount,ratio\n"


def closes(*figures):
    return "date,security,close\n" + "".join(f"2024-01-{day},A,{close}\n" for day, close in enumerate(figures, 15))


def suspects(folder, **files):
    return find_suspects(read_folder(write(folder, **files)).frames)


def test_identifiers_that_look_like_something_else_stay_text(tmp_path):
    prices = "date,security,close\n" + "".join(f"2024-01-15,{name},1\n" for name in ("NA", "TRUE", "0005", "1E5"))
    write(tmp_path, prices=prices, taxes="percent\n25\n", **{"options.yaml": "constants: {country: NO}"})
    frames = read_folder(tmp_path).frames
    assert frames["prices"]["security"].tolist() == ["NA", "TRUE", "0005", "1E5"]
    assert frames["taxes"]["country"].tolist() == ["NO"]


@pytest.mark.parametrize("currency", ["GBp", "GBX"])
def test_pence_are_understood_and_turning_into_pounds_is_held(tmp_path, currency):
    write(tmp_path, prices=closes("609.60", 5.854), securities=f"date,security,currency\n2024-01-15,A,{currency}\n")
    frames = read_folder(tmp_path).frames
    (suspect,) = find_suspects(frames, first=date(2024, 1, 16))
    assert frames["securities"]["currency"].tolist() == ["GBX"]
    assert (suspect.holds, suspect.problem.file, suspect.problem.line) == (True, "prices.csv", 3)
    assert "pence and pounds" in suspect.problem.cause


def test_a_price_that_halves_with_no_split_is_held(tmp_path):
    (suspect,) = suspects(tmp_path, prices=closes(100, 50.5))
    assert suspect.holds
    assert "2-for-1 split may be missing" in suspect.problem.cause


def test_a_split_that_comes_a_day_early_is_held(tmp_path):
    early, late = suspects(tmp_path, prices=closes(100, 101, 50), actions=ACTIONS + "A,split,2024-01-16,,2\n")
    assert (early.holds, early.day) == (True, date(2024, 1, 16))
    assert "a day early" in early.problem.cause
    assert "change it to 2024-01-17" in late.problem.remedy


def test_adjusted_prices_given_with_their_split_are_caught(tmp_path):
    (suspect,) = suspects(tmp_path, prices=closes(50, 50.5, 51), actions=ACTIONS + "A,split,2024-01-16,,2\n")
    assert suspect.holds
    assert "already adjusted" in suspect.problem.cause


def test_prices_adjusted_for_all_their_splits_are_refused(tmp_path):
    actions = ACTIONS + "A,split,2024-01-16,,2\nA,split,2024-01-20,,3\n"
    with pytest.raises(InvalidInput, match="already adjusted for splits: they do not move on 2 of 2"):
        suspects(tmp_path, prices=closes(50, 50.5, 51, 51, 50, 50.2, 50), actions=actions)
    # Each a day early is another fault, and only suspect.
    assert suspects(tmp_path, prices=closes(300, 300, 150, 150, 150, 150, 50), actions=actions)


def test_adjusted_prices_given_with_their_dividends_are_caught(tmp_path):
    prices = closes(95.1234567, 95.2234567, 95.0234567, 95.1334567, 95.3234567, 95.2134567)
    (suspect,) = suspects(
        tmp_path, prices=prices, actions=ACTIONS + "A,dividend,2024-01-16,2,\nA,dividend,2024-01-19,3,\n"
    )
    assert "already adjusted for dividends" in suspect.problem.cause


def test_a_stock_dividend_reported_as_a_split_and_as_cash_is_flagged(tmp_path):
    actions = ACTIONS + "A,split,2024-01-16,,1.05\nA,dividend,2024-01-16,2,\n"
    (suspect,) = suspects(tmp_path, prices=closes(42, 40), actions=actions)
    assert (suspect.kind, suspect.problem.line) == ("paid_twice", 3)


def test_the_same_row_twice_is_taken_once_and_two_values_are_refused():
    rates = "date,name,percent\n2024-01-15,E6M,3.9\n2024-01-16,E6M,3.8\n"
    assert len(read("rates.csv", rates + "2024-01-15,E6M,3.900\n").rows) == 2
    (problem,) = problems("rates.csv", rates + "2024-01-15,E6M,3.7\n")
    assert (problem.line, problem.cause.endswith("3.7 here and 3.9 on line 2")) == (4, True)
    for policy, percent in (("first", 3.9), ("last", 3.7)):
        rows = read("rates.csv", rates + "2024-01-15,E6M,3.7\n", duplicates=policy).rows
        assert sorted(rows["percent"]) == sorted([percent, 3.8])


@pytest.mark.parametrize("second", ["", "D1"])
def test_one_dividend_in_two_files_is_taken_once(tmp_path, second):
    files = {
        "actions/one.csv": ACTIONS + "A,dividend,2024-01-16,0.5,\n",
        "actions/two.csv": f"Ticker;Event;Ex Date;Amount;Id\nA;Cash Dividend;16.01.2024;0,50;{second}\n",
    }
    assert read_folder(write(tmp_path, **files)).frames["actions"]["amount"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("prices.csv", "date,security,close\n2024-01-15T23:00:00Z,A,1\n"),
        ("prices.csv", "date,security,close\n2024-01-15T18:00:00-05:00,A,1\n"),
        ("prices.csv", "date,security,close\n1705359600,A,1\n"),
        (
            "prices.parquet",
            parquet({"date": [datetime(2024, 1, 15, 23, tzinfo=ZoneInfo("UTC"))], "security": ["A"], "close": [1]}),
        ),
    ],
    ids=["utc", "offset", "epoch", "parquet"],
)
def test_a_timestamp_takes_the_exchanges_date(name, content):
    sydney = read("securities.csv", "date,security,exchange\n2024-01-01,A,XASX\n").rows
    assert values(read(name, content, sydney).rows, "date") == [(date(2024, 1, 16),)]
    assert values(read(name, content, timezone="America/New_York").rows, "date") == [(date(2024, 1, 15),)]


def test_a_time_in_utc_with_no_exchange_is_refused():
    assert "`timezone`" in problems("prices.csv", "date,security,close\n2024-01-15T23:00:00Z,A,1\n")[0].remedy


def test_prices_after_a_removal_are_flagged(tmp_path):
    (suspect,) = suspects(tmp_path, prices=closes(10, "", 11, 12), actions=ACTIONS + "A,delisting,2024-01-16,,\n")
    assert (suspect.day, suspect.holds) == (date(2024, 1, 17), False)
    assert "permanent identifier" in suspect.problem.remedy


def test_an_unknown_action_type_is_refused_with_the_known_ones():
    (problem,) = problems("actions.csv", ACTIONS + "A,scrip,2024-01-16,1,\n")
    assert "'scrip'" in problem.cause
    assert all(kind in problem.remedy for kind in ACTION_TYPES)
