"""Business stories under injected faults: vendors end with a backtest's levels, and get none that lacked approval."""

import pytest

from indexmill.audit.auditing import audit
from tests.integration.live.approval_oracle import SentWithoutApproval
from tests.integration.live.faults import seeds
from tests.integration.live.stories import (
    DELIVERIES,
    EVENTS,
    Story,
    a_committee_price_times_ten,
    an_old_dividend,
    on_time,
)
from tests.integration.live.test_faults import check, live  # noqa: F401

pytestmark = pytest.mark.moto_only
RATE = 0.3


@pytest.mark.parametrize(
    ("live", "days"),
    [
        *(pytest.param((seed, RATE), 1, id=f"quick-{seed}") for seed in (101, 103)),
        *(pytest.param((seed, RATE), 7, id=f"long-{seed}", marks=pytest.mark.extra) for seed in seeds("1")),
    ],
    indirect=["live"],
)
def test_a_story_comes_through(live, vendor, days):  # noqa: F811
    story = Story(live, vendor, live.seed)
    story.tell(DELIVERIES, EVENTS, days)

    check(live, vendor, story.expected())
    assert [each for history in audit(live.store, "hedge") for each in history.differences] == []
    print(f"\nTOLD {dict(story.told)}\nFAULTS {live.faults.total()}: {dict(sorted(live.faults.items()))}")


def a_large_correction_of_today(story):
    story.send("prices", story.prices(times=0.92))


@pytest.mark.parametrize("live", [(1, 0)], indirect=True)
@pytest.mark.parametrize(
    ("operations", "delivery", "events", "reason"),
    [
        ({"thresholds": {"level_move": 1000}}, a_committee_price_times_ten, [], "a large move"),
        ({"thresholds": {"level_correction": 1000}}, on_time, [a_large_correction_of_today], "a large correction"),
        ({"correction_window": 20}, on_time, [an_old_dividend], "an old correction"),
    ],
)
def test_the_oracle_fails_if_a_gate_is_switched_off(live, vendor, operations, delivery, events, reason):  # noqa: F811
    story = Story(live, vendor, 1, operations)
    with pytest.raises(SentWithoutApproval, match=reason):
        story.tell([delivery], events, days=1)
