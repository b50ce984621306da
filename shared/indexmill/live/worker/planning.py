"""Compares what an index will do with what vendors have been told, and finds the announcements to send or revise."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from indexmill.engine.records import ExpectedRebalance
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.planned_events import amendment_events, rebalance_events, rebalance_key, termination_events
from indexmill.live.worker.step_batch import StepBatch
from indexmill.store.heads import Head
from indexmill.store.log import ProformaRecord, Work
from indexmill.store.plans import Plan, PlannedEvent

_CANCELLED = {
    "rebalance": "The rebalance of {symbol} that was announced for {day} is cancelled.",
    "amendment": "The amendment of {symbol} that was announced for {day} is cancelled.",
    "termination": "The termination of {symbol} that was announced for {day} is withdrawn.",
}


@dataclass(frozen=True)
class PlanUpdate:
    plan: Plan
    news: tuple[PlannedEvent, ...] = ()
    """The events that are new, changed or cancelled."""
    proformas: tuple[ProformaRecord, ...] | None = None
    """The latest day's pro-formas, if they are to be published."""


def update_plan(index: IndexContext, head: Head, batch: StepBatch, work: Work) -> PlanUpdate:
    """Returns the plan after a piece of work. Vendors hear nothing until a launch or a restatement has ended."""
    plan = stored_plan(index)
    if head.launching:
        return PlanUpdate(plan)
    calculator, state = batch.calculator, batch.current
    told = {each.identity: each for each in plan.told}
    done = [each.but(done=True) for each in rebalance_events(batch, batch.rebalances)]
    since = date.max
    if work == "restate":
        done[:0] = [each for each in plan.redone if each.day < batch.first_rebalance_day]
        since = min(batch.first_rebalance_day, plan.redone_from or date.max)
        if head.restating:
            redone = (each.brief() if each.says_the_same(told.get(each.identity)) else each for each in done)
            return PlanUpdate(plan.but(redone=tuple(redone), redone_from=since))

    expected = [each for each in calculator.expected_rebalances(state) if each.adjustment_date >= head.live_from]
    amendments = (each for each in amendment_events(calculator) if each.day > state.day or each.identity in told)
    events = [*done, *rebalance_events(batch, expected), *amendments, *termination_events(calculator, state.day)]
    standing = {each.identity for each in events}
    dropped = [
        each
        for each in plan.told
        if each.identity not in standing and not each.cancelled and not (each.done and each.day < since)
    ]
    news = [_cancelled(each) for each in dropped]
    told |= {each.identity: each.brief() for each in news}
    for event in events:
        before = told.get(event.identity)
        named = event.but(name=before.name if before else _unused_name(event, told.values()))
        if not named.says_the_same(before):
            news.append(named)
        told[named.identity] = named.brief()

    has_news = any(each.subject == "rebalance" for each in news)
    has_new_files = any(each.day == batch.reach and each.proformas for each in batch.snapshots) and not batch.opened
    implemented = [each for each in batch.rebalances if each.adjustment_date == batch.reach]
    proformas = tuple(_proformas(batch, [*implemented, *expected])) if has_news or has_new_files else None
    return PlanUpdate(Plan(told=tuple(told.values())), tuple(news), proformas)


def stored_plan(index: IndexContext) -> Plan:
    """Returns the plan of the last record. For one that has none, it is what version 0.1 had announced by then."""
    record, state, head = index.record, index.state, index.head
    if record.plan is not None or state is None:
        return record.plan or Plan()
    told = []
    for symbol in head.symbols:
        for pending in {each.selection_date: each for each in reversed(state.pending)}.values():
            selected, day = pending.selection_date, pending.adjustment_date
            if day >= head.live_from and not head.launching:
                key = rebalance_key(index.definition, pending.cycle, selected)
                told.append(PlannedEvent(subject="rebalance", symbol=symbol, key=key, name=(str(selected),), day=day))
        for notice in record.announcements:
            if notice.kind == "terminated":
                told.append(PlannedEvent(subject="termination", symbol=symbol, name=notice.name, day=notice.day))
    return Plan(told=tuple(told))


def _cancelled(event: PlannedEvent) -> PlannedEvent:
    text = _CANCELLED[event.subject].format(symbol=event.symbol, day=event.day)
    return event.but(cancelled=True, done=False, text=text)


def _unused_name(event: PlannedEvent, told: Iterable[PlannedEvent]) -> tuple[str, ...]:
    """Returns a new event's name. A review that is implemented several times adds the day to all but the first."""
    taken = any((each.subject, each.symbol, each.name) == (event.subject, event.symbol, event.name) for each in told)
    return (*event.name, str(event.day)) if taken else event.name


def _proformas(batch: StepBatch, rebalances: Sequence[ExpectedRebalance]) -> Iterator[ProformaRecord]:
    """Yields the pro-formas: at the last close's prices, or after the coming actions if those change the members."""
    if not rebalances:
        return
    calculator, state = batch.calculator, batch.current
    plain = [] if state.opened else calculator.proforma(state)
    at_last_close = {(each.selection_date, each.composition.symbol): each.composition for each in plain}
    for rebalance in rebalances:
        selected, day = rebalance.selection_date, rebalance.adjustment_date
        after = calculator.days.next(day)
        for expected in (each for each in rebalance.compositions if calculator.endings.runs(each.symbol, after)):
            last = at_last_close.get((selected, expected.symbol), expected)
            held = last if last.securities.tolist() == expected.securities.tolist() else expected
            yield ProformaRecord(selection_date=selected, adjustment_date=day, composition=held)
