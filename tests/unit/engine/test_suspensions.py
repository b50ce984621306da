"""A suspended security is carried, is neither bought nor sold, and is written off in the end."""

import json

import pytest
from pytest import approx

from indexmill.engine.records import Ledger
from tests.markets import Invented, basket, calculated_as, day, on_dates, restored, stored

SELECTED, ADJUSTED = "2024-01-05", "2024-01-10"
REVIEW = on_dates((SELECTED, ADJUSTED))
TOP_3 = {"rank_by": "market_cap", "top": 3}


def halted(since="2024-01-08", closes=None, last="2024-01-12"):
    """A halves on the 3rd and is then suspended, at a fifth of an index of three. B doubles on the 9th."""
    market = Invented("2024-01-02", last).stock("A", closes or {"2024-01-02": 100, "2024-01-03": 50, since: None})
    return market.stock("B", 90).stock("C", 80).action("A", "suspension", since)


def test_the_price_is_carried_and_flagged_and_no_close_waits_for_it():
    market = halted()
    outcome = market.run(basket())
    assert outcome.level("2024-01-12") == "83.33"
    assert outcome.records()["2024-01-08"].flags == ("carried_price",)
    calculator = market.calculator(basket())
    for last in ("2024-01-05", "2024-01-10"):
        assert not calculator.needs(calculator.run(None, day(last), Ledger()))


@pytest.mark.parametrize("formula", ["divisor", "standard"])
@pytest.mark.parametrize("rebalancing", [{}, {"fixing": "selection"}, {"cost_percent": 1}, {"steps": 3}])
def test_a_rebalance_leaves_its_shares_and_the_others_share_the_rest(formula, rebalancing):
    market = halted().stock("D", {"2024-01-02": 10, "2024-01-03": 20})
    outcome = market.run(basket(schedule=REVIEW, formula=formula, rebalancing=rebalancing))
    assert outcome.shares()["A"] == outcome.shares("2024-01-02")["A"]
    # A is 12.5 of 112.5 points.
    assert outcome.weights() == approx({"A": 1 / 9} | dict.fromkeys("BCD", 8 / 27), rel=0.01 * len(rebalancing) or 1e-9)
    # The turnover is 2 * (4/9 - 8/27), which costs 1%.
    assert outcome.level("2024-01-12") == ("112.17" if "cost_percent" in rebalancing else "112.50")


@pytest.mark.parametrize("since", ["2024-01-04", "2024-01-08"], ids=["before the review", "after it"])
def test_a_suspended_member_takes_one_of_the_places(since):
    market = halted(since).stock("D", {"2024-01-02": 10, "2024-01-03": 60})
    outcome = market.run(basket(schedule=REVIEW, selection=TOP_3))
    assert outcome.weights() == approx({"A": 0.2, "B": 0.4, "C": 0.4})


@pytest.mark.parametrize(
    ("close", "weights"),
    [(75, {"A": 0.5, "B": 0.5 * 9 / 23, "C": 0.5 * 7 / 23}), (25 / 3, {"A": 0.1, "B": 0.3, "C": 0.3})],
)
def test_it_keeps_its_part_above_a_cap_and_the_others_stay_under_it(close, weights):
    """The review gives B the cap of 9/30, and the other three 7/30 each."""
    market = Invented("2024-01-02", "2024-01-12").stock("A", [25, 25, 25, 25, close, None])
    market.stock("B", 25).stock("C", 25).stock("D", 25).action("A", "suspension", "2024-01-09")
    market.listing("B", "2024-01-04", shares=9e6)
    weighting = {"method": "proportional", "measure": "market_cap", "cap": 0.3}
    assert market.run(basket(schedule=REVIEW, weighting=weighting)).weights() == approx(weights | {"D": weights["C"]})


@pytest.mark.parametrize(
    ("since", "removal", "members"),
    [("2024-01-04", "redistribute", "ABC"), ("2024-01-08", "redistribute", "BC"), ("2024-01-08", "replace", "ABC")],
)
def test_a_suspended_outsider_is_not_bought(since, removal, members):
    market = Invented("2024-01-02", "2024-01-12").stock("A", 70).stock("B", 90).stock("C", 80)
    market.stock("D", {"2024-01-02": 10, "2024-01-03": 200, since: None}).action("D", "suspension", since)
    outcome = market.run(basket(schedule=REVIEW, selection=TOP_3, corporate_actions={"removal": removal}))
    assert "".join(outcome.shares()) == members


def test_a_suspended_reserve_replaces_nobody():
    market = Invented().stock("A", 100).stock("B", 90).stock("C", [80, None]).stock("D", 70)
    market.action("C", "suspension", "2024-01-03").action("B", "delisting", "2024-01-05")
    assert list(market.run(calculated_as("big-banks", selection=TOP_3 | {"top": 2})).shares()) == ["A", "D"]


@pytest.mark.parametrize(
    ("close", "volume", "weight"), [(50, 0, 0.2), (50, None, 0.2), (50, 100, 1 / 3), (51, 0, 1 / 3)]
)
def test_an_unchanged_close_with_no_volume_does_not_end_it(close, volume, weight):
    market = halted().prices("A", {"2024-01-09": close}, volume)
    assert market.run(basket(schedule=REVIEW)).weights()["A"] == approx(weight)


def test_a_repeated_close_does_not_undo_a_split():
    market = halted().prices("A", {"2024-01-08": 50}, 0).action("A", "split", "2024-01-09", ratio=2)
    assert market.run(basket()).level("2024-01-12") == "83.33"


def test_the_committees_price_counts_and_does_not_end_it():
    outcome = halted().decision("price", "2024-01-09", security="A", price=25).run(basket(schedule=REVIEW))
    assert (outcome.level("2024-01-12"), outcome.weights()["A"]) == ("75.00", approx(1 / 9))


def test_it_is_written_off_on_its_60th_market_day_and_missing_prices_alone_never_are():
    market = halted(last="2024-04-30")
    sixtieth, next_day = market.days[market.days.index(day("2024-01-08")) + 59 :][:2]
    outcome = market.run(basket())
    assert (sixtieth, outcome.level("2024-04-02"), outcome.level(sixtieth)) == (day("2024-04-03"), "83.33", "66.67")
    assert [(each.day, each.security) for each in outcome.journal("delisting")] == [(next_day, "A")]
    assert [each.day for each in outcome.notices("written_off")] == [sixtieth]
    assert (outcome.levels()[-1], list(outcome.shares())) == ("66.67", ["B", "C"])
    market.rows["actions"].clear()
    assert market.run(basket()).levels()[-1] == "83.33"


@pytest.mark.parametrize("removal", ["redistribute", "replace", "freeze"])
@pytest.mark.parametrize("days", [2, 3], ids=["before the adjustment day", "on it"])
def test_one_that_is_written_off_is_not_bought_again(days, removal):
    actions = {"write_off_days": days, "removal": removal}
    outcome = halted().run(basket(schedule=REVIEW, selection=TOP_3, corporate_actions=actions))
    assert (outcome.levels()[-1], outcome.weights()) == ("66.67", approx({"B": 0.5, "C": 0.5}))


def test_a_member_without_a_recent_close_or_a_measure_keeps_its_place():
    market = Invented("2023-12-01", "2024-02-09")
    for name in "ABC":
        closes = [100 + at % 2 for at in range(len(market.days))]
        market.stock(name, [*closes[:25], None] if name == "A" else closes)
    market.action("A", "suspension", market.days[25])
    outcome = market.run(
        basket(
            start="2024-01-02",
            schedule=on_dates("2024-02-08"),
            measures={"swings": {"type": "volatility", "days": 5}},
            weighting={"method": "inverse", "measure": "swings"},
        )
    )
    assert outcome.shares()["A"] == outcome.shares("2024-01-02")["A"]


def test_only_an_index_with_a_suspension_stores_one():
    state = halted().run(basket()).state
    assert restored(state).held.suspended == {"A": day("2024-01-08")}
    plain = json.loads(stored(halted().run(basket(schedule=REVIEW), end=SELECTED).state))
    assert "suspended" not in plain["holdings"]
    assert "changed_members" not in plain["pending"][0]
