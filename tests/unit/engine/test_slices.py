"""However a run is cut up, every bit of the result is the same. The five guidelines, on the invented sample."""

from datetime import date, timedelta
from functools import cache

import pytest

from indexmill.authoring.loading import load_family
from indexmill.engine.calculator import Calculator
from indexmill.engine.records import Ledger
from indexmill.market.source import FrameSource
from indexmill.market.view import Market
from indexmill.research.backtest import backtest
from indexmill.sample import DEMO_END, generate
from tests.markets import known_by, restored, stored

START = date(2023, 6, 16)
every_guideline = pytest.mark.parametrize(
    "name", ["big-banks", "regional-banks", "bank-2", "bank-hedged", "euro-premia"]
)
sample = cache(generate)


@cache
def whole(name):
    return backtest(load_family(name).rebased(START), FrameSource(sample()))


def calculators(name):
    """For each definition of the family, on a market that has calculated nothing yet."""
    published = {(level.symbol, level.day): level for level in whole(name).levels}
    market = Market(FrameSource(sample()))
    return [Calculator(each, market, lambda *key: published.get(key)) for each in whole(name).family.definitions]


def assert_same(result, identifier, state, ledger):
    assert ledger.levels == result.ledgers[identifier].levels
    assert (stored(state), stored(ledger)) == (stored(result.states[identifier]), stored(result.ledgers[identifier]))


@every_guideline
def test_the_sample_has_rebalances_and_actions_to_cut_through(name):
    events = {entry.event for ledger in whole(name).ledgers.values() for entry in ledger.journal}
    assert {"rebalance", "dividend"} <= events


@every_guideline
@pytest.mark.parametrize("days", [1, 7])
def test_slices_give_the_state_and_the_ledger_of_one_run(name, days):
    for calculator in calculators(name):
        state, ledger, until = None, Ledger(), START
        while until < DEMO_END:
            until = min(until + timedelta(days), DEMO_END)
            state = calculator.run(state, until, ledger)
        assert_same(whole(name), calculator.definition.id, state, ledger)


@every_guideline
def test_single_steps_through_json_give_the_state_and_the_ledger_of_one_run(name):
    for calculator in calculators(name):
        ledger = Ledger()
        state = calculator.start(ledger)
        while calculator.due(state := restored(state)).day <= DEMO_END:
            state = calculator.step(state, ledger)
        assert_same(whole(name), calculator.definition.id, state, restored(ledger))


@every_guideline
def test_later_data_changes_nothing(name):
    """On that day most of the baskets have a review that waits for its adjustment."""
    last, family = date(2024, 3, 11), whole(name).family
    cut, full = (backtest(family, FrameSource(frames), last) for frames in (known_by(sample(), last), sample()))
    for identifier, state in cut.states.items():
        assert_same(full, identifier, state, cut.ledgers[identifier])
