"""Several actions on one ex-date: issues that add up, and chains in which one action feeds another."""

from itertools import permutations

import pytest
from pytest import approx

from indexmill.feeds.quality.closes import Closes
from indexmill.feeds.quality.moves import expected_moves
from indexmill.feeds.tables.frames import read_frames
from tests.markets import VARIANTS, Invented, basket, on_dates

EX = "2024-01-04"
FORMULAS = pytest.mark.parametrize("formula", ["divisor", "standard"])


def issuing(closes):
    """A share at 20 becomes (20 - 0.5 + 0.3 * 10) / (1 + 0.5 + 0.3) = 12.5."""
    market = Invented("2024-01-02", "2024-01-09").stock("A", closes).stock("B", 36)
    market.action("A", "dividend", EX, amount=0.5).action("A", "stock_dividend", EX, ratio=0.5)
    return market.action("A", "rights", EX, ratio=0.3, price=10)


@FORMULAS
def test_rights_and_stock_dividends_are_each_per_share_held_before_and_a_split_follows(formula):
    assert set(issuing([20, 20, 12.5]).run(basket(formula=formula)).levels()) == {"100.00"}
    outcome = issuing([20, 20, 6.25]).action("A", "split", EX, ratio=2).run(basket(formula=formula))
    assert set(outcome.levels()) == {"100.00"}


@pytest.mark.parametrize("ids", ["xy", "yx"])
def test_two_rights_issues_are_each_judged_against_the_price_before_both(ids):
    market = Invented().stock("A", [20, 20, (20 + 2 + 15) / 3]).action("A", "rights", EX, ratio=1, price=2, id=ids[0])
    outcome = market.action("A", "rights", EX, ratio=1, price=15, id=ids[1]).run(basket())
    assert (outcome.levels()[-1], outcome.shares()["A"]) == ("100.00", approx(3 * outcome.shares("2024-01-02")["A"]))


def test_fixed_shares_share_counts_carried_prices_and_the_checks_add_them_up_too():
    market = issuing([20, 20, None])
    fixed = market.run(basket(schedule=on_dates(("2024-01-03", "2024-01-05")), rebalancing={"fixing": "selection"}))
    assert fixed.shares()["A"] == approx(1.8 * fixed.shares("2024-01-02")["A"])
    later = market.run(basket(start="2024-01-08", selection={"rank_by": "market_cap"}))
    assert later.scores("market_cap")["A"] == approx(1.8e6 * 12.5)
    frames = read_frames(market.frames()).frames
    assert expected_moves(frames, Closes(frames["prices"]))["after"].iloc[-1] == approx(12.5)


@FORMULAS
@pytest.mark.parametrize("names", list(permutations("XYZ")), ids="".join)
@pytest.mark.parametrize("prices", [(40, 10), (None, 10), (40, None), (None, None)], ids=str)
def test_a_chain_of_spin_offs_keeps_the_level(formula, names, prices):
    parent, child, grandchild = names
    for parent_closes in ([100, 100, 60], [100, 100, None]):
        market = Invented().stock(parent, parent_closes).stock(child, {EX: 30}).stock(grandchild, {EX: 10})
        market.action(parent, "spin_off", EX, ratio=1, price=prices[0], other=child)
        market.action(child, "spin_off", EX, ratio=1, price=prices[1], other=grandchild)
        assert set(market.run(basket(formula=formula)).levels()) == {"100.00"}


@pytest.mark.parametrize("names", list(permutations("XYZ")), ids="".join)
def test_a_chain_of_mergers_ends_in_the_last_acquirer(names):
    first, second, last = names
    market = Invented().stock(first, 100).stock(second, 100).stock(last, 100).stock("OTHER", 100)
    market.action(first, "acquisition", EX, ratio=1, other=second).action(
        second, "acquisition", EX, ratio=1, other=last
    )
    assert market.run(basket()).weights() == approx({last: 0.75, "OTHER": 0.25})


@FORMULAS
@pytest.mark.parametrize(("price", "close", "level"), [(40, 60, "105.00"), (None, 55, "100.00")])
def test_a_line_that_is_spun_off_and_sold_on_one_day_leaves_at_the_price_of_the_sale(formula, price, close, level):
    market = Invented().stock("Z", [100, 100, close]).action("Z", "spin_off", EX, ratio=1, price=price, other="S")
    outcome = market.action("S", "acquisition", EX, price=45).run(basket(formula=formula))
    assert (outcome.levels()[-1], list(outcome.shares())) == (level, ["Z"])


def test_a_new_line_gets_its_own_dividend_of_that_day():
    market = Invented().stock("Z", [100, 100, 60]).stock("S", {EX: 30}).action("S", "dividend", EX, amount=10)
    assert market.action("Z", "spin_off", EX, ratio=1, price=40, other="S").run(basket()).levels()[-1] == "100.00"


@FORMULAS
def test_a_return_of_capital_is_reinvested_untaxed_in_every_variant(formula):
    market = Invented().stock("A", [100, 100, 80]).tax("US", 30).action("A", "return_of_capital", EX, amount=20)
    outcome = market.run(basket(indices=VARIANTS, formula=formula))
    assert [outcome.level(EX, each["symbol"]) for each in VARIANTS] == ["100.00"] * 3
