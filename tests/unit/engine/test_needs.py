"""What a live index asks the engine between its steps."""

from datetime import date

import pytest

from indexmill.engine.records import Ledger, MissingInputs
from tests.markets import Invented, basket, on_dates, overlay


def at(market, rules, day="2024-01-02"):
    calculator = market.calculator(rules)
    return calculator, calculator.run(None, date.fromisoformat(day), Ledger())


def test_a_close_needs_its_members_prices_and_rates():
    market = Invented().stock("A", 100).stock("B", [100, None]).stock("C", 100, currency="GBX", exchange="XLON")
    calculator, state = at(market.fx("GBP/USD", [1.25, None]), basket())
    assert calculator.needs(state) == MissingInputs(prices=("B",), fx=("GBP/USD",))


def test_a_close_does_not_wait_for_an_exchange_that_is_shut():
    market = Invented("2024-05-03", "2024-05-07").stock("A", 100).stock("L", [100, None, 100], exchange="XLON")
    calculator, state = at(market, basket(), "2024-05-03")
    assert calculator.needs(state) == MissingInputs()


def test_a_holiday_needs_only_the_clock():
    market = Invented("2024-01-12", "2024-01-16").stock("A", 100)
    calculator, state = at(market, basket(calendar="weekdays", market_days="XNYS"), "2024-01-12")
    assert calculator.needs(state) == MissingInputs(holiday=True)


def test_an_adjustment_day_needs_the_newcomers_prices():
    market = Invented().stock("A", 100).stock("N", [None, 50, None, 50])
    calculator, state = at(market, basket(schedule=on_dates(("2024-01-03", "2024-01-04"))), "2024-01-03")
    assert calculator.watched(state) == {"A", "N"}
    assert calculator.needs(state).prices == ("N",)
    assert calculator.next_review(state) == (date(2024, 1, 3), date(2024, 1, 4))
    assert calculator.proforma(state)[0].composition.weights == pytest.approx([0.5, 0.5])


def test_a_member_that_leaves_before_the_open_is_not_needed():
    market = Invented().stock("A", 100).stock("B", [100, None]).action("B", "delisting", "2024-01-03")
    calculator, state = at(market, basket())
    assert not calculator.needs(state)


def test_a_hedge_needs_its_underlying_and_its_forward():
    market = Invented("2024-01-02", "2024-01-04").outside("U", [100, 100, None]).fx("USD/CAD", 1.25, [1.25, 1.25, None])
    rules = overlay("fx_hedge", currency="CAD", start="2024-01-03", underlying={"index": "U"}, currencies={"USD": 1})
    calculator, state = at(market, rules, "2024-01-03")
    assert calculator.needs(state) == MissingInputs(fx=("USD/CAD",), levels=("U",))


def test_a_coming_action_shows_its_effect_and_changes_nothing():
    market = Invented().stock("A", 100).stock("B", 100).action("A", "dividend", "2024-01-05", amount=4)
    calculator, state = at(market, basket())
    [(action, [effect])] = calculator.upcoming(state, date(2024, 1, 31))
    assert (action.type, effect.price_before, effect.price_after) == ("dividend", 100, 96)
    assert effect.divisor_after / effect.divisor_before == pytest.approx(0.98)
    assert list(state.held.prices) == [100, 100]


def test_an_indicative_level_starts_from_the_open():
    market = Invented().stock("A", 100).stock("B", 100).action("A", "split", "2024-01-03", ratio=2)
    calculator, state = at(market, basket())
    assert calculator.opening(state).prices == {"A": 50, "B": 100}
    assert calculator.indicative(state, {}, {}, {})[0].published == "100.00"
    assert calculator.indicative(state, {"A": 55}, {}, {})[0].published == "105.00"


def test_an_indicative_hedge_stays_flat_when_only_the_spot_moves():
    market = Invented("2024-01-02", "2024-01-04").outside("U", [100, 100, None]).fx("USD/CAD", [1.25, 1.25, None], 1.25)
    rules = overlay("fx_hedge", currency="CAD", start="2024-01-03", underlying={"index": "U"}, currencies={"USD": 1})
    calculator, state = at(market, rules, "2024-01-03")
    assert calculator.indicative(state, {}, {("USD", "CAD"): 1.275}, {"U": 102})[0].published == "100.00"
