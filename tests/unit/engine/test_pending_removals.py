"""Securities that are removed between a review and its adjustment day: who replaces them, and the caps."""

import pytest
from pytest import approx

from tests.markets import Invented, basket, calculated_as, on_dates

REVIEW = on_dates(("2024-01-05", "2024-01-12"))


def reserves_swap_places():
    """A, B and C are the members. D is the first reserve at the start, and E at the review, followed by F."""
    market = Invented("2024-01-02", "2024-01-16").stock("A", 100).stock("B", 90).stock("C", 80)
    return market.stock("D", [50, 10]).stock("E", 40).stock("F", 30)


def members(market):
    return "".join(
        market.run(calculated_as("big-banks", schedule=REVIEW, selection={"rank_by": "market_cap", "top": 3})).shares()
    )


@pytest.mark.parametrize("kind", ["acquisition", "insolvency"])
@pytest.mark.parametrize("ex_date", ["2024-01-08", "2024-01-12"])
def test_a_review_that_changed_nothing_keeps_the_replacement(kind, ex_date):
    assert members(reserves_swap_places().action("B", kind, ex_date)) == "ACD"


@pytest.mark.parametrize("second", ["2024-01-08", "2024-01-09", "2024-01-11"])
def test_it_keeps_each_of_several_replacements(second):
    market = reserves_swap_places().action("B", "insolvency", "2024-01-08").action("C", "delisting", second)
    assert members(market) == "ADE"


def test_it_keeps_the_replacement_of_a_member_that_the_committee_removes():
    assert members(reserves_swap_places().decision("remove", "2024-01-09", security="B")) == "ACD"


def test_a_review_that_changed_the_members_uses_its_own_reserves_even_once_the_index_has_caught_up():
    market = Invented("2024-01-02", "2024-01-16").stock("A", 100).stock("B", 90).stock("C", [80, 5])
    market.stock("D", 70).stock("E", [60, 10]).stock("F", 30)
    assert members(market.action("C", "delisting", "2024-01-08").action("B", "delisting", "2024-01-10")) == "ADF"


def capped(sizes, fixing="adjustment", **limits):
    market = Invented("2024-01-02", "2024-01-16")
    for name, size in zip("ABCDEFG", sizes, strict=False):
        market.stock(name, size, sector="Banks" if name < "C" else name)
    weighting = {"method": "proportional", "measure": "market_cap", **limits}
    market.action("C", "acquisition", "2024-01-09")
    return market.run(basket(schedule=REVIEW, weighting=weighting, rebalancing={"fixing": fixing}))


@pytest.mark.parametrize("fixing", ["adjustment", "selection"])
def test_caps_are_applied_again_to_the_others(fixing):
    outcome = capped([500, 400, 20, 20, 10, 10, 10], fixing, cap=0.2)
    # A and B stay at the cap. D would have 0.6 * 20/50, so it is capped too, and the last three share 0.4.
    assert outcome.weights() == approx(dict.fromkeys("ABD", 0.2) | dict.fromkeys("EFG", 0.4 / 3))
    assert outcome.notices() == []


def test_so_are_caps_on_groups():
    outcome = capped([300, 100, 20, 20, 20], group_caps=[{"attribute": "sector", "cap": 0.4}])
    assert outcome.weights() == approx({"A": 0.3, "B": 0.1, "D": 0.3, "E": 0.3})


@pytest.mark.parametrize("fixing", ["adjustment", "selection"])
def test_caps_that_can_no_longer_be_met_give_equal_weights_and_a_notice(fixing):
    outcome = capped([500, 400, 20, 20, 10], fixing, cap=0.22)
    assert outcome.weights() == approx(dict.fromkeys("ABDE", 0.25))
    (notice,) = outcome.notices("review")
    assert "weighted equally: 4 members under a cap of 0.22" in notice.text
