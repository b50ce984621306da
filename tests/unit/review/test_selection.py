"""Screens, buffers, limits and lists. The first review is on 2 January 2024, and the second on the 4th."""

import pytest

from indexmill.errors import CalculationError
from tests.markets import Invented, basket, on_dates

FIRST, SECOND = "2024-01-02", "2024-01-04"


def ranked(*orders, **attributes):
    """Each order names the stocks from the dearest down, for one review. An attribute has a letter for each stock."""
    market = Invented()
    for at, name in enumerate(sorted(orders[0])):
        closes = {day: 100 - order.index(name) for day, order in zip((FIRST, SECOND), orders, strict=False)}
        market.stock(name, closes, **{column: values[at].strip() or None for column, values in attributes.items()})
    return market


def run(market, **fields):
    return market.run(basket(schedule=on_dates(SECOND), **fields))


def chosen(market, *screens, **selection):
    members = run(market, universe={"screens": screens}, selection=selection).members()
    return ["".join(each) for each in members.values()]


@pytest.mark.parametrize(
    ("screen", "members"),
    [
        ({"attribute": "sector", "one_of": ["X", "z"]}, "AC"),
        ({"attribute": "sector", "none_of": "x"}, "BCD"),
        ({"attribute": "security", "none_of": ["b"]}, "ACD"),
        ({"measure": "price", "above": 98}, "AB"),
        ({"measure": "price", "at_least": 98}, "ABC"),
        ({"measure": "price", "below": 99}, "CD"),
        ({"measure": "price", "at_most": 99, "above": 97}, "BC"),
        ({"measure": "market_cap", "at_least": 99e6}, "AB"),
        ({"securities": ["D", "b"]}, "BD"),
    ],
)
def test_screens(screen, members):
    assert chosen(ranked("ABCD", sector="xyz "), screen)[0] == members


def test_any_attribute_is_a_measure_and_one_without_it_cannot_be_ranked():
    measures = {"esg": {"type": "attribute", "column": "esg"}}
    outcome = run(ranked("ABCD", esg="1 75"), measures=measures, selection={"rank_by": "esg", "top": 2})
    assert outcome.reasons() == {"A": "its rank is outside the top 2", "B": "its esg is not known", "C": "", "D": ""}
    with pytest.raises(CalculationError, match="The esg of B is 'x', which is not a number"):
        run(ranked("ABCD", esg="1x75"), measures=measures, selection={"rank_by": "esg", "top": 2})


@pytest.mark.parametrize(("best", "members"), [("highest", ["AB", "BD"]), ("lowest", ["CD", "AC"])])
def test_the_top_from_either_end(best, members):
    assert chosen(ranked("ABCD", "DBAC"), rank_by="price", top=2, best=best) == members


@pytest.mark.parametrize(
    ("order", "buffer", "members"),
    [
        ("ABDECF", {"exit": 5}, "ABC"),  # C is fifth
        ("ABDEFC", {"exit": 5}, "ABD"),  # C is sixth, and its place goes to the best of the rest
        ("DEABCF", {"exit": 5}, "ABC"),
        ("DEABCF", {"exit": 5, "enter": 1}, "ABD"),  # D gets in, at the cost of the weakest member
        ("DEABCF", {"exit": 5, "enter": 2}, "ADE"),
        ("ADEBCF", {"exit": 5, "enter": 1}, "ABC"),
        ("DEFABC", {"exit": 4}, "ADE"),
        ("DEABCF", {"reconstitute_below": 5}, "ABC"),
        ("DEABFC", {"reconstitute_below": 5}, "ADE"),
    ],
)
def test_rank_buffers(order, buffer, members):
    assert chosen(ranked("ABCDEF", order), rank_by="price", top=3, buffer=buffer) == ["ABC", members]


def test_a_threshold_buffer_holds_members_to_a_lower_bound():
    """At the second review C is at 100, A at 98, D at 97 and B at 96. E is at 99, but was never in."""
    screen = {"measure": "price", "above": 98, "members": {"at_least": 97}}
    assert chosen(ranked("ABCDE", "CEADB"), screen) == ["AB", "ACE"]


def test_at_most_so_many_from_each_group():
    limits = [{"attribute": "sector", "at_most": 2}]
    outcome = run(ranked("ABCDEF", sector="xXxyxz"), selection={"rank_by": "price", "top": 4, "limits": limits})
    assert outcome.members()[FIRST] == list("ABDF")
    assert outcome.reasons()["C"] == "its sector already has the limit of 2"


def test_two_limits_hold_together():
    market = ranked("ABCDE", sector="xxyyz", region="pqpqr")
    limits = [{"attribute": "sector", "at_most": 1}, {"attribute": "region", "at_most": 1}]
    assert chosen(market, rank_by="price", top=3, limits=limits)[0] == "ADE"


def test_a_limit_alone_takes_the_best_of_each_group():
    assert (
        chosen(ranked("DCBA", sector="xxyy"), rank_by="price", limits=[{"attribute": "sector", "at_most": 1}])[0]
        == "BD"
    )


def test_a_member_in_the_buffer_fills_its_groups_place():
    market = ranked("ACBD", "BCAD", sector="xxyz")
    selection = {"rank_by": "price", "top": 2, "limits": [{"attribute": "sector", "at_most": 1}]}
    assert chosen(market, **selection) == ["AC", "BC"]
    assert chosen(market, **selection, buffer={"exit": 3}) == ["AC", "AC"]


def test_a_limit_on_an_attribute_that_nobody_has_is_an_error():
    with pytest.raises(CalculationError, match="limits its members by sectr, which no candidate has"):
        chosen(ranked("AB", sector="xx"), rank_by="price", limits=[{"attribute": "sectr", "at_most": 1}])


def test_a_name_in_a_fixed_list_that_cannot_be_held_is_reported():
    outcome = run(ranked("AB").stock("C", None), universe={"screens": [{"securities": ["A", "BB", "C"]}]})
    assert outcome.members()[FIRST] == ["A"]
    assert "BB, C of the fixed list cannot be chosen" in outcome.notices("review")[0].text


def test_a_sponsors_newest_list_gives_the_members():
    market = ranked("ABCD")
    for day, names in (("2023-12-29", "AB"), (SECOND, "BC"), ("2024-01-05", "D")):
        for name in names:
            market.row("weights", date=day, list="MODEL", security=name)
    market.row("weights", date=FIRST, list="OTHER", security="D")
    assert chosen(market, {"list": "MODEL"}) == ["AB", "BC"]


def test_a_list_that_starts_too_late_is_an_error():
    market = ranked("AB").row("weights", date=SECOND, list="MODEL", security="A")
    with pytest.raises(CalculationError, match="no rows of the list MODEL dated on or before 2024-01-02"):
        chosen(market, {"list": "MODEL"})


def test_a_member_whose_prices_ended_has_no_rank_even_without_a_securities_table():
    market = Invented(last="2024-01-25").prices("A", 30).prices("B", [20, None]).prices("C", 10)
    selection = {"rank_by": "price", "top": 2, "buffer": {"reconstitute_below": 3}}
    members = market.run(basket(selection=selection, schedule=on_dates("2024-01-25"))).members()
    assert list(members.values()) == [["A", "B"], ["A", "C"]]
