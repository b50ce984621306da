"""Business stories under injected faults: vendors end with a backtest's levels, and get none that lacked approval."""

import pytest

from indexmill.audit.auditing import audit
from tests.integration.live import stories
from tests.integration.live.approval_oracle import SentWithoutApproval
from tests.integration.live.faults import seeds
from tests.integration.live.stories import DELIVERIES, EVENTS, Story
from tests.integration.live.test_faults import check, live  # noqa: F401

pytestmark = pytest.mark.moto_only
RATE = 0.25


@pytest.mark.parametrize(
    ("live", "days"),
    [
        *(pytest.param((seed, RATE), 1, id=f"quick-{seed}") for seed in (101, 102, 103)),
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


@pytest.mark.parametrize("live", [(1, 0)], indirect=True)
@pytest.mark.parametrize(
    ("operations", "episodes", "reason"),
    [
        ({"thresholds": {"level_move": 1000}}, [stories.a_committee_price_times_ten], "a large move"),
        *(
            pytest.param(*case, marks=pytest.mark.extra)
            for case in [
                ({"thresholds": {"level_correction": 9}}, [stories.on_time, stories.a_large_correction], "a large cor"),
                ({"correction_window": 20}, [stories.on_time, stories.an_old_dividend], "an old correction"),
            ]
        ),
    ],
)
def test_the_oracle_fails_if_a_gate_is_switched_off(live, vendor, operations, episodes, reason):  # noqa: F811
    story = Story(live, vendor, 1, operations)
    with pytest.raises(SentWithoutApproval, match=reason):
        story.tell(episodes[:1], episodes[1:], days=1)
