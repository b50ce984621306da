from datetime import date, datetime, timedelta

import pytest

from indexmill.definition.operations import Operations
from indexmill.live.intraday.timetable import day_in_hours, in_groups, ticks_after


@pytest.mark.parametrize("woken", ["2024-09-16T13:29:00Z", "2024-09-16T13:29:59Z", "2024-09-16T09:29:31-04:00"])
def test_a_wake_up_at_any_second_serves_the_four_ticks_of_the_next_minute(woken):
    ticks = [f"{tick:%H:%M:%S}" for tick in ticks_after(datetime.fromisoformat(woken))]
    assert ticks == ["13:30:00", "13:30:15", "13:30:30", "13:30:45"]


@pytest.mark.parametrize(
    ("zone", "day", "first"),
    [
        ("America/New_York", "2024-03-08", "2024-03-08T14:00Z"),
        ("America/New_York", "2024-03-11", "2024-03-11T13:00Z"),
        ("Europe/Berlin", "2024-03-11", "2024-03-11T08:00Z"),
        ("Europe/Berlin", "2024-04-02", "2024-04-02T07:00Z"),
        ("America/New_York", "2024-11-01", "2024-11-01T13:00Z"),
        ("America/New_York", "2024-11-04", "2024-11-04T14:00Z"),
        ("Australia/Sydney", "2024-10-04", "2024-10-03T23:00Z"),
        ("Australia/Sydney", "2024-10-07", "2024-10-06T22:00Z"),
    ],
)
def test_hours_follow_the_local_clock_across_daylight_saving(zone, day, first):
    operations = Operations(timezone=zone, intraday={"start": "09:00", "end": "16:30"})
    first, tick, length = datetime.fromisoformat(first), timedelta(seconds=15), timedelta(hours=7.5)
    found = [day_in_hours(operations, at) for at in (first - tick, first, first + length - tick, first + length)]
    assert found == [None, date.fromisoformat(day), date.fromisoformat(day), None]
    assert day_in_hours(Operations(timezone=zone), first) is None


def test_indices_that_share_an_underlying_are_served_together():
    underlyings = {"a": [], "b": [], "c": [], "d": [], "e": [], "on-a": ["a"], "on-both": ["on-a", "d"]}
    assert in_groups(underlyings, size=2) == [["a", "d", "on-a", "on-both"], ["b", "c"], ["e"]]
