"""The list of corporate actions, and what each type must declare."""

from datetime import date

import pytest

from indexmill.errors import CalculationError
from indexmill.market.action_calendar import application_order
from indexmill.market.actions import ACTION_TYPES, Action, action_type
from indexmill.market.actions.families import CapitalChange, CashPayment

DAY = date(2024, 1, 3)

# The terms, and then the price and the shares that one share at 100 becomes.
THEORETICAL = {
    "acquisition": ({"price": 120}, 100, 1),
    "delisting": ({}, 100, 1),
    "nationalisation": ({}, 100, 1),
    "insolvency": ({"price": 1}, 100, 1),
    "dividend": ({"amount": 3}, 97, 1),
    "special_dividend": ({"amount": 20}, 80, 1),
    "return_of_capital": ({"amount": 20}, 80, 1),
    "takeover_bid": ({}, 100, 1),
    "suspension": ({}, 100, 1),
    "spin_off": ({"ratio": 0.5, "price": 24, "other": "S"}, 100 - 12, 1),
    "buyback": ({"ratio": 0.2, "price": 120}, (100 - 24) / 0.8, 0.8),
    "rights": ({"ratio": 0.25, "price": 60}, (100 + 15) / 1.25, 1.25),
    "stock_dividend": ({"ratio": 0.25}, 80, 1.25),
    "split": ({"ratio": 4}, 25, 4),
}


@pytest.mark.parametrize("name", ACTION_TYPES)
def test_every_type_gives_its_theoretical_price(name):
    terms, price, shares = THEORETICAL[name]
    after = action_type(name).theoretical_price(Action("A", name, DAY, **terms), 100, rate=1)
    assert after == pytest.approx((price, shares))


@pytest.mark.parametrize(("name", "offer"), [("rights", 100), ("rights", 101), ("buyback", 100), ("buyback", 99)])
def test_an_offer_that_does_not_pay_lapses(name, offer):
    action = Action("A", name, DAY, ratio=0.2, price=offer)
    assert action_type(name).theoretical_price(action, 100, rate=1) == (100, 1)


def test_the_committee_comes_first_and_splits_last():
    names = [
        "remove",
        "delisting",
        "insolvency",
        "dividend",
        "spin_off",
        "buyback",
        "rights",
        "stock_dividend",
        "split",
    ]
    actions = sorted((Action("A", name, DAY) for name in reversed(names)), key=application_order)
    assert [action.type for action in actions] == names


def test_an_unknown_type_is_refused():
    with pytest.raises(CalculationError, match="no corporate action of the type 'merger'"):
        application_order(Action("A", "merger", DAY, ratio=0.1, price=120))


def test_a_type_without_its_formula_cannot_be_listed():
    class NoFormula(CapitalChange):
        pass

    with pytest.raises(TypeError, match=r"payout.*shares_after"):
        NoFormula()


def test_a_payment_that_does_not_say_how_it_is_taxed_cannot_be_listed():
    class Unfinished(CashPayment):
        name, title, order = "interest", "Interest", 30

    with pytest.raises(TypeError, match="Unfinished does not set in_price_return, taxed"):
        Unfinished()
