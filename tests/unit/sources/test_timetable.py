from datetime import UTC, date, datetime

import pytest

from indexmill.admin.sources import describe_source


@pytest.mark.parametrize(
    ("address", "settings", "now", "due"),
    [
        ("ecb", {}, "2024-04-01T20:00", "2024-03-28"),  # Good Friday and Easter Monday.
        ("ecb", {}, "2024-04-02T14:14", "2024-03-28"),
        ("ecb", {}, "2024-04-02T14:15", "2024-04-02"),  # 16:15, in summer time.
        ("ecb", {"series": ["ESTR"]}, "2024-04-02T07:00", "2024-03-28"),
        ("nyfed", {}, "2024-10-15T14:00", "2024-10-11"),  # Columbus Day is on the 14th.
        ("boc", {}, "2024-09-30T23:00", "2024-09-27"),
        ("massive", {"holidays": [date(2024, 3, 5)]}, "2024-03-05T23:00", "2024-03-04"),
    ],
)
def test_the_day_that_is_due(address, settings, now, due):
    timetable = describe_source("a", address, **settings).timetable
    assert str(timetable.day_due(datetime.fromisoformat(now).replace(tzinfo=UTC))) == due
