"""Days on which no member has a close."""

import pytest

from tests.markets import Invented, basket, on_dates


def dark(back="2024-01-24"):
    """The last closes are those of 8 January, and the NYSE is shut on the 15th."""
    closes = {"2024-01-02": 100, "2024-01-09": None, back: 110}
    return Invented("2024-01-02", "2024-01-26").stock("A", closes).stock("B", closes)


def asked_on(outcome):
    return [str(notice.day) for notice in outcome.notices("committee")]


@pytest.mark.parametrize("calendar", ["XNYS", "weekdays"])
def test_the_eighth_market_day_in_a_row_goes_to_the_committee(calendar):
    definition = basket(calendar=calendar, market_days="XNYS")
    outcome = dark().run(definition)
    assert (asked_on(outcome), outcome.level("2024-01-19")) == (["2024-01-19"], "100.00")
    assert asked_on(dark(back="2024-01-19").run(definition)) == []


def test_one_members_close_starts_the_count_again():
    assert asked_on(dark().prices("A", {"2024-01-12": 100, "2024-01-16": None}).run(basket())) == []


def test_such_days_can_have_no_level_and_an_adjustment_then_waits():
    outcome = dark().run(basket(no_prices="no_level", schedule=on_dates(("2024-01-05", "2024-01-10"))))
    assert outcome.levels() == ["100.00"] * 5 + [None] * 10 + ["110.00"] * 3
    assert asked_on(outcome) == ["2024-01-19"]
    assert [str(entry.day) for entry in outcome.journal("rebalance")] == ["2024-01-24"]


def test_a_holiday_keeps_its_level_unless_it_falls_among_them():
    definition = basket(no_prices="no_level", calendar="weekdays", market_days="XNYS")
    assert dark(back="2024-01-10").run(definition).level("2024-01-15") == "110.00"
    assert dark().run(definition).level("2024-01-15") is None
