"""Cash and changes of capital, under both formulas.

A starts at 100 and B at 50, each with half of an index at 100. The divisor formula then holds 5,000,000 A and
10,000,000 B over a divisor of 10,000,000. The standard formula holds 0.5 A and 1 B.
"""

import pytest
from pytest import approx

from indexmill.errors import CalculationError
from indexmill.feeds.tables.frames import read_frames
from tests.markets import VARIANTS, Invented, basket, calculated_as

EX = "2024-01-03"
both_formulas = pytest.mark.parametrize("formula", ["divisor", "standard"])
divisor_baskets = pytest.mark.parametrize("name", ["regional-banks", "bank-2", "euro-premia-long", "euro-premia-short"])


def pair(a, b=50):
    return Invented("2024-01-02", "2024-01-04").stock("A", a).stock("B", b).tax("US", 30)


@divisor_baskets
def test_the_level_is_market_value_over_the_divisor(name):
    outcome = pair([100, 104], [50, 49]).run(calculated_as(name))
    assert outcome.shares() == {"A": 5_000_000, "B": 10_000_000}
    assert outcome.composition().divisor == 1_000_000_000 / 100
    # (5,000,000 * 104 + 10,000,000 * 49) / 10,000,000
    assert outcome.level(EX) == "101.00"


def test_the_standard_level_is_the_sum_of_shares_times_prices():
    outcome = pair([70, 77], [30, 29]).run(calculated_as("big-banks", base_level=1000))
    # 500 / 70 and 500 / 30, to six places
    assert outcome.shares() == {"A": 7.142857, "B": 16.666667}
    # 7.142857 * 77 + 16.666667 * 29 = 1033.333332
    assert outcome.level(EX) == "1033.33"
    assert outcome.composition().divisor is None


@divisor_baskets
@pytest.mark.parametrize(
    ("kind", "reinvested"),
    [("dividend", {"PRICE": 0, "NET": 2.8, "GROSS": 4}), ("special_dividend", {"PRICE": 4, "NET": 2.8, "GROSS": 4})],
)
def test_cash_lowers_the_divisor(name, kind, reinvested):
    outcome = pair([100, 96]).action("A", kind, EX, amount=4).run(calculated_as(name, indices=VARIANTS))
    for symbol, cash in reinvested.items():
        divisor = 1e7 * (1e9 - 5e6 * cash) / 1e9
        assert outcome.composition(symbol=symbol).divisor == approx(divisor, abs=1e-6)
        assert outcome.shares(symbol=symbol) == {"A": 5e6, "B": 1e7}
        assert outcome.level(EX, symbol) == f"{980e6 / divisor:.2f}"


@pytest.mark.parametrize(
    ("kind", "shares"),
    [
        # 0.5 * 100 / (100 - 2.8) and 0.5 * 100 / (100 - 4)
        ("dividend", {"PRICE": 0.5, "NET": 0.514403, "GROSS": 0.520833}),
        ("special_dividend", {"PRICE": 0.520833, "NET": 0.514403, "GROSS": 0.520833}),
    ],
)
def test_cash_buys_more_of_the_payer_at_the_previous_close(kind, shares):
    """The stock falls by more than its dividend, and that does not change what is bought."""
    outcome = pair([100, 90]).action("A", kind, EX, amount=4).run(calculated_as("big-banks", indices=VARIANTS))
    for symbol, held in shares.items():
        assert outcome.shares(symbol=symbol) == {"A": held, "B": 1}
        assert outcome.level(EX, symbol) == f"{held * 90 + 50:.2f}"


def test_one_securitys_payments_are_added_together():
    market = pair([100, 90]).action("A", "dividend", EX, amount=4).action("A", "special_dividend", EX, amount=6)
    outcome = market.run(basket(formula="standard", indices=VARIANTS))
    shares = [outcome.shares(symbol=symbol)["A"] for symbol in ("PRICE", "NET", "GROSS")]
    assert shares == approx([50 / (100 - 6), 50 / (100 - 7), 50 / (100 - 10)])


@divisor_baskets
def test_rights_add_shares_and_raise_the_divisor_by_the_money_paid_in(name):
    # (100 + 1 * 60) / 2 = 80
    outcome = pair([100, 80, 88]).action("A", "rights", EX, ratio=1, price=60).run(calculated_as(name))
    assert outcome.shares()["A"] == 10_000_000
    assert outcome.composition().divisor == 1e7 * (1e9 + 5e6 * 60) / 1e9
    # (10,000,000 * 88 + 500,000,000) / 13,000,000 = 106.154
    assert outcome.levels() == ["100.00", "100.00", "106.15"]


def test_rights_follow_the_big_banks_formula():
    # One new share for four: BV = 4, and a right is worth (100 - 60) / (4 + 1) = 8.
    outcome = pair([100, 92]).action("A", "rights", EX, ratio=0.25, price=60).run(calculated_as("big-banks"))
    assert outcome.shares() == {"A": round(0.5 * 100 / (100 - 8), 6), "B": 1}
    assert outcome.level(EX) == "100.00"


@divisor_baskets
def test_a_buyback_takes_shares_and_lowers_the_divisor_by_the_money_paid_out(name):
    # (100 - 0.2 * 120) / 0.8 = 95
    outcome = pair([100, 95]).action("A", "buyback", EX, ratio=0.2, price=120).run(calculated_as(name))
    assert outcome.shares()["A"] == 4_000_000
    assert outcome.composition().divisor == approx(1e7 * (1e9 - 1e6 * 120) / 1e9)
    assert outcome.level(EX) == "100.00"


def test_a_buyback_follows_the_big_banks_formula():
    # One share in five: C = 5, and the right to tender is worth (120 - 100) / (5 - 1) = 5.
    outcome = pair([100, 95]).action("A", "buyback", EX, ratio=0.2, price=120).run(calculated_as("big-banks"))
    assert outcome.shares() == {"A": round(0.5 * 100 / (100 - 5), 6), "B": 1}
    assert outcome.level(EX) == "100.00"


@both_formulas
@pytest.mark.parametrize(("kind", "price"), [("rights", 100), ("rights", 101), ("buyback", 100), ("buyback", 99)])
def test_an_offer_that_nobody_would_take_changes_nothing(formula, kind, price):
    outcome = pair(100).action("A", kind, EX, ratio=0.5, price=price).run(basket(formula=formula))
    assert outcome.shares() == outcome.shares("2024-01-02")
    assert outcome.levels() == ["100.00"] * 3


@pytest.mark.parametrize("name", ["big-banks", "regional-banks", "bank-2", "euro-premia-long", "euro-premia-short"])
@pytest.mark.parametrize(
    ("kind", "ratio", "factor"), [("split", 4, 4), ("split", 0.1, 0.1), ("stock_dividend", 0.25, 1.25)]
)
def test_splits_and_stock_dividends_change_only_the_shares(name, kind, ratio, factor):
    outcome = pair([100, 100 / factor]).action("A", kind, EX, ratio=ratio).run(calculated_as(name))
    assert outcome.shares()["A"] == approx(outcome.shares("2024-01-02")["A"] * factor)
    assert outcome.composition().divisor == outcome.composition("2024-01-02").divisor
    assert outcome.levels() == ["100.00"] * 3


@both_formulas
def test_a_dividend_is_paid_on_the_shares_before_a_split_of_the_same_day(formula):
    market = pair([100, 49]).action("A", "split", EX, ratio=2).action("A", "dividend", EX, amount=2)
    assert market.run(basket(formula=formula)).levels() == ["100.00"] * 3


@both_formulas
def test_two_members_split_on_one_day(formula):
    market = pair([100, 50], [50, 10]).action("A", "split", EX, ratio=2).action("B", "split", EX, ratio=5)
    assert market.run(basket(formula=formula)).levels() == ["100.00"] * 3


@both_formulas
def test_the_actions_of_one_day_are_applied_in_a_fixed_order(formula):
    """100, less 4 in cash, less 0.5 * 12 spun off, is 90. The buyback gives (90 - 0.2 * 110) / 0.8 = 85, the rights
    (85 + 0.25 * 60) / 1.25 = 80, the stock dividend (85 + 0.25 * 60) / (1.25 + 0.75) = 50, and the split 25."""
    market = pair([100, 25]).stock("S", [None, 12])
    market.action("A", "split", EX, ratio=2).action("A", "stock_dividend", EX, ratio=0.75)
    market.action("A", "rights", EX, ratio=0.25, price=60).action("A", "buyback", EX, ratio=0.2, price=110)
    market.action("A", "spin_off", EX, ratio=0.5, price=12, other="S").action("A", "dividend", EX, amount=4)
    outcome = market.run(basket(formula=formula))
    prices = [entry.price_after for entry in outcome.journal() if entry.security == "A"]
    assert prices == approx([96, 90, 85, 80, 50, 25])
    assert outcome.levels() == ["100.00"] * 3


def test_rights_are_judged_against_the_price_after_that_days_dividend():
    market = pair([100, 94]).action("A", "dividend", EX, amount=6).action("A", "rights", EX, ratio=1, price=95)
    assert market.run(basket()).shares()["A"] == 5e6


def test_the_divisor_changes_once_for_an_ex_date_and_is_rounded():
    market = pair([100, 103], [50, 51]).action("A", "dividend", "2024-01-04", amount=1)
    outcome = market.action("B", "dividend", "2024-01-04", amount=2).run(calculated_as("regional-banks"))
    # 10,000,000 * (1,025,000,000 - 5,000,000 - 20,000,000) / 1,025,000,000 = 9,756,097.560975609...
    assert [(each.divisor_before, each.divisor_after) for each in outcome.journal()] == [(1e7, 9_756_097.560976)] * 2


@both_formulas
def test_ex_dates_that_are_no_business_days_are_applied_in_turn_before_the_next(formula):
    """Saturday's split comes before Sunday's dividend, though within one day it would come after."""
    market = Invented("2024-01-05", "2024-01-08").stock("A", [100, 48]).stock("B", 50)
    market.action("A", "split", "2024-01-06", ratio=2).action("A", "dividend", "2024-01-07", amount=2)
    assert market.run(basket(formula=formula)).levels() == ["100.00", "100.00"]


@both_formulas
@pytest.mark.parametrize(
    ("kind", "terms", "price"),
    [
        ("dividend", {"amount": 4}, 96),
        ("split", {"ratio": 2}, 50),
        ("stock_dividend", {"ratio": 0.25}, 80),
        ("rights", {"ratio": 1, "price": 60}, 80),
        ("buyback", {"ratio": 0.2, "price": 120}, 95),
    ],
)
def test_a_price_that_is_carried_over_an_action_is_the_theoretical_one(formula, kind, terms, price):
    outcome = pair([100, None]).action("A", kind, EX, **terms).run(basket(formula=formula))
    assert outcome.composition().prices.tolist() == approx([price, 50])
    assert outcome.levels() == ["100.00"] * 3


def test_whole_shares_are_rounded_each_time_that_they_change():
    market = Invented().stock("A", [4e7, 4e7 / 1.1, 4e7 / 1.21]).action("A", "stock_dividend", EX, ratio=0.1)
    outcome = market.action("A", "stock_dividend", "2024-01-04", ratio=0.1).run(calculated_as("regional-banks"))
    # 25 becomes 27.5, so 28, and then 30.8. Rounded once, it would be 30.25.
    assert [entry.shares_after for entry in outcome.journal()] == [28, 31]


@pytest.mark.parametrize(("first", "typed", "after"), [(100, "7:1", 700), (700, "1-for-7", 100)])
def test_ratios_as_people_type_them_are_exact(first, typed, after):
    market = Invented().stock("A", [1e9 / first, 1e9 / after])
    typed_in = Invented().action("A", "split", EX, ratio=typed).frames()
    market.action("A", "split", EX, ratio=read_frames(typed_in).frames["actions"]["ratio"].iloc[0])
    assert market.run(calculated_as("regional-banks")).shares() == {"A": after}


def test_an_action_on_the_start_day_is_already_in_the_price():
    market = pair(100).action("A", "split", "2024-01-02", ratio=2).action("B", "dividend", "2024-01-02", amount=5)
    assert market.run(basket()).levels() == ["100.00"] * 3


def test_a_cancelled_action_and_an_outsiders_action_have_no_effect():
    market = pair(100).stock("C", 10).action("A", "split", EX, ratio=2, status="cancelled")
    market.action("C", "dividend", EX, amount=1)
    outcome = market.run(basket(universe={"screens": [{"securities": ["A", "B"]}]}))
    assert (outcome.levels(), outcome.journal()) == (["100.00"] * 3, [])


@pytest.mark.parametrize(
    ("kind", "terms", "message"),
    [
        ("dividend", {"amount": 100}, "dividend of A on 2024-01-03 pays out 100 a share, but the price is only 100"),
        ("spin_off", {"ratio": 2, "price": 60, "other": "S"}, "spin off of A on 2024-01-03 pays out 120"),
        ("buyback", {"ratio": 0.9, "price": 120}, "buyback of A on 2024-01-03 pays out 108"),
        ("buyback", {"ratio": 1, "price": 120}, "takes the whole holding"),
        ("rights", {"ratio": 1}, "rights of A on 2024-01-03 has no price"),
    ],
)
def test_an_impossible_action_is_an_error_that_names_it(kind, terms, message):
    with pytest.raises(CalculationError, match=message):
        pair(100).action("A", kind, EX, **terms).run(basket())


@both_formulas
@pytest.mark.parametrize(
    ("kind", "close", "dividend", "offer"), [("buyback", 34.73, 0.49, 34.24), ("rights", 10.3, 0.1, 10.2)]
)
def test_an_offer_at_exactly_the_price_after_a_dividend_is_not_taken_up(formula, kind, close, dividend, offer):
    """In floating point the first difference is a hair below its offer, and the second a hair above."""
    market = pair([close, offer]).action("A", "dividend", EX, amount=dividend)
    (entry,) = market.action("A", kind, EX, ratio=0.25, price=offer).run(basket(formula=formula)).journal(kind)
    assert entry.shares_after == entry.shares_before
    assert "not worth taking up" in entry.detail


def test_payments_that_add_up_to_exactly_the_price_are_an_error():
    market = pair(0.8).action("A", "dividend", EX, amount=0.1).action("A", "special_dividend", EX, amount=0.7)
    with pytest.raises(CalculationError, match=r"pays out 0\.8 a share"):
        market.run(basket(formula="standard"))
