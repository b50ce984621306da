"""Whether the step that is due may be taken now, and if not, what it waits for and when to look again."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from indexmill.engine.records import Due, MissingInputs, Step
from indexmill.engine.state import State
from indexmill.feeds.files.headers import table_of
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.holds import Hold
from indexmill.live.worker.rejected_rows import gaps_in_close, gaps_in_review
from indexmill.live.worker.suspects import suspects_in_closes
from indexmill.store.clock import BACKLOG_NAMED
from indexmill.store.formats import EARLIEST
from indexmill.store.heads import GRACE, Waiting

_PATIENCE = timedelta(hours=6)
_NAMED = 8
_LONGEST_TEXT = 3000


@dataclass(frozen=True)
class Wait:
    waiting: Waiting
    until: datetime


def gate(index: IndexContext, state: State, due: Due, *, screened: bool = True) -> Wait | None:
    """Without `screened`, suspect values are not looked for: that is left to the function that strikes the close."""
    if due.step == Step.SCREEN:
        return _review(index, due.day)
    if due.step != Step.CLOSE:
        return None
    if wait := for_underlyings(index, due.day):
        return wait
    needs = needs_of(index, state)
    deadline = index.definition.operations.deadline_at(due.day)
    if found := gaps_in_close(index, state, due.day, needs):
        return held(index, found, deadline)
    if wait := _for_data(index, due.day, needs, deadline):
        return wait
    if screened and due.day >= index.head.live_from and (found := suspects_in_closes(index, [(state, due.day)])):
        return held(index, found, deadline)
    return None


def needs_of(index: IndexContext, state: State) -> MissingInputs:
    """An underlying of ours that has closed without a level will not bring one later."""
    needs = index.calculator.needs(state)
    own = {each.index for each in index.definition.underlyings if each.definition}
    levels = tuple(symbol for symbol in needs.levels if symbol not in own)
    return MissingInputs(needs.prices, needs.fx, levels, needs.rates, needs.holiday)


def for_underlyings(index: IndexContext, day: date | None) -> Wait | None:
    if not (open_ := [name for name, below in index.underlyings.items() if not below.has_closed(day)]):
        return None
    deadline = index.definition.operations.deadline_at(day) if day else None
    return Wait(Waiting(on="underlying", text=f"It waits for {listed(open_)}."), later(index, deadline))


def for_inbox(index: IndexContext) -> Wait:
    return Wait(Waiting(on="inbox", text=f"It waits for ingest to take {listed(index.clock.backlog)}."), EARLIEST)


def held(index: IndexContext, found: Sequence[Hold], deadline: datetime | None) -> Wait:
    others = [f"{len(found) - _NAMED} more values are held."] if len(found) > _NAMED else []
    text = " ".join([*(hold.text for hold in found[:_NAMED]), *others])[:_LONGEST_TEXT]
    securities = tuple(dict.fromkeys(hold.subject for hold in found))[:100]
    return Wait(Waiting(on="held", text=text, securities=securities), later(index, deadline))


def later(index: IndexContext, deadline: datetime | None) -> datetime:
    """When to look again at what only another event can end: as it becomes late, and now and then after that."""
    if deadline and index.now < deadline + GRACE:
        return deadline + GRACE
    return index.stored.wake_at if index.now < index.stored.wake_at <= index.now + _PATIENCE else index.now + _PATIENCE


def missing(needs: MissingInputs) -> str:
    kinds = {"prices": needs.prices, "FX": needs.fx, "levels": needs.levels, "rates": needs.rates}
    return " and ".join(f"the {kind} of {listed(names)}" for kind, names in kinds.items() if names)


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")


def _review(index: IndexContext, day: date) -> Wait | None:
    operations = index.definition.operations
    if index.now < (cut_off := operations.cut_off_at(day)):
        return Wait(Waiting(on="clock", text=f"It waits for the cut-off of the review of {day}."), cut_off)
    following = index.calculator.days.next(day)
    if index.clock.backlog and index.now < operations.close_at(following):
        return for_inbox(index)
    if found := gaps_in_review(index, day, day):
        return held(index, found, operations.deadline_at(following))
    return None


def _for_data(index: IndexContext, day: date, needs: MissingInputs, deadline: datetime) -> Wait | None:
    operations, now = index.definition.operations, index.now
    if needs:
        waiting = Waiting(on="data", text=f"The close of {day} waits for {missing(needs)}.")
        if now < deadline:
            return Wait(waiting, deadline)
        if index.clock.backlog:
            return for_inbox(index)
        return Wait(waiting, later(index, deadline)) if needs.prices and _history_has_run_out(index, day) else None
    if now < (operations.close_at(day) if needs.holiday else operations.at(day, time.min)):
        return Wait(Waiting(on="clock", text=f"It waits for the close of {day}."), operations.close_at(day))
    backlog = index.clock.backlog
    # The prices are all there, but a file that came with them could still change the level.
    unsure = len(backlog) >= BACKLOG_NAMED or any(table_of(name) in ("actions", "decisions", None) for name in backlog)
    return for_inbox(index) if unsure and now < deadline else None


def _history_has_run_out(index: IndexContext, day: date) -> bool:
    """A fallback serves on the evening. Days later, with no prices since, it would only invent a flat history."""
    span = index.source.span("prices")
    overdue = index.now >= index.definition.operations.deadline_at(index.calculator.days.next(day))
    return overdue and (span is None or span[1] < day)
