from datetime import UTC, datetime, time, timedelta

import pytest

from indexmill.live.intraday.trading import is_trading
from indexmill.schedule.exchanges import sessions


@pytest.mark.parametrize("when", ["in its last weeks", "on its last day", "after it"])
def test_an_exchange_keeps_its_hours_at_the_end_of_the_librarys_calendar(when):
    """Shanghai trades from 01:30 to 03:30 and from 05:00 to 07:00, in UTC."""
    days = sessions("XSHG").days.tolist()
    day = {"in its last weeks": days[-5], "on its last day": days[-1], "after it": days[-1] + timedelta(weeks=2)}[when]

    open_at = [hour for hour in range(24) if is_trading("XSHG", datetime.combine(day, time(hour, 15), UTC))]
    assert open_at == [2, 3, 5, 6]
