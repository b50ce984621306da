"""Members that leave between reviews. A, B and C start with a third each of an index at 300."""

import pytest
from pytest import approx

from indexmill.errors import CalculationError
from tests.markets import Invented, calculated_as, on_dates

EX = "2024-01-04"
each_removal = pytest.mark.parametrize("kind", ["acquisition", "delisting", "nationalisation"])
redistributing = pytest.mark.parametrize("name", ["regional-banks", "bank-2"])
freezing = pytest.mark.parametrize("name", ["euro-premia-long", "euro-premia-short"])


def three(a, b=50, c=20, last="2024-01-08"):
    market = Invented("2024-01-02", last)
    return market.stock("A", a, shares=9e6).stock("B", b, shares=9e6).stock("C", c, shares=9e6)


def with_reserves(market, r=25, s=10):
    """R ranks fourth and S fifth."""
    return market.stock("R", r, shares=1e6).stock("S", s, shares=1e6)


def rules(name, **fields):
    return calculated_as(name, **{"base_level": 300, "selection": {"rank_by": "market_cap", "top": 3}} | fields)


@redistributing
@each_removal
def test_a_member_leaves_at_its_last_price_and_the_rest_share_its_weight(name, kind):
    outcome = three([100, 130, None], [50, 50, 50, 55]).action("A", kind, EX, amount=200).run(rules(name))
    assert outcome.shares().keys() == {"B", "C"}
    # B has half of 330 when it gains 10%.
    assert outcome.levels()[:4] == ["300.00", "330.00", "330.00", "346.50"]


@redistributing
def test_a_member_that_pays_in_stock_gets_the_new_shares(name):
    market = three([100, 100, None], [50, 50, 50, 55]).action("A", "acquisition", EX, amount=25, ratio=1.5, other="B")
    outcome = market.run(rules(name))
    first = outcome.shares("2024-01-02")
    assert outcome.shares() == approx({"B": first["B"] + 1.5 * first["A"], "C": first["C"]}, abs=0.5)
    # B now has 175 of every 275: 300 * (1 + 0.1 * 175 / 275) = 319.09
    assert outcome.levels()[:4] == ["300.00", "300.00", "300.00", "319.09"]


@redistributing
def test_an_acquirer_outside_the_index_does_not_enter(name):
    market = with_reserves(three([100, 100, None])).action("A", "acquisition", EX, ratio=4, other="R")
    outcome = market.run(rules(name))
    assert outcome.weights() == approx({"B": 0.5, "C": 0.5})
    assert set(outcome.levels()) == {"300.00"}


def test_a_removal_comes_before_the_cash_of_the_same_day():
    """The target's dividend is not paid, and the acquirer's is paid on its new shares too."""
    market = three([100, 100, None], [50, 50, 45]).action("A", "acquisition", EX, ratio=2, other="B")
    outcome = market.action("A", "dividend", EX, amount=9).action("B", "dividend", EX, amount=5).run(rules("bank-2"))
    assert [entry.security for entry in outcome.journal("dividend")] == ["B"]
    assert set(outcome.levels()) == {"300.00"}


@pytest.mark.parametrize("name", ["regional-banks", "bank-2", "big-banks", "euro-premia-long", "euro-premia-short"])
@each_removal
@pytest.mark.parametrize(("price", "level"), [(40, "240.00"), (0, "200.00"), (125, "325.00")])
def test_a_removals_own_price_moves_the_level(name, kind, price, level):
    outcome = with_reserves(three([100, 100, None])).action("A", kind, EX, price=price).run(rules(name))
    assert outcome.levels() == ["300.00", "300.00", level, level, level]


@each_removal
def test_big_banks_puts_the_value_into_the_best_ranked_outsider(kind):
    market = with_reserves(three([100, 120, None]), r=[25, 30, 33]).action("A", kind, EX, ratio=2.4, other="B")
    outcome = market.run(rules("big-banks"))
    assert outcome.shares() == {"B": 2, "C": 5, "R": 120 / 30}
    assert outcome.level(EX) == "332.00"


def test_the_replacement_takes_part_in_its_own_actions_of_that_day():
    market = with_reserves(three([100, 100, None]), r=[25, 25, 12]).action("A", "delisting", EX)
    outcome = market.action("R", "dividend", EX, amount=1).action("R", "split", EX, ratio=2).run(rules("big-banks"))
    assert outcome.shares()["R"] == approx(100 / 12, abs=1e-6)
    assert set(outcome.levels()) == {"300.00"}


@pytest.mark.parametrize("gone", ["2024-01-03", EX])
def test_a_candidate_that_has_itself_been_removed_is_passed_over(gone):
    market = with_reserves(three([100, 100, None])).action("A", "delisting", EX).action("R", "acquisition", gone)
    assert market.run(rules("big-banks")).shares() == {"B": 2, "C": 5, "S": 10}


def test_two_removals_on_one_day_take_two_candidates():
    market = with_reserves(three(100)).action("A", "delisting", EX).action("B", "delisting", EX)
    assert market.run(rules("big-banks")).shares() == {"C": 5, "R": 4, "S": 10}


def test_without_a_candidate_the_value_is_spread_over_the_rest():
    outcome = three([100, 100, None], c=[20, 60]).action("A", "delisting", EX).run(rules("big-banks"))
    # B and C are worth 400 of 500.
    assert outcome.shares() == {"B": 2 * 1.25, "C": 5 * 1.25}
    assert outcome.level(EX) == "500.00"


def test_before_the_adjustment_each_review_supplies_its_own_replacement():
    """The second review takes N for C, and S overtakes R. Until it is implemented, the first one's ranking holds."""
    market = with_reserves(three([100, 100, None]), s=[10, 40]).stock("N", [1, 1000]).action("A", "delisting", EX)
    market.listing("C", "2024-01-03", shares=1)
    definition = rules("big-banks", schedule=on_dates(("2024-01-03", "2024-01-05")))
    assert market.run(definition, end=EX).shares() == {"B": 2, "C": 5, "R": 4}
    assert list(market.run(definition).shares()) == ["B", "N", "S"]


def test_after_the_adjustment_the_new_ranking_supplies_the_replacement():
    market = with_reserves(three(100), s=[10, 40]).action("A", "delisting", "2024-01-08")
    outcome = market.run(rules("big-banks", schedule=on_dates(("2024-01-03", "2024-01-05"))))
    assert outcome.shares() == {"B": 2, "C": 5, "S": 2.5}


@freezing
@each_removal
def test_euro_premia_holds_the_last_price_until_the_next_adjustment(name, kind):
    market = three([100, 130, 999], [50, 50, 55], last="2024-01-11").action("A", kind, EX)
    market.action("A", "dividend", "2024-01-05", amount=10)
    definition = rules(name, schedule=on_dates("2024-01-09"))
    before = market.run(definition, end="2024-01-08")
    assert before.levels() == ["300.00", "330.00", "340.00", "340.00", "340.00"]
    assert [level.flags for level in before.ledger.levels] == [()] * 5
    assert market.run(definition).shares().keys() == {"B", "C"}


@pytest.mark.parametrize(("name", "members"), [("big-banks", {"B", "C", "R"}), ("bank-2", {"B", "C"})])
@pytest.mark.parametrize(
    ("closes", "price", "level"),
    [
        ([100, 100, 10, 70], None, "210.00"),
        ([100, 100, 10], 4, "210.00"),
        ([100, 100, None], 4, "204.00"),
        ([100, 100, None, 70], None, "200.00"),
    ],
    ids=["quoted", "quoted despite a price", "at its price", "at zero"],
)
def test_an_insolvent_member_is_held_through_one_close(name, members, closes, price, level):
    outcome = with_reserves(three(closes)).action("A", "insolvency", EX, price=price).run(rules(name))
    assert outcome.levels() == ["300.00", "300.00", level, level, level]
    assert outcome.shares().keys() == members


def test_an_insolvent_member_leaves_on_the_next_calendar_day():
    """That is Saturday, when R is still a candidate. R goes on Monday, and passes the 10 points on to S."""
    market = with_reserves(three([100, 100, 100, 10])).action("A", "insolvency", "2024-01-05")
    outcome = market.action("R", "delisting", "2024-01-08").run(rules("big-banks"))
    assert [(each.security, each.shares_after) for each in outcome.journal("replacement")] == [("R", 0.4), ("S", 1)]


@pytest.mark.parametrize("price", [None, 4])
def test_regional_keeps_an_insolvent_member_until_an_nyse_day_without_a_price(price):
    """The 15th is a holiday."""
    market = Invented("2024-01-10", "2024-01-18").stock("A", [100, 30, 20, 10, None, 50]).stock("B", 50).stock("C", 20)
    outcome = market.action("A", "insolvency", "2024-01-11", price=price).run(rules("regional-banks"))
    assert outcome.levels() == ["300.00", "230.00", "220.00", "220.00", "210.00", "200.00", "200.00"]
    assert outcome.shares().keys() == {"B", "C"}


@pytest.mark.parametrize("name", ["regional-banks", "euro-premia-long", "euro-premia-short"])
def test_an_insolvent_member_that_is_still_quoted_leaves_at_the_adjustment(name):
    market = three([100, 100, 10], last="2024-01-11").action("A", "insolvency", EX)
    definition = rules(name, schedule=on_dates("2024-01-09"))
    assert "A" in market.run(definition, end="2024-01-08").shares()
    assert market.run(definition).shares().keys() == {"B", "C"}


@freezing
@pytest.mark.parametrize("price", [None, 4])
def test_euro_premia_values_an_insolvent_member_at_zero_on_days_without_a_price(name, price):
    outcome = three([100, 100, 10, None, 6]).action("A", "insolvency", EX, price=price).run(rules(name))
    assert outcome.levels() == ["300.00", "300.00", "210.00", "200.00", "206.00"]


@pytest.mark.parametrize("name", ["regional-banks", "big-banks"])
def test_removing_the_last_member_is_an_error(name):
    with pytest.raises(CalculationError, match="nothing of value left"):
        Invented().stock("A", 100).action("A", "delisting", EX).run(rules(name))
