"""The index is the price-weighted example. Until OAK's split on 13 March, it is the sum of four closes over 3.9."""

from pathlib import Path

import pandas as pd
import pytest

from tests.template import ROOT

CLOSES = pd.read_csv(ROOT / "examples" / "data" / "prices.csv", index_col="date", parse_dates=True)
NEVER_ADJUSTED = (CLOSES[["ALDER", "CEDAR", "MAPLE", "OAK"]].sum(axis=1) / 3.9).rename("level")
RIGHT = NEVER_ADJUSTED[:"2024-03-12"].round(2)
AGREES = "AVG4 agrees with the official series on all 12 days from 2024-02-26 to 2024-03-12.\n"


@pytest.fixture
def compare(run):
    def compare(official, *options, status=0, definition="examples/price-weighted.yaml", name="official.csv"):
        Path(name).write_bytes(official if isinstance(official, bytes) else official.to_csv().encode())
        return run("compare", definition, name, "--data", "examples/data", *options, status=status)

    return compare


@pytest.mark.parametrize(
    ("name", "official"),
    [
        ("levels.csv", RIGHT),
        ("closes-2024-03-12.csv", RIGHT.rename("Close")[::-1]),
        ("a.csv", NEVER_ADJUSTED[:"2024-03-12"].round(6)),
        ("a.csv", RIGHT.to_frame().assign(index="avg4")),
        ("a.csv", RIGHT.to_frame().assign(note="final", change="0.1%")),
        ("a.csv", pd.DataFrame({"OTHER": RIGHT * 2, "AVG4 Index": RIGHT})),
        ("a.csv", pd.DataFrame({"Open": 1, "High": 2, "Low": 1, "Close": RIGHT})),
        (
            "a.txt",
            ("Four Stock Average\r\n\r\n" + RIGHT.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")).encode(
                "utf-16"
            ),
        ),
    ],
)
def test_an_official_series_in_its_usual_forms_agrees(compare, name, official):
    assert compare(official, name=name).out == AGREES


def test_it_shows_the_first_day_of_parting_and_the_action_behind_it(compare):
    out = compare(NEVER_ADJUSTED.round(2), "--out", "gaps/all.csv", status=1).out
    assert "AVG4 parts from the official series on 2024-03-13. 12 of 20 days" in out
    # The closes add up to 291.30, which is 74.69 over 3.9, and 100.74 over 3.9 x 291.59 / 393.28.
    assert "  2024-03-13         100.74          74.69       +26.05\n" in out
    assert "2024-03-13 AVG4: Split of OAK. Price adjusted by -50.00%; ratio 2" in out
    assert "MAPLE" not in out
    assert "The day's returns differ on 2024-03-13, 2024-03-19." in out
    rows = Path("gaps/all.csv").read_text().splitlines()
    assert rows[0] == "date,index,ours,official,difference,agrees"
    assert rows[13] == "2024-03-13,AVG4,100.74,74.69,26.05,false"


def test_one_cent_is_a_difference_unless_it_is_tolerated(compare):
    official = RIGHT.copy()
    official["2024-03-07"] = round(official["2024-03-07"] + 0.01, 2)
    out = compare(official, status=1).out
    assert "parts from the official series on 2024-03-07. 11 of 12 days" in out
    assert "Nothing was adjusted or carried" in out
    assert compare(official, "--tolerance", "0.01").out == AGREES


def test_a_rebalance_is_shown_for_the_day_after_it_and_through_an_overlay(run, compare):
    run("backtest", "examples/decrement.yaml", "--data", "examples/data", "--out", "out")
    levels = pd.read_csv("out/levels.csv", index_col="date").query("index == 'CAP6D5'")["level"]
    for first, shown in (("2024-03-15", False), ("2024-03-18", True)):
        out = compare(levels + (levels.index >= first), definition="examples/decrement.yaml", status=1).out
        assert f"CAP6D5 parts from the official series on {first}" in out
        assert ("2024-03-15 CAP6TR: Rebalance. Review of 2024-03-08" in out) is shown


def test_a_gross_series_taken_for_the_price_one_points_to_the_dividend(run, compare):
    definition = "examples/capped-free-float.yaml"
    run("backtest", definition, "--data", "examples/data", "--out", "out")
    gross = pd.read_csv("out/levels.csv", index_col="date").query("index == 'CAP6TR'")["level"]
    assert "Give --index, with one of CAP6, CAP6TR" in compare(gross, definition=definition, status=2).err
    out = compare(gross, "--index", "cap6", definition=definition, status=1).out
    assert "2024-03-05 CAP6: Dividend of ALDER" in out
    both = compare(Path("out/levels.csv").read_bytes(), definition=definition).out
    assert both.count("agrees with the official series on all 20 days") == 2


def test_a_carried_price_is_shown(compare):
    prices = Path("examples/data/prices.csv")
    prices.write_text(prices.read_text().replace("208.08", ""))
    out = compare(RIGHT, status=1).out
    assert "2024-03-07 AVG4: A member's price was carried from an earlier day" in out


def test_another_base_is_pointed_out_and_can_be_rebased(compare):
    official = (NEVER_ADJUSTED * 37.3).round(2)
    assert "give --rebase" in compare(official, status=1).out
    assert compare(official[:"2024-03-12"], "--rebase").out.startswith(AGREES)
    assert "on 2024-03-13. 12 of 20" in compare(official, "--rebase", status=1).out


def test_days_that_only_one_side_has(compare):
    assert "Only we have a level on 2024-03-01." in compare(RIGHT.drop(pd.Timestamp("2024-03-01"))).out
    assert "goes on to 2024-03-12, which is not compared" in compare(RIGHT, "--end", "2024-03-08").out
    with_weekends = RIGHT.asfreq("D", method="ffill")
    assert compare(with_weekends).out == AGREES
    with_weekends["2024-03-02"] += 1
    out = compare(with_weekends, status=1).out
    assert "parts from the official series on 2024-03-02" in out
    assert "Only the official series has a level on 2024-03-02" in out


def test_ambiguous_dates_are_refused_until_an_option_settles_them(compare):
    official = RIGHT["2024-03-04":"2024-03-08"].to_csv(date_format="%m/%d/%Y").encode()
    assert "day-first" in compare(official, status=2).err
    assert "on all 5 days" in compare(official, "--dates", "month-first").out


def test_one_of_several_series_can_be_chosen(compare):
    official = pd.DataFrame({"Price": RIGHT, "Total": RIGHT * 2})
    assert "Choose with --series" in compare(official, status=2).err
    assert compare(official, "--series", "price").out == AGREES


@pytest.mark.parametrize(
    ("official", "options", "cause"),
    [
        (b"", (), "the file is empty"),
        (b"date,level\n", (), "it has no levels"),
        (b"date,level\n2024-02-26,100\n2024-02-27,lots\n", (), "line 3"),
        (b"date,level\n2019-02-26,100\n", (), "with no day in common"),
        (RIGHT, ("--index", "X"), "has no index X; it has AVG4"),
        (RIGHT, ("--series", "X"), "has no series X"),
        (RIGHT, ("--out", "official.csv"), "would overwrite official.csv"),
    ],
)
def test_what_cannot_be_compared_is_refused(compare, official, options, cause):
    assert cause in compare(official, *options, status=2).err
