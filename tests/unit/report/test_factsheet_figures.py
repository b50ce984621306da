import math
from datetime import date, timedelta

import numpy as np
import pytest

from indexmill.definition.arrays import day_number
from indexmill.report.factsheet import wording
from indexmill.report.factsheet.chart import SIZE, chart
from indexmill.report.factsheet.figures import Drawdown, LevelHistory, months_before


def history(levels):
    days = np.array([day_number(date.fromisoformat(day)) for day in levels])
    return LevelHistory(days, np.array(list(levels.values()), dtype=float))


def daily(levels, first=date(2024, 1, 1)):
    return history({str(first + timedelta(offset)): level for offset, level in enumerate(levels)})


@pytest.mark.parametrize(
    ("day", "months", "expected"),
    [
        ("2024-03-15", 1, "2024-02-15"),
        ("2024-03-30", 1, "2024-02-29"),
        ("2024-04-30", 1, "2024-03-31"),
        ("2024-02-29", 12, "2023-02-28"),
        ("2024-01-10", 3, "2023-10-10"),
    ],
)
def test_a_period_starts_on_the_same_date_or_at_the_end_of_the_month(day, months, expected):
    assert str(months_before(date.fromisoformat(day), months)) == expected


def test_returns_run_from_the_last_close_on_or_before_the_start_of_the_period():
    # 2024-06-16 is a Sunday, so the month runs from Friday's close.
    levels = history(
        {"2021-07-16": 50, "2023-07-14": 80, "2023-12-29": 100, "2024-06-14": 120, "2024-06-17": 1, "2024-07-15": 125}
        | {"2024-07-16": 132}
    )
    assert levels.last_change() == pytest.approx(132 / 125 - 1)
    assert levels.trailing(1) == pytest.approx(0.10)
    assert levels.year_to_date() == pytest.approx(0.32)
    assert levels.trailing(12) == pytest.approx(0.65)
    assert (1 + levels.trailing(36)) ** 3 == pytest.approx(132 / 50)
    assert [levels.calendar_year(year) for year in (2023, 2024)] == pytest.approx([1.0, 0.32])


def test_a_period_longer_than_the_index_has_no_figure():
    young = history({"2024-03-01": 100, "2024-07-16": 110})
    assert [young.trailing(12), young.year_to_date(), young.annual_since_start(), young.volatility()] == [None] * 4
    assert young.calendar_year(2024) == pytest.approx(0.10)


def test_volatility_is_the_sample_deviation_of_log_returns_for_252_days():
    # Forty returns of +r and -r have a mean of 0, so their variance is 40 r² / 39.
    r = math.log(1.01)
    assert daily([100, 101] * 20 + [100]).volatility() == pytest.approx(r * math.sqrt(40 / 39 * 252))


def test_the_worst_drawdown_has_its_peak_trough_and_recovery():
    levels = [100, 90, 120, 110, 60, 119, 120, 100]
    assert daily(levels).worst_drawdown() == Drawdown(-0.5, date(2024, 1, 3), date(2024, 1, 5), date(2024, 1, 7))
    assert daily(levels[:6]).worst_drawdown().recovered is None
    assert daily([100, 100, 101]).worst_drawdown() is None


def test_an_index_that_has_fallen_to_zero_still_has_figures():
    ruined = daily([100] * 400 + [0] * 3)
    assert (ruined.trailing(12), ruined.last_change(), ruined.volatility()) == (-1, None, None)
    assert ruined.worst_drawdown().depth == -1


def test_a_thinned_line_keeps_a_spike_of_one_day():
    levels = np.full(6000, 150.0)
    levels[[1234, 4321]] = 200, 100
    (line,) = chart([(np.arange(6000), levels)]).lines
    heights = [int(point.split(",")[1]) for point in line.split()]
    assert len(heights) < 900
    assert (min(heights), max(heights)) == (0, SIZE)


@pytest.mark.parametrize(
    ("fraction", "text"), [(0.1234, "+12.34%"), (-0.005, "\u22120.50%"), (-0.00001, "0.00%"), (None, "\u2013")]
)
def test_a_change_has_a_sign_unless_it_rounds_to_nothing(fraction, text):
    assert wording.percent(fraction, signed=True) == text
