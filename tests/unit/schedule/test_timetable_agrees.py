"""The timetable lists exactly the adjustments that a backtest makes."""

from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from indexmill.authoring.timetable import adjustments
from indexmill.authoring.validation import validate
from indexmill.definition import Family
from indexmill.market.view import Market
from indexmill.research.backtest import backtest
from tests.markets import Invented, basket

MARKET = Invented("2021-10-01", "2024-06-28").stock("A", 100).stock("B", 50)
SOURCE, END = MARKET.source(), MARKET.days[-1]
YEARLY = {"selection": {"nth": 1, "months": [3]}, "adjustment": {"nth": 3, "day": "friday", "months": [3, 6, 9, 12]}}

months = st.sampled_from([[3], [12], [1, 7], [3, 6, 9, 12], [2, 5, 8, 11], list(range(1, 13))])
kinds = st.sampled_from(["business_day", "friday", "monday"])
rolls = st.sampled_from(["following", "preceding", "modified_following"])
anchors = st.fixed_dictionaries({"nth": st.sampled_from([1, 3, -1]), "day": kinds, "months": months, "roll": rolls})
listed = st.fixed_dictionaries({"dates": st.lists(st.sampled_from(MARKET.days[250:]), min_size=1, max_size=6)})


def counted(other, offsets):
    return st.fixed_dictionaries({"relative_to": st.just(other), "offset": offsets})


schedules = st.one_of(
    st.fixed_dictionaries({"selection": selection, "adjustment": adjustment})
    for selection, adjustment in [
        (anchors, anchors),
        (anchors, listed),
        (listed, listed),
        (anchors, counted("selection", st.integers(0, 30))),
        (counted("adjustment", st.integers(-30, 0)), anchors),
    ]
)


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    schedules,
    st.sampled_from(MARKET.days[330:480]),
    st.none() | st.tuples(st.sampled_from(MARKET.days[300:]), schedules),
)
def test_the_timetable_and_a_backtest_agree(schedule, start, amended):
    amendments = [{"effective": amended[0], "changes": {"schedule": amended[1]}}] if amended else []
    definition = basket(schedule=schedule, start=start, amendments=amendments)
    ledger = backtest(Family((definition,)), SOURCE).ledgers["tiny"]
    made = {(each.day, each.detail.split(";")[0]) for each in ledger.journal if each.event == "rebalance"}
    rows = [each for each in adjustments(definition, Market(SOURCE), start, END) if each.held]
    first = ledger.reviews[0].selection_date
    assert made == {
        (each.adjustment.day, f"review of {each.selection.day if each.selection.day > start else first}")
        for each in rows
        if start < each.adjustment.day <= END
    }


def test_the_first_years_adjustments_go_back_to_the_first_reviews_weights():
    market = Invented("2024-04-01", "2024-06-24").stock("A", {"2024-04-01": 100, "2024-05-01": 200, "2024-06-24": 400})
    outcome = market.stock("B", 100).run(basket(schedule=YEARLY))
    # 150 on 21 June, when A goes back to half of the index. Then A doubles.
    assert outcome.level("2024-06-24") == "225.00"


def test_validate_says_what_a_yearly_selection_with_quarterly_adjustments_does(tmp_path):
    file = tmp_path / "index.yaml"
    file.write_text(f"name: X\ncurrency: USD\ncalendar: XNYS\nindices: [{{symbol: X}}]\nschedule: {YEARLY}")
    (warning,) = validate(file, date(2024, 1, 2)).warnings
    assert "1 selection and 4 adjustments a year. Each adjustment goes back to the members and weights" in warning.cause
