"""Whatever is repeated, reordered, dropped, throttled or killed, vendors end with the levels of a backtest.

INDEXMILL_FAULT_SEEDS, as `1,2,3`, runs the five guidelines on other seeds. `-s` shows the faults that were counted.
"""

import logging
from collections import defaultdict
from datetime import date, timedelta

import pytest

from indexmill.authoring.loading import load_family
from indexmill.live.worker.context import IndexContext
from indexmill.sample import Sample, generate
from indexmill.store.levels import read_revisions
from indexmill.store.log import read_log
from indexmill.store.registry import read_registry
from indexmill.store.wakes import Wake
from tests.integration.harness import WRITES, Live
from tests.integration.live.faults import SEEDS, Faulty, Killed
from tests.integration.live.world import (
    GUIDELINES,
    LIVE,
    amended,
    backtested,
    family,
    hedged,
    march,
    market,
    price_rows,
)
from tests.integration.memory import refusal

pytestmark = pytest.mark.moto_only


@pytest.fixture
def live(memory, request, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    monkeypatch.setattr("indexmill.live.batches.logger.exception", lambda *_, **__: None)
    logging.disable(logging.INFO)
    yield Faulty(memory, *request.param) if hasattr(request, "param") else Live(memory)
    logging.disable(logging.NOTSET)


def check(live, vendor, expected):
    assert live.levels() == expected
    assert vendor.levels() == expected
    values = defaultdict(set)
    for definition in read_registry(live.store.table):
        assert "failed" not in [alert.kind for alert in live.alerts(definition.id)]
        for level in read_revisions(live.store.table, definition.id):
            values[level.day, level.symbol, level.revision].add(level.level)
    assert max(map(len, values.values())) == 1


@pytest.mark.parametrize(
    ("live", "first", "last"),
    [
        pytest.param((SEEDS[0], 0.04), date(2024, 9, 19), date(2024, 9, 23), id="quick"),
        *(
            pytest.param((seed, 0.1), date(2024, 9, 12), date(2024, 10, 1), id=f"long-{seed}", marks=pytest.mark.extra)
            for seed in SEEDS
        ),
    ],
    indirect=["live"],
)
def test_five_guidelines_come_through_a_rebalance(live, vendor, first, last):
    frames = generate(Sample(start=date(2023, 11, 1), banks=14, euro_stocks=40))
    families = [load_family(name).rebased(date(2024, 8, 16)) for name in GUIDELINES]
    live.launch(families, first, frames)
    live.days(first, last, frames)

    check(live, vendor, backtested(families, frames, last))
    baskets = ("big-banks", "bank-2", "euro-premia-long", "euro-premia-short")
    assert all(any(entry.work == "rebalance" for entry in read_log(live.store.table, name)) for name in baskets)
    print(f"\nFAULTS {live.faults.total()}: {dict(sorted(live.faults.items()))}")
    assert min(live.faults.values()) > 0


@pytest.mark.parametrize("live", [(seed, 0.1) for seed in SEEDS], indirect=True)
def test_corrections_come_through_too(live, vendor):
    frames = market()
    recent = price_rows((march(8), "AAA", 105))
    old = "security,type,ex_date,amount\nBBB,dividend,2024-02-06,3\n"
    live.launch(hedged(), march(8), frames)
    live.days(march(8), march(11), frames)
    live.send("prices.csv", recent)
    live.send("actions.csv", old)
    live.recover()
    live.decide("approve", "2024-02-06", index="trio")
    live.day(march(12), frames)

    check(live, vendor, backtested(hedged(), amended(frames, prices=recent, actions=old), march(12)))
    print(f"\nFAULTS {live.faults.total()}: {dict(sorted(live.faults.items()))}")


@pytest.mark.extra
@pytest.mark.parametrize("when", ["before", "after"])
def test_a_function_may_die_at_each_single_write_of_a_day(live, vendor, when):
    """The first day counts the writes. On each day after it, the next one is fatal, and its message is lost."""
    frames = market()
    days = sorted(set(frames["prices"]["date"].dt.date))[3:]
    live.launch(family(), days[0], frames)
    call, deliver, left = live.call, live.deliver, [10**6]

    def mortal(operation, params, send):
        writes = bool(live.running) and operation in WRITES
        left[0] -= writes
        if live.running and (live.running is left[-1] or (writes and left[0] == 0 and when == "before")):
            left.append(live.running)
            raise Killed
        reply = call(operation, params, send)
        if writes and left[0] == 0:
            left.append(live.running)
            raise Killed
        return reply

    def survived(message):
        try:
            deliver(message)
        except Killed:
            live.go_cold()

    live.call, live.deliver = mortal, survived
    live.day(days[0], frames)
    writes = 10**6 - left[0]
    for fatal, day in enumerate(days[1 : writes + 1], 1):
        live.evening(day)
        left[0] = fatal
        live.upload("prices", frames["prices"][frames["prices"]["date"] == str(day)])
        live.settle()
        left[0] = -1
        for _ in range(2):
            live.store.wall_clock = (live.store.wall_clock() + timedelta(hours=1)).astimezone
            live.tick(sweep=True)
        assert vendor.levels()[-1][0] == day
    assert len(left) > 15
    check(live, vendor, backtested(family(), frames, day))


def test_of_two_workers_that_race_on_one_close_one_commits(live):
    frames = market()
    live.launch(family(), LIVE, frames)
    live.disabled.add("calculation")
    live.day(LIVE, frames)
    wake = next(message for message in live.parked if message.function == "calculation")
    call, raced = live.call, []

    def racing(operation, params, send):
        if operation == "TransactWriteItems" and not raced:
            raced.append(IndexContext.load(live.store, "calculation", Wake(subject="trio")).head.published)
            live.deliver(wake)
            live.running = wake
        return call(operation, params, send)

    live.call = racing
    live.deliver(wake)

    assert raced == [march(4)]
    assert sum(each.operation == "TransactWriteItems" for each in live.calls if each.function == "calculation") == 2
    assert [entry.work for entry in read_log(live.store.table, "trio")] == ["launch", "open", "close"]
    assert [level.revision for level in read_revisions(live.store.table, "trio", LIVE)] == [1, 1]


def test_a_close_whose_signals_failed_is_passed_on_by_the_retry_without_a_sweep(live, vendor):
    frames = market()
    live.launch(hedged(), LIVE, frames)
    live.evening(LIVE)
    live.upload("fx", frames["fx"][frames["fx"]["date"] == str(LIVE)])
    live.settle()
    # The next open would wake publication too.
    live.disabled |= {"calculation", "corporate_actions"}
    live.upload("prices", frames["prices"][frames["prices"]["date"] == str(LIVE)])
    live.settle()
    message, call = next(each for each in live.parked if each.function == "calculation"), live.call

    def throttled(operation, params, send):
        if operation == "PutObject" and params["Key"].startswith("signals/"):
            raise refusal("SlowDown")
        return call(operation, params, send)

    live.call = throttled
    assert live.invoke(message)
    assert live.head("trio").published == LIVE
    live.call = call
    live.deliver(message)
    live.settle()
    assert vendor.levels() == backtested(hedged(), frames, LIVE)


@pytest.mark.parametrize("work", ["close", "correction"])
def test_an_overlay_that_sees_its_underlyings_head_before_the_levels_waits_for_them(live, work):
    frames = market()
    live.launch(hedged(), LIVE, frames)
    if work == "correction":
        live.day(LIVE, frames)
        frames = amended(frames, prices=price_rows((LIVE, "AAA", 105)))
    live.evening(LIVE)
    live.disabled |= {"fx_hedge", "corporate_actions"}
    for table in ("fx", "prices"):
        live.upload(table, frames[table][frames[table]["date"] == str(LIVE)])
    live.settle()
    before, items = live.head("cad"), live.aws.items["LEVELS#trio"]
    newest = max(items)
    on_its_way = items.pop(newest)
    for message in list(live.parked):
        if message.function == "fx_hedge":
            live.invoke(message)
    assert live.head("cad").seq == before.seq

    items[newest] = on_its_way
    live.enable("fx_hedge", "corporate_actions")
    assert live.levels() == backtested(hedged(), frames, LIVE)
