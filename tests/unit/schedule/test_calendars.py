"""Calendars that end, and the closures and sessions that users add."""

from collections import Counter

import pandas as pd
import pytest
from exchange_calendars.calendar_utils import _default_calendar_factories as factories

from indexmill.authoring.timetable import adjustments
from indexmill.authoring.validation import validate
from indexmill.definition import Family
from indexmill.errors import CalculationError
from indexmill.feeds.tables.frames import read_frames
from indexmill.market.view import Market
from indexmill.research.checking import check_data
from indexmill.research.checking.cautions import cautions
from indexmill.schedule.exchanges import LISTED_THROUGH
from tests.calendar_cases import SHUT_IN_2027, decided, extension, new_year, quoted
from tests.markets import Invented, basket, day, overlay

MONTHLY = {"selection": {"relative_to": "adjustment", "offset": -5}, "adjustment": {"nth": 3, "day": "friday"}}


def warnings(market, definition):
    return [each.cause for each in cautions(Family((definition,)), read_frames(market.frames()).frames)]


@pytest.mark.parametrize("mic", ["XBOM", "XNSE"])
@pytest.mark.parametrize(
    "days", [("2026-01-30", "2026-02-01", "2026-02-02"), ("2020-01-31", "2020-02-01", "2020-02-03")]
)
def test_india_trades_on_budget_day(mic, days):
    market = quoted(dict(zip(days, (100, 95, 96), strict=True)))
    assert market.run(basket(calendar=mic)).levels() == ["100.00", "95.00", "96.00"]


def test_korea_is_shut_on_constitution_day():
    outcome = quoted({"2026-07-15": 100, "2026-07-16": 101, "2026-07-20": 102}).run(basket(calendar="XKRX"))
    assert outcome.levels() == ["100.00", "101.00", "102.00"]
    assert [day(on) in outcome.calculator.days for on in ("2025-07-17", "2027-07-19")] == [True, False]


def test_a_close_on_a_day_without_a_level_is_named_until_its_session_is_declared():
    market = quoted({"2024-01-05": 100, "2024-01-06": 95, "2024-01-08": 96}, "XNYS")
    (text,) = warnings(market, basket())
    assert text.startswith("2024-01-06, a Saturday, has a close of A, but tiny has no level")
    market.decision("session", "2024-01-06", exchange="XNYS")
    assert (market.run(basket()).levels(), warnings(market, basket())) == (["100.00", "95.00", "96.00"], [])
    market.decision("closure", "2024-01-06", exchange="XNAS", when="2024-01-07T12:00:00Z")
    assert market.run(basket()).levels() == ["100.00", "96.00"]


def test_only_check_names_a_close_on_an_exchange_that_is_known_to_be_open():
    market = quoted({"2024-07-03": 100, "2024-07-04": 95, "2024-07-05": 96}, "XLON")
    assert warnings(market, basket()) == []
    (note,) = cautions(Family((basket(),)), read_frames(market.frames()).frames, every_close=True)
    assert note.cause == "2024-07-04, a Thursday, has a close of A, but tiny has no level on that day"


@pytest.mark.parametrize("mic", ["XSES", "XSHG", "XBOM", "XDFM", "XIDX", "XKAR"])
@pytest.mark.parametrize("field", ["calendar", "market_days"])
def test_an_index_works_up_to_its_last_known_day_and_no_further(mic, field):
    definition = basket(**{"calendar": "weekdays", "schedule": MONTHLY} | {field: mic})
    assert new_year(mic).run(definition, end="2026-12-31").level("2026-12-30") == "102.00"
    with pytest.raises(CalculationError, match=f"{mic} are known from .* to 2026-12-31, .*`holidays_complete`"):
        new_year(mic).run(definition)


def test_a_hedge_works_up_to_its_last_known_day():
    market = Invented("2026-12-24", "2026-12-31", weekdays=True).outside("U", 100).fx("EUR/USD", 1, 1)
    fields = {"underlying": {"index": "U"}, "currencies": {"EUR": 1}, "adjustment": {"nth": 3, "day": "friday"}}
    outcome = market.run(overlay("fx_hedge", calendar="XSES", start="2026-12-28", **fields))
    assert outcome.levels() == ["100.00"] * 4


def test_a_complete_period_extends_a_calendar():
    market, definition = decided(new_year(), extension()), basket(calendar="XSES", schedule=MONTHLY)
    levels = market.run(definition).records()
    assert {on: each.published for on, each in levels.items() if on > "2027"} == {
        "2027-01-04": "104.00",
        "2027-01-05": "105.00",
        "2027-01-07": "106.00",
    }
    assert warnings(market, definition) == []


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        (extension()[:-1], "2026-12-31, and"),
        (extension(shut=SHUT_IN_2027[:1]), "is declared complete, but has 1 of the"),
        (extension(since="2027-02-01"), "covers 2027-01-01 to 2027-01-31"),
        (extension(to="2026-01-01"), "2026-12-31, and"),
        (extension("XSHG"), "2026-12-31, and"),
    ],
)
def test_what_does_not_extend_a_calendar(rows, doubt):
    market = decided(new_year(), rows)
    assert any(doubt in text for text in warnings(market, basket(calendar="XSES")))
    with pytest.raises(CalculationError, match="to 2026-12-31"):
        market.run(basket(calendar="XSES"))


def test_one_years_closures_do_not_pass_for_two_years():
    calculator = decided(new_year(), extension(to="2028-12-31")).calculator(basket(calendar="XSES"))
    assert calculator.days.last == day("2027-12-31")


@pytest.mark.parametrize("mic", ["XSES", "XIDX", "QQQQ"])
def test_a_members_unknown_calendar_is_the_indexs_with_a_warning(mic):
    market = new_year(mic)
    calendars = market.calculator(basket()).context.calendars
    # The 18th is a holiday in New York.
    assert [calendars.trades(mic, day(on)) for on in ("2027-01-15", "2027-01-18")] == [True, False]
    (text,) = warnings(market, basket())
    assert f"holidays of {mic}" in text
    assert "the market days of tiny stand in" in text


def test_a_complete_period_gives_a_calendar_to_a_members_exchange_that_has_none():
    calendars = decided(new_year("QQQQ"), extension("QQQQ")).calculator(basket()).context.calendars
    assert [calendars.trades("QQQQ", day(on)) for on in ("2027-01-06", "2027-01-18")] == [False, True]


@pytest.mark.parametrize(("today", "count"), [("2026-06-29", 0), ("2026-07-01", 1), ("2027-03-01", 1)])
def test_validate_and_check_warn_six_months_ahead(tmp_path, today, count):
    file = tmp_path / "index.yaml"
    file.write_text("name: X\ncurrency: USD\ncalendar: XNSE\nindices: [{symbol: X}]\nschedule: {adjustment: {nth: 1}}")
    family, found = validate(file, day(today))
    assert [(each.line, "known only to 2026-12-31" in each.cause) for each in found] == [(3, True)] * count
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "prices.csv").write_text("date,security,close\n2024-01-02,A,100\n")
    notes = check_data(tmp_path / "data", family, day(today)).notes
    assert sum("XNSE are known only to 2026-12-31" in each.cause for each in notes) == count


def test_the_timetable_marks_provisional_days():
    found = adjustments(
        basket(calendar="XSES", schedule=MONTHLY), Market(Invented().source()), day("2026-12-01"), day("2027-01-31")
    )
    assert [bool(each.note) for each in found] == [False, True]


def listed_holidays(mic):
    factory = factories[mic]
    return Counter(pd.Timestamp(each).year for each in factory.__new__(factory).adhoc_holidays)


@pytest.mark.parametrize("mic", LISTED_THROUGH)
def test_the_librarys_list_of_moving_holidays_ends_where_we_say(mic):
    listed, year = listed_holidays(mic), LISTED_THROUGH[mic]
    assert listed[year + 1] < min(listed[year], listed[year - 1])


def test_no_other_exchanges_yearly_list_ends_unnoticed():
    unbounded = (mic for mic, factory in factories.items() if factory.bound_max() is None)
    yearly = {mic for mic in unbounded if all(listed_holidays(mic)[year] for year in range(2022, 2027))}
    assert yearly == set(LISTED_THROUGH)
