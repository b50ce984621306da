"""Suspensions, notice, bids and days without prices, as the live functions meet them."""

import pytest

from tests.integration.live.world import LIVE, backtested, basket, family, march, market, without

pytestmark = pytest.mark.moto_only


def action(security, type, day, announced=""):
    return f"security,type,ex_date,announced\n{security},{type},{day},{announced}\n"


def unquoted(frames, first, last, *securities):
    for day in range(first, last + 1):
        frames = without(frames, "prices", march(day), *securities)
    return frames


def test_no_close_waits_for_a_suspended_member_and_the_rebalance_leaves_it_alone(live):
    frames = unquoted(market(actions=action("AAA", "suspension", march(7))), 7, 13, "AAA")
    live.launch(family(), LIVE, frames)
    live.days(LIVE, march(12), frames)
    live.evening(march(13))
    live.upload("prices", frames["prices"][frames["prices"]["date"] == str(march(13))])
    live.settle()
    assert live.levels() == backtested(family(), frames, march(13))
    snapshots = [each for record in live.published("trio") for each in record.snapshots]
    assert len({each.compositions[0].shares[0] for each in snapshots}) == 1
    assert len({each.compositions[0].shares[1] for each in snapshots}) == 2


def test_a_removal_that_is_announced_late_waits_for_its_notice_and_corrects_nothing(live):
    noticed = family(basket(corporate_actions={"notice_days": 2}))
    frames = unquoted(market(actions=action("CCC", "delisting", march(6), march(6))), 6, 8, "CCC")
    live.launch(noticed, LIVE, frames)
    live.days(LIVE, march(8), frames)
    assert (live.levels(), live.corrections("trio")) == (backtested(noticed, frames, march(8)), [])
    assert [each.day for each in live.announced("trio") if each.kind == "action"] == [march(8)]


def test_a_bid_and_the_eighth_day_without_prices_go_to_the_committee(live):
    frames = unquoted(market(actions=action("AAA", "takeover_bid", march(6))), 7, 18, "AAA", "BBB", "CCC")
    live.launch(family(), LIVE, frames)
    live.days(LIVE, march(18), frames)
    assert {"takeover_bid", "committee"} <= {alert.kind for alert in live.alerts("trio")}
    assert [each.day for each in live.announced("trio") if each.kind == "committee"] == [march(18)]
