"""Ordinary days, in the functions."""

from datetime import date
from itertools import permutations

import pytest

from indexmill.admin.launching import launch
from indexmill.authoring.loading import load_family
from indexmill.emulator.arrivals import Arrivals
from indexmill.errors import InputError
from indexmill.sample import DEMO_START, Sample, generate
from indexmill.store.levels import read_levels
from indexmill.store.log import read_log
from tests.integration.harness import utc
from tests.integration.live.world import (
    GUIDELINES,
    LIVE,
    amended,
    backtested,
    basket,
    family,
    hedged,
    march,
    market,
    only,
    overlay,
    without,
)

pytestmark = pytest.mark.moto_only
DIVIDEND = "security,type,ex_date,amount,announced\nAAA,dividend,2024-03-05,3,2024-03-05\n"


def test_live_days_equal_the_backtest_and_each_function_takes_its_own_step(live):
    frames = market(actions="security,type,ex_date,amount\nBBB,dividend,2024-03-11,2\n")
    live.launch(hedged(), march(7), frames)
    live.days(march(7), march(13), frames)

    assert live.levels() == backtested(hedged(), frames, march(13))
    writers = {(entry.work, entry.record.split("/")[1]) for entry in read_log(live.store.table, "trio")}
    assert writers - {("notice", "corporate_actions")} == {
        ("launch", "calculation"),
        ("open", "corporate_actions"),
        ("close", "calculation"),
        ("screen", "screening"),
        ("select", "selection"),
        ("rebalance", "rebalancing"),
    }
    marks = {level.day: level.backtested for level in read_levels(live.store.table, "trio", march(6), march(7))}
    assert marks == {march(6): True, march(7): False}
    assert [live.alerts(name) for name in ("trio", "cad", "hedge", "inbox")] == [[], [], [], []]
    assert live.corrections("trio") == []


@pytest.mark.extra
def test_all_five_guidelines_equal_their_backtests_over_their_reviews(live):
    frames = generate(Sample())
    families = [load_family(name).rebased(DEMO_START) for name in GUIDELINES]
    live.launch(families, date(2024, 8, 29), frames)
    live.days(date(2024, 8, 29), date(2024, 10, 1), frames)

    assert live.levels() == backtested(families, frames, date(2024, 10, 1))


@pytest.mark.parametrize("order", list(permutations(("prices", "fx", "actions"))), ids="-".join)
def test_a_days_files_may_arrive_in_any_order(live, order):
    frames = market(actions=DIVIDEND)
    live.launch(hedged(), LIVE, frames)
    live.evening(LIVE)
    files = dict(Arrivals(frames).on(LIVE))
    for table in order:
        live.upload(table, files[table])
        live.settle()

    assert live.levels() == backtested(hedged(), frames, LIVE)


def test_files_that_come_together_make_one_close_and_no_correction(live):
    frames = market(actions=DIVIDEND)
    live.launch(family(), LIVE, frames)
    live.evening(LIVE)
    files = dict(Arrivals(frames).on(LIVE))
    live.upload("prices", files["prices"])
    live.upload("actions", files["actions"])
    late = live.queue.pop()
    live.settle()
    live.disabled.add("ingest")  # It is still at work on the second file when the tick comes.
    live.tick(utc("2024-03-05 21:31"))
    assert live.head("trio").waiting.on == "inbox"

    live.queue.append(late)
    live.enable("ingest")
    assert live.levels() == backtested(family(), frames, LIVE)
    assert live.corrections("trio") == []


def test_a_close_is_not_struck_before_the_clock_has_reached_its_day(live):
    frames = market()
    live.upload("prices", frames["prices"])
    live.launch(family(), LIVE, {"securities": frames["securities"]})
    live.until(utc("2024-03-06 04:00"))

    assert live.head("trio").published == LIVE


def test_a_holiday_brings_no_file_and_is_struck_by_the_clock(live):
    weekdays, frames = family(basket(calendar="weekdays", market_days="XNYS")), market()
    live.launch(weekdays, march(29), frames)
    live.until(utc("2024-03-29 20:29"))
    assert live.head("trio").published == march(28)

    live.until(utc("2024-03-29 20:30"))
    levels = {(day, symbol): level for day, symbol, level in live.levels()}
    assert levels[march(29), "TRIOP"] == levels[march(28), "TRIOP"]
    assert live.alerts("trio") == []


def test_a_review_waits_for_its_cut_off_and_runs_again_if_its_inputs_change(live):
    frames = market()
    live.launch(family(), march(8), frames)
    live.evening(march(8))
    live.upload("prices", dict(Arrivals(frames).on(march(8)))["prices"])
    live.until(utc("2024-03-09 03:29"))
    assert (live.head("trio").published, live.head("trio").due_step) == (march(8), "screen")

    seen = live.head("trio").seq
    live.until(utc("2024-03-09 03:30"))
    live.day(march(11), frames)
    live.send("securities.csv", "date,security,currency,exchange,shares,free_float\n2024-03-08,DDD,USD,XNYS,9e6,1\n")

    chosen = [list(each.members) for r in live.published("trio", seen) for each in r.ledger.reviews if r.reviews]
    assert chosen == [["AAA", "BBB", "CCC"], ["AAA", "BBB", "DDD"]]
    assert live.corrections("trio") == []


@pytest.mark.parametrize("last", ["first", "second"])
def test_a_long_short_index_waits_for_every_leg(live, last):
    legs = [
        {"definition": "first", "index": "FIRSTG", "weight": 1},
        {"definition": "second", "index": "SECONDG", "weight": -0.5},
    ]
    spread = overlay("spread", "long_short", currency="USD", legs=legs, adjustment={"nth": "last"})
    whole, frames = family(only("first", "AAA"), only("second", "EEE"), spread), market()
    live.launch(whole, LIVE, frames)
    live.evening(LIVE)
    today = dict(Arrivals(frames).on(LIVE))["prices"]
    late = today["security"] == {"first": "AAA", "second": "EEE"}[last]
    live.upload("prices", today[~late])
    live.settle()
    assert live.head("spread").published == march(4)

    live.upload("prices", today[late])
    live.settle()
    assert live.levels() == backtested(whole, frames, LIVE)


@pytest.mark.extra
@pytest.mark.parametrize(
    ("function", "stops_at"),
    [("screening", "screen"), ("selection", "select"), ("rebalancing", "rebalance"), ("corporate_actions", "open")],
)
def test_a_disabled_functions_work_is_missing_until_it_is_enabled(live, function, stops_at):
    frames = market()
    live.launch(family(), march(8), frames)
    live.disabled.add(function)
    live.days(march(8), march(13), frames)
    assert live.head("trio").due_step == stops_at

    live.enable(function)
    assert live.levels() == backtested(family(), frames, march(13))


def test_a_launch_goes_on_in_slices_without_a_long_chain(live):
    live.limit(work_seconds=0, slice_days=3)
    frames = market()
    live.launch(hedged(), LIVE, frames)

    assert live.levels() == backtested(hedged(), frames, march(4))
    assert sum(entry.work == "launch" for entry in read_log(live.store.table, "trio")) > 15
    assert live.longest_chain < 16


def test_an_index_may_start_on_its_first_live_day(live):
    new, frames = family(basket(start=LIVE)), market()
    live.launch(new, LIVE, frames)
    assert live.levels() == []

    live.days(LIVE, march(6), frames)
    assert live.levels()[0] == (LIVE, "TRIOG", "1000.00")
    assert live.levels() == backtested(new, frames, march(6))


def test_history_is_never_carried_past_the_data(live):
    frames = market()
    known = without(without(frames, "prices", march(1)), "prices", march(4))
    live.launch(family(), LIVE, known)

    assert live.levels() == backtested(family(), frames, date(2024, 2, 29))
    assert live.head("trio").waiting.on == "data"


def test_a_sponsors_list_that_comes_after_its_days_close_still_rebalances(live):
    def lists(day, *securities):
        return "date,list,security,weight\n" + "".join(f"{day},MINE,{security},0.5\n" for security in securities)

    rules = {"schedule": {"adjustment": {"list": "MINE"}}, "selection": {}, "universe": {"screens": [{"list": "MINE"}]}}
    sponsored = family(basket(weighting={"method": "supplied", "list": "MINE"}, **rules))
    frames = market(weights=lists("2024-01-02", "AAA", "BBB"))
    live.launch(sponsored, LIVE, frames)
    live.days(LIVE, march(6), frames)
    live.send("weights.csv", lists(march(6), "DDD", "EEE"))
    live.day(march(7), frames)

    right = backtested(sponsored, amended(frames, weights=lists(march(6), "DDD", "EEE")), march(7))
    assert live.levels() == right != backtested(sponsored, frames, march(7))


def test_a_mistyped_year_does_not_carry_a_launch_into_the_future(live):
    frames = market(prices="date,security,close\n2104-03-04,AAA,100\n")
    for table in ("securities", "prices"):
        live.upload(table, frames[table])
    live.tick(utc("2024-03-05 12:00"))
    with pytest.raises(InputError, match="runs to 2104-03-04"):
        launch(live.store, family())

    launch(live.store, family(), date(2025, 1, 2))
    live.settle()
    assert live.head("trio").published == LIVE
