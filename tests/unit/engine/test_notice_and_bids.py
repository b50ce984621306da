"""Removals that wait for their notice, and takeover bids."""

import pytest
from pytest import approx

from indexmill.engine.records import Ledger
from tests.markets import Invented, basket, calculated_as, day, on_dates

NOTICE = basket(corporate_actions={"notice_days": 2})


def pair(closes, last="2024-01-12"):
    return Invented("2024-01-02", last).stock("A", closes).stock("B", 100)


def left_on(outcome):
    return [str(entry.day) for entry in outcome.journal() if entry.security == "A" and entry.shares_after == 0]


@pytest.mark.parametrize("kind", ["acquisition", "delisting", "nationalisation"])
@pytest.mark.parametrize(
    ("announced", "left"),
    [
        (None, "2024-01-04"),
        ("2024-01-02", "2024-01-04"),
        ("2024-01-03", "2024-01-05"),
        ("2024-01-04", "2024-01-08"),
        ("2024-01-06", "2024-01-09"),
    ],
)
def test_a_removal_waits_for_the_second_trading_day_after_it_is_announced(kind, announced, left):
    market = pair([100, 100, None]).action("A", kind, "2024-01-04", announced=announced)
    assert left_on(market.run(NOTICE)) == [left]
    assert left_on(market.run(basket())) == ["2024-01-04"]


def test_a_shortened_session_is_no_day_of_notice():
    market = Invented("2024-07-01", "2024-07-10").stock("A", 100).stock("B", 100)
    market.action("A", "delisting", "2024-07-02", announced="2024-07-02")
    assert left_on(market.run(NOTICE)) == ["2024-07-08"]


def test_it_leaves_at_its_last_price_before_then_and_other_actions_keep_their_ex_dates():
    market = pair([100, 100, 80, 60, 10]).action("A", "delisting", "2024-01-04", announced="2024-01-04")
    outcome = market.action("B", "dividend", "2024-01-11", amount=50, announced="2024-01-11").run(NOTICE)
    assert outcome.levels() == ["100.00", "100.00", "90.00", *["80.00"] * 4, "160.00", "160.00"]


def test_an_insolvent_member_follows_its_quotes_through_the_notice():
    market = pair([100, 100, None, 70, 10]).action("A", "insolvency", "2024-01-04", announced="2024-01-04")
    outcome = market.run(NOTICE)
    assert (outcome.levels()[2:5], left_on(outcome)) == (["50.00", "85.00", "85.00"], ["2024-01-08"])


def test_no_close_waits_for_a_member_that_is_gone_and_vendors_hear_the_day_that_counts():
    calculator = (
        pair([100, 100, None]).action("A", "delisting", "2024-01-04", announced="2024-01-04").calculator(NOTICE)
    )
    state = calculator.run(None, day("2024-01-04"), Ledger())
    (coming,) = calculator.upcoming(state, day("2024-02-01"))
    assert (coming.action.ex_date, coming.action.key) == (day("2024-01-08"), "A/delisting/2024-01-04")
    assert not calculator.needs(state)


def test_a_payment_in_stock_follows_a_split_of_the_acquirer_during_the_notice():
    market = Invented("2024-01-02", "2024-01-09").stock("A", [100, 100, None]).stock("B", [100, 100, 100, 50])
    market.stock("C", 100).action("A", "acquisition", "2024-01-04", ratio=1, other="B", announced="2024-01-04")
    assert market.action("B", "split", "2024-01-05", ratio=2).run(NOTICE).weights() == approx({"B": 2 / 3, "C": 1 / 3})


def test_notice_can_come_in_by_amendment():
    amendment = {"effective": "2024-01-05", "changes": {"corporate_actions": {"notice_days": 2}}}
    for ex_date, left in (("2024-01-04", "2024-01-04"), ("2024-01-05", "2024-01-09")):
        market = pair(100).action("A", "delisting", ex_date, announced=ex_date)
        assert left_on(market.run(basket(amendments=[amendment]))) == [left]


def test_a_bid_is_only_put_to_the_committee():
    outcome = pair([100, 100, 120]).action("A", "takeover_bid", "2024-01-04").run(calculated_as("regional-banks"))
    assert (outcome.levels()[-1], list(outcome.shares())) == ("110.00", ["A", "B"])
    assert [(str(each.day), each.security) for each in outcome.notices("takeover_bid")] == [("2024-01-04", "A")]


@pytest.mark.parametrize("selected", ["2024-01-03", "2024-01-05"], ids=["after the review", "before it"])
def test_euro_premia_freezes_the_member_until_the_next_adjustment_takes_it_out(selected):
    schedule = on_dates((selected, "2024-01-08"), "2024-01-11")
    definition = calculated_as("euro-premia-short", schedule=schedule, rebalancing={})
    outcome = pair([100, 100, 120]).action("A", "takeover_bid", "2024-01-04").run(definition)
    assert set(outcome.levels()) == {"100.00"}
    assert (list(outcome.shares("2024-01-08")), list(outcome.shares("2024-01-11"))) == (["B"], ["A", "B"])
    assert outcome.notices("takeover_bid") == []
