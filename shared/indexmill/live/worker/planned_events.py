"""Lists the rebalances, amendments and terminations that an index's present inputs lead to, for each variant."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import pairwise

from indexmill.definition import Definition
from indexmill.engine.calculator import Calculator
from indexmill.engine.records import ExpectedRebalance
from indexmill.live.worker.step_batch import StepBatch
from indexmill.store.objects import digest
from indexmill.store.plans import PlannedEvent, PlannedMember


def rebalance_key(definition: Definition, cycle: date, selected: date) -> str:
    """Returns the key of a rebalance. A cycle's own key may come twice if an amendment changes the schedule."""
    return f"{cycle}/{sum(each.effective <= selected for each in definition.amendments)}"


def rebalance_events(batch: StepBatch, rebalances: Iterable[ExpectedRebalance]) -> Iterator[PlannedEvent]:
    """Yields each rebalance for each variant that has a day to run after it."""
    calculator = batch.calculator
    for each in rebalances:
        members, selected, day = tuple(_members(each)), each.selection_date, each.adjustment_date
        # Estimated weights move with every close, which is no change of plan.
        said = [(one.security, one.change, None if each.estimated else round(one.weight, 12)) for one in members]
        for index in calculator.definition.indices:
            if calculator.endings.runs(index.symbol, calculator.days.next(day)):
                text = f"{index.symbol} is rebalanced at the close of {day}, to the {len(each.weights)} members"
                text += f" that were selected on {selected}."
                if each.estimated:
                    text += " A member cannot be traded, so the weights are estimates."
                yield PlannedEvent(
                    subject="rebalance",
                    symbol=index.symbol,
                    key=rebalance_key(calculator.definition, each.cycle, selected),
                    name=(str(batch.moved_from.get(selected, selected)),),
                    day=day,
                    digest=_digest(selected, said),
                    text=text,
                    members=members,
                )


def amendment_events(calculator: Calculator) -> Iterator[PlannedEvent]:
    """Yields each amendment for each variant that runs on its day. Publication puts the changes into words."""
    definition = calculator.definition
    for amendment, ((_, before), (day, _)) in zip(definition.amendments, pairwise(definition.eras), strict=True):
        replaced = before.model_dump_json(include=set(amendment.changes), exclude_unset=True)
        said = _digest(replaced, amendment.model_dump_json(include={"changes", "announcement"}, exclude_none=True))
        for index in definition.indices:
            if calculator.endings.runs(index.symbol, day):
                key = str(day)
                yield PlannedEvent(subject="amendment", symbol=index.symbol, key=key, name=(key,), day=day, digest=said)


def termination_events(calculator: Calculator, last_close: date) -> Iterator[PlannedEvent]:
    for symbol, decision in calculator.endings.decisions.items():
        day = calculator.endings.last_day(symbol)
        text = f"{symbol} {'has ended' if day <= last_close else 'will end'}. Its last day is {day}."
        if decision.announcement:
            text += f" {decision.announcement}"
        yield PlannedEvent(subject="termination", symbol=symbol, day=day, digest=_digest(text), text=text)


def _members(rebalance: ExpectedRebalance) -> Iterator[PlannedMember]:
    weights, before = rebalance.weights, rebalance.before
    for security in sorted(weights.keys() | (before or set())):
        if before is None:
            yield PlannedMember(security=security, weight=weights[security])
        elif security in weights:
            change = "kept" if security in before else "added"
            yield PlannedMember(security=security, weight=weights[security], change=change)
        else:
            yield PlannedMember(security=security, weight=0.0, change="removed")


def _digest(*facts: object) -> str:
    return digest(repr(facts).encode())[:12]
