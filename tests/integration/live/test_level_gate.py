"""A level that moves too far, or is corrected too far, waits for a person, whatever the cause."""

import json

import pytest

from indexmill.admin.status import read_status
from indexmill.emulator.plan import ReplayPlan
from indexmill.errors import InputError
from indexmill.market.source import FrameSource
from indexmill.research.backtest import backtest
from indexmill.store.log import read_log, read_record
from tests.integration.live.world import (
    LIVE,
    amended,
    backtested,
    basket,
    close,
    decision_rows,
    family,
    hedged,
    march,
    market,
    only,
    overlay,
    price_rows,
)

pytestmark = pytest.mark.moto_only
MEMBERS = ("AAA", "BBB", "CCC")
EVE = march(4)
TYPO = decision_rows({"type": "price", "date": LIVE, "security": "AAA", "price": 1123.7})


def moved(factor, day=LIVE, since=EVE, securities=MEMBERS):
    """Closes that are the factor times those of another day, which moves the basket by just that."""
    return price_rows(*((day, name, close(market(), name, since) * factor) for name in securities))


def levels_of(whole, frames, day):
    return {symbol: level for dated, symbol, level in backtested(whole, frames, day) if dated == day}


def run(live, whole, frames, until=LIVE):
    live.launch(whole, LIVE, frames)
    live.days(LIVE, until, frames)


def test_a_mistyped_committee_price_is_held_and_reaches_nobody(live, vendor):
    frames = market(decisions=TYPO)
    run(live, hedged(), frames)
    wrong = levels_of(family(), frames, LIVE)

    assert live.levels() == vendor.levels() == backtested(hedged(), frames, march(4))
    (held,) = read_status(live.store).held
    assert f"`indexmill decide approve --index trio --date {LIVE} --level '{wrong['TRIOP']} {wrong['TRIOG']}'`" in held
    assert [wrong["TRIOP"] in alert.text for alert in live.alerts("trio") if alert.kind == "held"] == [True]
    stale = [each["index"] for each in vendor.messages("announcement") if each["subject"] == "stale"]
    assert {"TRIOG", "TRIOP"} <= set(stale)
    # Files, the API and intraday levels are all made from the log, the levels and `latest`.
    records = [read_record(live.store, entry.record) for entry in read_log(live.store.table, "trio")]
    outward = [json.dumps(vendor.messages()), str(live.head("trio").latest), *(repr(each) for each in records)]
    assert not any(wrong["TRIOP"] in text for text in outward)

    live.decide("price", LIVE, security="AAA", price=112.37)
    right = market(decisions=TYPO.replace("1123.7", "112.37"))
    assert live.levels() == vendor.levels() == backtested(hedged(), right, LIVE)


def test_one_approval_publishes_the_level_and_the_overlays_that_follow_it(live):
    frames = market(decisions=TYPO)
    run(live, hedged(), frames)
    live.decide("approve", LIVE, index="trio")
    assert live.levels() == backtested(hedged(), frames, LIVE)

    live.day(march(6), frames)
    assert (live.head("trio").published, live.head("trio").waiting.on) == (LIVE, "held")


@pytest.mark.parametrize(
    ("factor", "operations", "is_held"),
    [(1.19, {}, False), (1.21, {}, True), (0.79, {}, True), (1.21, {"thresholds": {"level_move": 0.25}}, False)],
)
def test_the_threshold_of_a_move(live, factor, operations, is_held):
    run(live, family(basket(operations=operations)), market(prices=moved(factor)))

    assert live.head("trio").published == (march(4) if is_held else LIVE)


def test_an_approval_covers_only_the_level_that_it_was_given_for(live):
    run(live, family(), market(prices=moved(1.3)))
    shown = " ".join(live.head("trio").waiting.levels.values())
    live.disabled.add("calculation")
    live.decide("approve", LIVE, index="trio")
    live.send("prices.csv", moved(1.35))
    live.enable("calculation")

    assert live.head("trio").published == march(4)
    with pytest.raises(InputError, match=f"not {shown}"):
        live.decide("approve", LIVE, index="trio", level=shown)
    live.decide("refuse", LIVE, index="trio")
    assert "It has been refused" in live.head("trio").waiting.text


def test_a_catch_up_stops_at_the_day_that_moves_too_far(live):
    frames = market(prices=moved(1.3, march(7), march(6)))
    live.launch(family(), LIVE, frames)
    live.disabled.add("calculation")
    live.days(LIVE, march(8), frames)
    live.enable("calculation")

    assert live.levels() == backtested(family(), frames, march(6))
    assert f"The close of {march(7)} moves over 20%" in live.head("trio").waiting.text


def test_an_approval_of_an_input_counts_if_it_showed_the_level(live):
    whole, frames = family(only("one", "AAA")), market(prices=price_rows((LIVE, "AAA", 50)))
    run(live, whole, frames)
    result = f"to {levels_of(whole, frames, LIVE)['ONEP']} on {LIVE}"
    assert result in read_status(live.store).held[0]
    assert [result in alert.text for alert in live.alerts("one") if alert.kind == "held"] == [True]

    live.decide("approve", LIVE, security="AAA")
    assert live.levels() == backtested(whole, frames, LIVE)

    # The same goes for a correction.
    frames = amended(frames, prices=price_rows((LIVE, "AAA", 25)))
    live.send("prices.csv", price_rows((LIVE, "AAA", 25)))
    assert live.head("one").proposal
    live.decide("approve", LIVE, security="AAA")
    assert live.levels() == backtested(whole, frames, LIVE)


def test_an_approval_of_an_input_that_showed_no_level_does_not(live):
    whole, frames = family(only("one", "AAA")), market(prices=price_rows((LIVE, "AAA", 50)))
    live.launch(whole, LIVE, frames)
    live.decide("approve", LIVE, security="AAA", value=50)
    live.day(LIVE, frames)

    assert f"The close of {LIVE} moves over 20%" in live.head("one").waiting.text


def test_an_overlay_is_held_for_a_move_that_nobody_approved(live):
    # 15% and 10% pass their own gates, and come to 26.5%.
    spot = market()["fx"].set_index("date")["spot"]["2024-03-04"] * 1.1
    frames = market(prices=moved(1.15), fx=f"date,base,quote,spot,forward_1m\n{LIVE},USD,CAD,{spot},{spot}\n")
    run(live, hedged(), frames)
    assert [live.head(name).published for name in ("trio", "cad", "hedge")] == [LIVE, march(4), march(4)]

    live.decide("approve", LIVE, index="CAD")
    assert live.levels() == backtested(hedged(), frames, LIVE)


@pytest.mark.parametrize(("factor", "is_held"), [(1.15, False), (1.25, True)])
def test_the_threshold_grows_with_the_gross_exposure(live, factor, is_held):
    # Twice 15% is under twice 20%, and twice 25% is over it. The basket's own limit is too wide to ask anyone.
    legs = [{"definition": "trio", "index": "TRIOP", "weight": 2}]
    twice = overlay("twice", "long_short", currency="USD", legs=legs, adjustment={"nth": "third", "day": "friday"})
    run(live, family(basket(operations={"thresholds": {"level_move": 1}}), twice), market(prices=moved(factor)))

    assert live.head("twice").published == (march(4) if is_held else LIVE)


@pytest.mark.parametrize(("factor", "is_held"), [(1.04, False), (1.06, True), (0.94, True)])
def test_a_correction_of_over_five_percent_waits(live, factor, is_held):
    frames, rows = market(), moved(factor, since=LIVE)
    run(live, hedged(), frames, march(6))
    live.send("prices.csv", rows)

    if is_held:
        assert live.levels() == backtested(hedged(), frames, march(6))
        assert "A correction of over 5% needs approval" in read_status(live.store).held[0]
        live.decide("approve", LIVE, index="trio")
    assert live.levels() == backtested(hedged(), amended(frames, prices=rows), march(6))


def test_a_committee_price_for_a_published_day_waits_too(live):
    run(live, family(), market())
    live.decide("price", LIVE, security="AAA", price=1123.7)

    assert live.levels() == backtested(family(), market(), LIVE)
    assert live.head("trio").proposal.first == LIVE


def test_a_level_that_a_restatement_brings_for_the_first_time_is_gated(live):
    frames = market(prices=moved(1.3), decisions=decision_rows({"type": "disruption", "date": LIVE}))
    run(live, family(), frames)
    live.decide("disruption", LIVE, status="cancelled")

    assert live.levels() == backtested(family(), frames, march(4))
    assert "a move of +30.0%" in live.head("trio").proposal.effect


def test_with_manual_release_every_close_waits_and_is_stale_only_when_late(live):
    whole, frames = family(basket(operations={"release": "manual"})), market()
    live.launch(whole, LIVE, frames)
    for day in (LIVE, march(6)):
        live.evening(day)
        live.send("prices.csv", moved(1, day, since=day))
        assert f"The close of {day} waits to be released" in read_status(live.store).held[0]
        live.decide("approve", day, index="trio")
        assert live.levels() == backtested(whole, frames, day)
    assert "held" not in [each.kind for each in live.announced("trio")]

    live.send("prices.csv", moved(1.01, since=LIVE))
    assert live.levels() == backtested(whole, frames, march(6))
    live.days(march(7), march(8), frames)
    assert "held" in [each.kind for each in live.announced("trio")]


def test_a_backtest_and_a_launch_only_warn(live):
    frames = market(prices=moved(1.21, march(1), march(1).replace(month=2, day=29)))
    live.launch(family(), LIVE, frames)

    assert live.levels() == backtested(family(), frames, march(4))
    (alert,) = live.alerts("trio")
    assert (alert.kind, "on 2024-03-01, a move of +21.0%" in alert.text) == ("suspect_history", True)
    assert len(backtest(family(), FrameSource(frames), march(1)).large_moves) == 2


def test_an_approval_in_a_replays_folder_covers_the_level_that_the_folder_gives(live):
    frames = market(prices=moved(1.3), decisions=decision_rows({"type": "approve", "date": LIVE, "index": "trio"}))
    run(live, family(), dict(ReplayPlan.of(family(), frames, LIVE, LIVE).frames))

    assert live.levels() == backtested(family(), frames, LIVE)
    assert backtest(family(), FrameSource(frames), LIVE).large_moves == []


def test_small_corrections_wait_once_they_add_up_and_count_afresh_when_approved(live):
    frames = market()
    run(live, hedged(), frames)

    def correct(factor):
        live.send("prices.csv", rows := moved(factor, since=LIVE))
        return backtested(hedged(), amended(frames, prices=rows), LIVE)

    small = correct(1.03)
    assert live.levels() == small
    # 1.06 / 1.03 is 2.9%.
    large = correct(1.06)
    assert live.levels() == small
    assert "Corrections that add up to over 5% need approval" in read_status(live.store).held[0]
    live.decide("approve", LIVE, index="trio")
    assert live.levels() == large
    # 1.09 / 1.06 is 2.8%, and 1.12 / 1.06 is 5.7%.
    small = correct(1.09)
    correct(1.12)
    assert live.levels() == small


def test_a_level_that_was_withdrawn_cannot_come_back_far_from_what_it_was(live):
    run(live, family(), market())
    live.decide("disruption", LIVE)
    live.send("prices.csv", moved(1.1, since=LIVE))
    live.decide("disruption", LIVE, status="cancelled")

    assert live.levels() == backtested(family(), market(), EVE)
    assert "a move of +10.0%" in live.head("trio").proposal.effect
