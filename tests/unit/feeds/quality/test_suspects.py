from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from indexmill.definition.operations import Thresholds
from indexmill.feeds.files.limits import ReadLimits
from indexmill.feeds.quality.suspects import find_suspects
from indexmill.feeds.quality.suspects.stale import find_stale
from indexmill.market.tables import conform
from tests.unit.feeds.examples import read

HEADERS = {
    "actions": "security,type,ex_date,amount,ratio,price,other,id,status",
    "securities": "date,security,currency",
    "fx": "date,base,quote,spot,forward_1m",
    "rates": "date,name,percent",
    "levels": "date,index,level",
    "decisions": "date,type,index,security,action,price,treat_as,who,when,why",
}


def day(number):
    return date(2024, 1, 1) + timedelta(number - 1)


def market(closes=(), other=(), **tables):
    """Closes of A, and of B, from the first of January; then rows of other tables."""
    frames = {table: read(f"{table}.csv", f"{HEADERS[table]}\n{rows}\n") for table, rows in tables.items()}
    rows = [f"{day(n)},{name},{close}" for name, own in (("A", closes), ("B", other)) for n, close in enumerate(own, 1)]
    if rows:
        frames["prices"] = read("prices.csv", "\n".join(["date,security,close", *reversed(rows), ""]))
    assert not any(reading.problems for reading in frames.values())
    return {table: reading.rows for table, reading in frames.items()}


def found(frames, *thresholds, **window):
    return [(suspect.kind, suspect.day.day) for suspect in find_suspects(frames, *thresholds, **window)]


@pytest.mark.parametrize(("close", "suspect"), [(140, False), (140.1, True), (60, False), (59.9, True)])
def test_a_move_of_over_forty_percent_is_suspect(close, suspect):
    assert found(market([100, close], [1000, 1000])) == [("move", 2)] * suspect


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [0, 1, 4, 5, 2, 3], [0, 2, 4, 1, 3, 5], [1, 0, 2, 3, 5, 4]])
def test_the_order_of_the_rows_makes_no_difference(order):
    rows = market([100, 150, 120], [110, 110, 110])["prices"].sort_values(["date", "security"])
    assert found({"prices": rows.iloc[order]}) == [("move", 2)]


def test_the_threshold_is_a_setting_but_a_hundredfold_jump_is_always_suspect():
    assert found(market([100, 111]), Thresholds(move=0.1)) == [("move", 2)]
    assert found(market([100, 30, 0.3]), Thresholds(move=500)) == [("hundredfold", 3)]


@pytest.mark.parametrize(
    ("close", "actions"),
    [
        (50, "A,split,2024-01-02,,2"),
        (700, "A,split,2024-01-02,,1-for-7"),
        (50, "A,stock_dividend,2024-01-02,,1"),
        (45, "A,special_dividend,2024-01-02,55"),
        (49, "A,dividend,2024-01-02,2\nA,split,2024-01-02,,2"),
        (40, "A,rights,2024-01-02,,2,10"),  # (100 + 2 * 10) / 3
        (100, "A,rights,2024-01-02,,2,200"),
        (50, "A,buyback,2024-01-02,,0.5,150"),  # (100 - 0.5 * 150) / 0.5
        (40, "A,spin_off,2024-01-02,,2,30,C"),
        (40, "A,spin_off,2024-01-02,,2,,B"),
        (10, "A,spin_off,2024-01-02,,2,,C"),
        (5, "A,insolvency,2024-01-02"),
        (100, "A,split,2024-01-02,,2,,,,cancelled"),
        (100, "A,split,2023-06-01,,2\nA,split,2024-06-01,,2\nZ,split,2024-01-02,,2"),
    ],
)
def test_a_move_that_an_action_explains_is_not_suspect(close, actions):
    assert found(market([100, close], [30, 30], actions=actions)) == []


def test_an_action_on_a_day_without_a_close_explains_the_next_one():
    assert found(market([100, "", "", 25], actions="A,split,2024-01-02,,2\nA,split,2024-01-03,,2,,,S2")) == [
        ("repeated_action", 2)
    ]


@pytest.mark.parametrize(
    ("closes", "actions", "cause"),
    [
        ([100, 200], "A,split,2024-01-02,,2", "ratio is probably upside down"),
        ([100, 50, 50], "A,split,2024-01-03,,2", "fits its split dated 2024-01-03"),
        ([100, 1000, 101], "B,delisting,2024-01-02", "goes back at the next close"),
        ([100, 100], "A,split,2024-01-02,,1.25", "should take it to about 80"),
        ([100, 99], "A,dividend,2024-01-02,15", "should take it to about 85"),
    ],
)
def test_the_likely_cause_is_named(closes, actions, cause):
    assert cause in find_suspects(market(closes, actions=actions))[0].problem.cause


def test_a_change_of_currency_explains_a_hundredfold_jump():
    assert found(market([609.6, 5.854], securities="2024-01-01,A,GBX\n2024-01-02,A,GBP")) == []


def test_a_live_day_is_judged_alone():
    frames = market([100, 200, 400, 800])
    assert found(frames, first=day(3), last=day(3)) == [("move", 3)]


def test_a_history_lists_its_largest_moves_and_a_live_day_all():
    limits = ReadLimits(listed=1)
    frames = market([100, 200], [100, 300])
    (largest,) = find_suspects(frames, limits=limits)
    assert (largest.subject, "1 smaller moves" in largest.problem.cause) == ("B", True)
    assert len(find_suspects(frames, first=day(2), limits=limits)) == 2


@pytest.mark.parametrize(
    ("decision", "days"),
    [
        ("approve,,A,,,", [3]),
        ("refuse,,A,,,", []),
        ("price,,A,,101,", []),
        ("refuse,mine,A,,,", []),
        ("refuse,theirs,A,,,", [2, 3]),
        ("approve,,A,split,,", [2, 3]),
    ],
)
def test_a_decision_settles_a_close_and_what_the_next_is_compared_with(decision, days):
    frames = market([100, 10, 102], decisions=f"2024-01-02,{decision},committee,today,checked")
    assert [number for _, number in found(frames, indices={"mine"})] == days


@pytest.mark.parametrize("decision", ["refuse,,A,split,,", "treatment,,A,split,,ignore"])
def test_an_action_that_is_ruled_out_is_not_expected_to_move_the_price(decision):
    rows = f"2024-01-02,{decision},committee,today,checked"
    assert found(market([100, 100], actions="A,split,2024-01-02,,2", decisions=rows)) == []


@pytest.mark.parametrize(
    ("second", "days"),
    [("2024-01-12,1", [2, 12]), ("2024-01-13,1", []), ("2024-01-12,1.5", []), ("2024-01-12,1,,,,D2", [2])],
)
def test_an_action_without_an_id_that_repeats_another_within_ten_days(second, days):
    assert found(market(actions=f"A,dividend,2024-01-02,1\nA,dividend,{second}")) == [
        ("repeated_action", n) for n in days
    ]


def test_a_dividend_above_the_price_holds_a_live_day():
    (suspect,) = find_suspects(market([10, 10], actions="A,dividend,2024-01-02,25"), first=day(2))
    assert (suspect.kind, suspect.table, suspect.action, suspect.holds) == (
        "impossible_payout",
        "actions",
        "dividend",
        True,
    )


@pytest.mark.parametrize(
    ("second", "kind"),
    [
        ("EUR,USD,0.91,", "upside_down"),
        ("USD,EUR,1.1,", "upside_down"),
        ("EUR,USD,1.4,", "move"),
        ("EUR,USD,1.1,12.5", "forward"),
        ("EUR,USD,1.04,0.96", "forward"),
        ("USD,EUR,0.91,0.909", None),
        ("EUR,USD,1.04,", None),
    ],
)
def test_fx(second, kind):
    assert found(market(fx=f"2024-01-01,EUR,USD,1.1,\n2024-01-02,{second}")) == ([(kind, 2)] if kind else [])


def test_a_pair_that_is_upside_down_throughout():
    assert found(market(fx="2024-01-01,USD,CAD,0.75,\n2024-01-02,USD,CAD,0.751,")) == [("upside_down", 1)]
    assert found(market(fx="2024-01-01,CAD,USD,0.75,")) == []


@pytest.mark.parametrize(
    ("rates", "expected"),
    [((3.9, 0.039), [("fraction", 2)]), ((0.039, 0.0391), [("fraction", 1)]), ((0.3, 0.1, 0.001, 0, -0.002), [])],
)
def test_a_rate_given_as_a_fraction(rates, expected):
    assert found(market(rates="\n".join(f"{day(n)},E3M,{rate}" for n, rate in enumerate(rates, 1)))) == expected


@pytest.mark.parametrize(("week", "month", "expected"), [(0.12, 0.19, []), (0.039, 3.9, [("fraction", 1)])])
def test_a_low_rate_is_no_fraction_beside_one_nearly_as_low(week, month, expected):
    assert found(market(rates=f"2024-01-01,1W,{week}\n2024-01-01,1M,{month}")) == expected


def test_an_outside_level_that_jumps():
    assert found(market(levels="2024-01-01,X,100\n2024-01-02,X,1000")) == [("move", 2)]


def dividend_history(adjusted, securities, seed):
    """Ten years with a daily noise of 1.5%, and a dividend of 0.8% every quarter."""
    ex_days = np.arange(30, 2520, 63)
    returns = np.random.default_rng(seed).normal(0, 0.015, (2520, securities))
    returns[ex_days] += 0 if adjusted else np.log(1 - 0.008)
    closes = (100 * np.exp(returns.cumsum(axis=0))).round(2)
    days, names = pd.bdate_range("2010-01-04", periods=2520), [f"S{number}" for number in range(securities)]
    prices = pd.DataFrame({"date": days.repeat(securities), "security": names * 2520, "close": closes.ravel()})
    paid = {"ex_date": days[ex_days].repeat(securities), "amount": (closes[ex_days - 1] * 0.008).ravel()}
    actions = pd.DataFrame({"security": names * len(ex_days), "type": "dividend", **paid})
    return {"prices": conform("prices", prices), "actions": conform("actions", actions)}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("adjusted", [False, True])
def test_closes_that_already_allow_for_their_dividends(adjusted, seed):
    assert [each.kind for each in find_suspects(dividend_history(adjusted, 8, seed))] == ["adjusted"] * adjusted


def test_stale_prices_are_flagged_and_never_held():
    frames = market([1, "", "", "", "", 1.1, *[1.2] * 10], [5, 5.1, 5.2, 5.3, 5.4])
    stale = list(find_stale(frames, Thresholds()))
    assert [each.problem.cause for each in stale] == [
        "A has no close for 4 days after 2024-01-01",
        "A stays at 1.2 for 9 more closes after 2024-01-07",
        "B has no more closes, and no action removes it, after 2024-01-05",
    ]
    assert not any(each.holds for each in stale)
    assert find_suspects(frames) == []


@pytest.mark.parametrize(
    ("last", "amount", "between", "suspect"),
    [
        (0.5, 2.6, "", True),
        (0.5, 2.5, "", False),
        (0.1, 2, "", False),
        (0.1, 2.1, "", True),
        # Ten shares have become one, so 0.5 then is 5 now.
        (0.5, 5, "A,split,2023-11-01,,0.1,,,,\n", False),
        # One share has become ten, so 3 then is 0.3 now.
        (3, 3, "A,split,2023-11-01,,10,,,,\n", True),
        (1, 3, "A,stock_dividend,2023-11-01,,1,,,,\n", True),
    ],
)
def test_a_dividend_over_five_times_the_last_and_two_percent_of_the_price(last, amount, between, suspect):
    actions = f"A,dividend,2023-10-02,{last},,,,,\n{between}A,dividend,2024-01-02,{amount},,,,,"
    assert found(market([100, 99], actions=actions), first=day(2)) == [("outsized_dividend", 2)] * suspect


@pytest.mark.parametrize(("last", "suspect"), [("0.5,GBP", False), ("0.6,USD", False), ("0.5,GBX", True)])
def test_dividends_are_compared_in_one_currency(last, suspect):
    frames = market([1000, 950], securities="2023-01-02,A,GBX", fx="2024-01-01,GBP,USD,1.25,")
    rows = f"security,type,ex_date,amount,currency\nA,dividend,2023-10-02,{last}\nA,dividend,2024-01-02,50,\n"
    assert found(frames | {"actions": read("actions.csv", rows).rows}) == [("outsized_dividend", 2)] * suspect


@pytest.mark.parametrize(
    ("close", "other", "action", "kinds"),
    [
        (80.5, 101, "", ["split_like"]),
        (67, 101, "", ["split_like"]),
        (76.8, 96, "", ["split_like"]),
        (86, 101, "", []),
        (80, 85, "", []),
        (80, 101, "A,split,2024-01-02,,1.25,,,,", []),
        (50, 101, "", ["move"]),
    ],
)
def test_a_lone_move_close_to_a_split_ratio(close, other, action, kinds):
    frames = market([100, close], [100, other], **({"actions": action} if action else {}))
    assert found(frames, split_like=True) == [(kind, 2) for kind in kinds]
