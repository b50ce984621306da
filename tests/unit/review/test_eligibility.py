"""What every review has in common: who can be screened, size, value traded, and ties."""

from math import log, sqrt
from statistics import pstdev

import pytest
from pytest import approx

from indexmill.errors import CalculationError
from tests.markets import Invented, basket, on_dates

DAY = "2024-03-15"


def quarter():
    return Invented("2024-01-02", DAY).stock("A", 100)


def measured(market, name, measure=None, **fields):
    measures = {name: measure} if measure else {}
    return market.run(basket(start=DAY, measures=measures, selection={"rank_by": name}, **fields)).scores(name)


def test_a_stock_that_lists_in_the_middle_of_the_data_is_not_eligible_before():
    market = quarter().stock("LATE", {"2024-02-02": 10}).prices("UNLISTED", 10).listing("UNLISTED", "2024-02-02")
    outcome = market.run(basket(schedule=on_dates("2024-02-01", "2024-02-02")))
    assert list(outcome.members().values()) == [["A"], ["A"], ["A", "LATE", "UNLISTED"]]


@pytest.mark.parametrize(
    ("stops", "reason"), [("2024-03-02", ""), ("2024-03-01", "it has no close in the last 14 days")]
)
def test_the_last_close_may_be_14_calendar_days_old(stops, reason):
    market = quarter().stock("B", {"2024-01-02": 10, stops: None})
    assert market.run(basket(start=DAY)).reasons()["B"] == reason


@pytest.mark.parametrize("kind", ["acquisition", "delisting", "nationalisation", "insolvency"])
def test_a_removal_on_or_before_the_selection_day_bars_a_security_that_is_still_quoted(kind):
    market = quarter().stock("B", 10).stock("C", 10).action("B", kind, DAY).action("C", kind, "2024-03-18")
    assert market.run(basket(start=DAY)).reasons() == {"A": "", "B": f"it was removed by its {kind} on {DAY}", "C": ""}


def test_without_a_securities_table_everything_with_prices_counts():
    assert Invented().prices("NA", 10).prices("0005", 20).run(basket()).weights() == {"0005": 0.5, "NA": 0.5}


def test_a_parents_first_and_last_days_both_count():
    market = quarter().stock("B", 10).stock("C", 10).stock("D", 10)
    for security, first, last in (
        ("A", DAY, None),
        ("B", "2024-01-02", DAY),
        ("C", "2024-01-02", "2024-03-14"),
        ("D", "2024-03-16", None),
    ):
        market.row("members", parent="P", security=security, **{"from": first, "to": last})
    assert market.run(basket(start=DAY, universe={"screens": [{"parent": "P"}]})).members() == {DAY: ["A", "B"]}


def test_if_too_few_qualify_all_are_taken_with_a_warning():
    outcome = quarter().stock("B", 10).run(basket(start=DAY, selection={"rank_by": "price", "top": 5}))
    assert outcome.weights() == {"A": 0.5, "B": 0.5}
    assert "only 2 of the 5 places" in outcome.notices("review")[0].text


def test_if_none_qualifies_the_error_names_the_screen_that_emptied_the_list():
    screens = [{"measure": "price", "above": 50}, {"attribute": "country", "one_of": "CH"}, {"parent": "P"}]
    with pytest.raises(CalculationError, match=r"the screen \{attribute: country.* 1 because its country is not CH"):
        quarter().stock("B", 10).run(basket(start=DAY, universe={"screens": screens}))


@pytest.mark.parametrize(
    ("kind", "ex_date", "terms", "factor"),
    [
        ("split", "2024-02-02", {"ratio": 3}, 3),
        ("split", DAY, {"ratio": 3}, 3),
        ("split", "2024-02-01", {"ratio": 3}, 1),
        ("split", "2024-03-18", {"ratio": 3}, 1),
        ("stock_dividend", "2024-02-02", {"ratio": 0.1}, 1.1),
        ("rights", "2024-02-02", {"ratio": 0.5, "price": 99}, 1.5),
        ("rights", "2024-02-02", {"ratio": 0.5, "price": 100}, 1),
        ("buyback", "2024-02-02", {"ratio": 0.2, "price": 120}, 1),
    ],
)
def test_shares_are_scaled_by_what_went_ex_after_their_rows_date(kind, ex_date, terms, factor):
    market = quarter().listing("A", "2024-02-01", shares=2e6, free_float=0.4).action("A", kind, ex_date, **terms)
    assert measured(market, "free_float_cap") == approx({"A": 2e6 * factor * 100 * 0.4})


def test_a_split_does_not_inflate_the_size_of_a_stock_whose_close_is_carried():
    market = quarter().stock("B", {"2024-01-02": 10, "2024-03-13": None}).action("B", "split", "2024-03-14", ratio=2)
    assert measured(market, "market_cap")["B"] == 2e6 * 5


def test_a_months_window_starts_the_day_after_the_same_date_and_counts_idle_days_as_zero():
    """From 16 February to 15 March there are 20 NYSE days. B trades on both, and on 15 February."""
    closes = {"2024-02-15": 999, "2024-02-16": 10, "2024-02-17": None, DAY: 30}
    found = measured(quarter().stock("B", closes, volume=1000), "traded", {"type": "value_traded", "months": 1})
    assert found == {"A": 100 * 1_000_000, "B": (10_000 + 30_000) / 20}


def test_value_traded_can_leave_shortened_sessions_out_of_the_sum_and_the_count():
    """Of the 19 NYSE days in the month to 15 July, the 3rd closes early."""
    volumes = {"2024-06-03": 1000, "2024-07-03": 200, "2024-07-05": 1000}
    market = Invented("2024-06-03", "2024-07-15").stock("A", 10, volumes)
    for full_days_only, traded in ((True, 10_000), (False, (18 * 10_000 + 2000) / 19)):
        measures = {"traded": {"type": "value_traded", "months": 1, "full_days_only": full_days_only}}
        outcome = market.run(basket(start="2024-07-15", measures=measures, selection={"rank_by": "traded"}))
        assert outcome.scores("traded") == approx({"A": traded})


def test_value_traded_is_converted_at_each_days_rate():
    market = quarter().stock("B", 10, volume=1000, currency="EUR").fx("EUR/USD", {"2024-01-02": 1.1, DAY: 1.5})
    assert measured(market, "traded", {"type": "value_traded", "days": 4})["B"] == approx(10_000 * (3 * 1.1 + 1.5) / 4)


def test_regionals_value_traded_counts_nyse_days_and_not_weekdays():
    found = measured(
        quarter(), "traded", {"type": "value_traded", "months": 1}, calendar="weekdays", market_days="XNYS"
    )
    assert found == {"A": 100 * 1_000_000}


@pytest.mark.parametrize(("score", "winner"), [("1.0000000004", "B"), ("1.000000001", "C")])
def test_scores_that_agree_to_nine_places_go_to_the_higher_value_traded(score, winner):
    market = Invented("2024-03-01", DAY).stock("A", 10, score="1").stock("B", 20, score="1").stock("C", 10, score=score)
    measures = {"given": {"type": "attribute", "column": "score"}, "traded": {"type": "value_traded", "days": 5}}
    selection = {"rank_by": "given", "tie_break": "traded", "top": 1}
    assert market.run(basket(start=DAY, measures=measures, selection=selection)).members() == {DAY: [winner]}


def capped(cap):
    market = Invented().stock("A", 50.006).stock("B", 29.997).stock("C", 19.997)
    return market.run(basket(weighting={"method": "proportional", "measure": "market_cap", "cap": cap})).weights()


def test_weights_just_over_a_cap_still_sum_to_one():
    assert capped(0.5) == approx({"A": 0.5, "B": 0.5 * 29.997 / 49.994, "C": 0.5 * 19.997 / 49.994}, rel=1e-12)


def test_a_cap_that_cannot_be_met_is_an_error():
    with pytest.raises(CalculationError, match=r"3 members under a cap of 0\.3 cannot add up to 1"):
        capped(0.3)


@pytest.mark.parametrize(("a", "b"), [((1.1, 3e9), (3.3, 1e9)), ((3.3, 1e9), (1.1, 3e9))])
@pytest.mark.parametrize("selection", [{"rank_by": "market_cap"}, {"rank_by": "free", "tie_break": "market_cap"}])
def test_equal_sizes_tie_however_large_they_are(a, b, selection):
    """Both are worth 3.3 billion, which floating point misses in the seventh place."""
    market = Invented().stock("A", a[0], shares=a[1]).stock("B", b[0], shares=b[1])
    measures = {"free": {"type": "attribute", "column": "free_float"}}
    measures = measures if "tie_break" in selection else {}
    assert market.run(basket(measures=measures, selection=selection | {"top": 1})).shares().keys() == {"A"}


@pytest.mark.parametrize("days", [3, 4, 5])
def test_a_days_return_is_the_same_in_a_window_that_starts_after_the_spin_off(days):
    """A is carried at 100 until S first closes on the 13th, then at 80, and trades at 88 on the 15th."""
    market = Invented("2024-03-01", DAY).stock("A", {"2024-03-01": 100, "2024-03-11": None, DAY: 88})
    market.stock("S", {"2024-03-13": 40}).action("A", "spin_off", "2024-03-11", ratio=0.5, other="S")
    found = measured(market, "risk", {"type": "volatility", "days": days})["A"]
    assert found == approx(pstdev([0, 0, log(0.8), 0, log(1.1)][-days:]) * sqrt(252))
