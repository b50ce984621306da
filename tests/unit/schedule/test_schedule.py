"""The guidelines' days, against dates read from a calendar."""

import pytest

from indexmill.definition.dates import add_months
from indexmill.engine.basket.reviews import schedule_of
from indexmill.errors import CalculationError, InputError
from indexmill.schedule.calendars import Calendars
from tests.markets import Invented, basket, bundled, day


def cycles(definition, first, last, market=None):
    context = (market or Invented()).calculator(definition).context
    return schedule_of(definition, context).adjusted_between(day(first), day(last))


def days(definition, first, last, market=None):
    return [(str(each.selection.day), str(each.adjustment.day)) for each in cycles(definition, first, last, market)]


@pytest.mark.parametrize(
    ("selection", "adjustment"),
    [
        pytest.param("2019-03-01", "2019-03-15", id="plain"),
        pytest.param("2019-09-03", "2019-09-20", id="Labor Day"),
        pytest.param("2019-04-01", "2019-04-22", id="Good Friday"),
        pytest.param("2023-07-03", "2023-07-21", id="an early close does not move the selection"),
        pytest.param("2026-06-01", "2026-06-22", id="Juneteenth"),
    ],
)
def test_big_banks_selects_on_the_first_business_day_and_adjusts_on_the_third_friday(selection, adjustment):
    assert days(bundled("big-banks"), selection, adjustment) == [(selection, adjustment)]


def test_regional_counts_back_from_the_adjustment_day_after_that_has_moved():
    """30 March 2018 was Good Friday. It is a weekday, so it is one of the two days counted back."""
    assert days(bundled("regional-banks"), "2018-01-01", "2018-12-31") == [
        ("2018-03-29", "2018-04-02"),
        ("2018-06-27", "2018-06-29"),
        ("2018-09-26", "2018-09-28"),
        ("2018-12-27", "2018-12-31"),
    ]
    assert cycles(bundled("regional-banks"), "2018-04-02", "2018-04-02")[0].adjustment.moves == (
        "2018-03-30 is a holiday",
    )


def test_regionals_selection_moves_to_the_next_trading_day():
    market = Invented().decision("closure", "2018-06-27", exchange="XNYS")
    assert days(bundled("regional-banks"), "2018-06-01", "2018-06-30", market) == [("2018-06-28", "2018-06-29")]


@pytest.mark.parametrize("name", ["regional-banks", "big-banks"])
def test_an_early_close_is_a_business_day_but_no_day_for_an_adjustment(name):
    """Neither rule has met one yet, so each is pointed at the day after Thanksgiving."""
    schedule = bundled(name).schedule.model_dump(exclude_unset=True)
    schedule["adjustment"] |= {"nth": -1, "months": [11]}
    definition = bundled(name, schedule=schedule)
    (cycle,) = cycles(definition, "2019-01-01", "2019-12-31")
    assert (str(cycle.adjustment.day), cycle.adjustment.moves) == ("2019-12-02", ("2019-11-29 has an early close",))
    assert day("2019-11-29") in Calendars(definition).business


def test_bank_2_adjusts_five_business_days_after_the_second_friday_of_march_and_september():
    assert days(bundled("bank-2"), "2020-01-01", "2020-12-31") == [
        ("2020-03-13", "2020-03-20"),
        ("2020-09-11", "2020-09-18"),
    ]


def test_bank_2_keeps_its_selection_day_when_the_nyse_is_shut():
    assert days(bundled("bank-2"), "2001-09-01", "2001-09-30") == [("2001-09-14", "2001-09-21")]


@pytest.mark.parametrize(
    ("selection", "adjustment"),
    [
        pytest.param("2024-03-08", "2024-03-15", id="plain"),
        pytest.param("2019-04-12", "2019-04-23", id="Good Friday and Easter Monday"),
        pytest.param("2020-04-08", "2020-04-17", id="Easter within the five days"),
    ],
)
def test_the_long_basket_selects_five_business_days_before_the_third_friday(selection, adjustment):
    assert days(bundled("euro-premia-long"), selection, adjustment) == [(selection, adjustment)]


def test_the_short_basket_is_adjusted_each_quarter():
    assert days(bundled("euro-premia-short"), "2008-01-01", "2008-12-31") == [
        ("2008-03-14", "2008-03-25"),
        ("2008-06-13", "2008-06-20"),
        ("2008-09-12", "2008-09-19"),
        ("2008-12-12", "2008-12-19"),
    ]


@pytest.mark.parametrize(
    ("name", "off"),
    [
        ("regional-banks", ""),
        *(
            (name, "01-01 01-21 02-18 04-19 05-27 07-04 09-02 11-28 12-25")
            for name in ("big-banks", "bank-2", "bank-hedged")
        ),
        *(
            (name, "01-01 04-19 04-22 05-01 12-25 12-26")
            for name in ("euro-premia", "euro-premia-long", "euro-premia-short")
        ),
    ],
)
def test_the_weekdays_without_a_level_in_2019(name, off):
    business = Calendars(bundled(name)).business
    weekdays = Invented("2019-01-01", "2019-12-31", weekdays=True).days
    assert [f"{each:%m-%d}" for each in weekdays if each not in business] == off.split()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"nth": -1, "day": "friday", "roll": "following"}, "2024-04-01"),
        ({"nth": -1, "day": "friday", "roll": "preceding"}, "2024-03-28"),
        ({"nth": -1, "day": "friday", "roll": "modified_following"}, "2024-03-28"),
        ({"nth": -1, "day": "friday", "roll": "none"}, "2024-03-29"),
        ({"nth": -2}, "2024-03-27"),
        ({"nth": 2, "day": "monday", "offset": -1}, "2024-03-08"),
    ],
)
def test_rules_in_march_2024_whose_last_friday_is_a_holiday(rule, expected):
    definition = basket(schedule={"adjustment": rule | {"months": [3]}})
    assert [adjustment for _, adjustment in days(definition, "2024-01-01", "2024-12-31")] == [expected]


@pytest.mark.parametrize(("which", "expected"), [("all", []), ("any", ["2024-07-01", "2024-07-04"])])
def test_a_calendar_of_two_exchanges(which, expected):
    business = Calendars(basket(calendar={"exchanges": ["XNYS", "XTSE"], "open": which})).business
    assert [each for each in ("2024-07-01", "2024-07-04") if day(each) in business] == expected


@pytest.mark.parametrize("beyond", ["2051-01-03", "1969-12-31"])
def test_a_day_beyond_the_known_holidays_is_an_error(beyond):
    with pytest.raises(CalculationError, match=f"holidays of XNYS are known from .* leaves out {beyond}"):
        Calendars(basket()).business.ending(day(beyond), 1)


def test_an_unknown_exchange_is_an_error():
    with pytest.raises(InputError, match="no calendar for the exchange XNYZ"):
        Invented().calculator(basket(calendar="XNYZ"))


@pytest.mark.parametrize(
    ("later", "months", "earlier"), [("2024-03-31", 1, "2024-02-29"), ("2024-01-15", 6, "2023-07-15")]
)
def test_the_same_date_months_back(later, months, earlier):
    assert add_months(day(later), -months) == day(earlier)
