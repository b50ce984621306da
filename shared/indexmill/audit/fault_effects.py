"""Finds where a corrected fault has changed a history, by calculating an earlier engine's entries without it too."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from indexmill.audit.differences import first_difference
from indexmill.audit.recalculation import batch_before, rerun_steps
from indexmill.definition.corrected_faults import NO_FAULTS, CorrectedFault, Faults, faults_of
from indexmill.engine.basket.reviews import Implemented
from indexmill.engine.state import State
from indexmill.errors import IndexmillError
from indexmill.live.worker.step_batch import StepBatch
from indexmill.store.heads import Head
from indexmill.store.log import LogEntry
from indexmill.store.stack import Store

_Result = StepBatch | IndexmillError


@dataclass(frozen=True)
class FaultEffect:
    """The first level that some corrected faults have changed, or else what they changed in the state."""

    faults: tuple[CorrectedFault, ...]
    entry: int
    """The log entry in which they first show."""
    day: date
    detail: str
    symbol: str | None = None
    published: str | None = None
    corrected: str | None = None
    in_force: bool = True
    """False if a restatement has replaced the entry."""

    def __str__(self) -> str:
        names = " and ".join(f"{each} (now {each.correction})" for each in self.faults)
        replaced = "" if self.in_force else " It has since been restated."
        return f"Corrected fault {names}, in log entry {self.entry}: {self.detail}.{replaced}"


class FaultFinder:
    """Takes a definition's log entries in order. It excuses nothing: each is also checked as its engine wrote it."""

    def __init__(self, store: Store, head: Head, symbols: Collection[str] = ()) -> None:
        self._store, self._live_from, self._symbols = store, head.live_from, symbols or head.symbols
        self._found: list[FaultEffect] = []
        self._followed: dict[int, list[tuple[int, State]]] = {}
        """By log entry: each effect that has not reached a level, with the state as it would be without its faults."""

    def effects(self, in_force: Collection[int]) -> list[FaultEffect]:
        """Return the effects, given the entries that no restatement has replaced."""
        found = [replace(each, in_force=each.entry in in_force) for each in self._found]
        # An entry whose early days were committed again shows the same effect twice.
        standing = {(each.faults, each.detail) for each in found if each.in_force}
        return [each for each in found if each.in_force or (each.faults, each.detail) not in standing]

    def check(
        self,
        entry: LogEntry,
        before: State | None,
        implemented: Implemented,
        written: StepBatch,
        close: date = date.max,
    ) -> None:
        """Look at an entry up to a close. `written` is what its own engine makes of the state before it."""
        run, faults = partial(self._run, entry, implemented, close), faults_of(entry.engine)
        for at, state in self._followed.get(entry.parent or 0, ()):
            if self._found[at].symbol is None:
                self._follow(at, entry, written, run(state, faults.difference(self._found[at].faults)))
        if not faults or not _change(written, corrected := run(before, NO_FAULTS)):
            return
        for causes, result in _causes(faults, written, corrected, partial(run, before)):
            day = entry.opened or written.current.day
            detail = f"no level differs so far, but on {min(day, close)} its {_change(written, result)} without it"
            self._found.append(FaultEffect(causes, entry.seq, min(day, close), detail))
            self._follow(len(self._found) - 1, entry, written, result)

    def _follow(self, at: int, entry: LogEntry, written: StepBatch, corrected: _Result) -> None:
        """Give an effect the first level that differs in an entry. If none does yet, keep the state for the next."""
        effect = self._found[at]
        if isinstance(corrected, IndexmillError):
            self._found[at] = replace(effect, detail=f"without it the calculation stops: {corrected}")
            return
        was, now = (
            {(each.day, each.symbol): each.published for each in one.ledger.levels} for one in (written, corrected)
        )
        differing = (key for key in was.keys() | now.keys() if key[1] in self._symbols and was.get(key) != now.get(key))
        if key := min(differing, default=None):
            (day, symbol), old, new = key, was.get(key), now.get(key)
            detail = f"{symbol} on {day} was calculated as {old or 'no level'}, and without it is {new or 'no level'}"
            self._found[at] = replace(effect, day=day, detail=detail, symbol=symbol, published=old, corrected=new)
        elif _change(written, corrected):
            self._followed.setdefault(entry.seq, []).append((at, corrected.current))

    def _run(
        self, entry: LogEntry, implemented: Implemented, close: date, state: State | None, faults: Faults
    ) -> _Result:
        try:
            batch = batch_before(self._store, entry, self._live_from, state, implemented, faults)
            rerun_steps(batch, entry, close)
        except IndexmillError as error:
            return error
        return batch


def _causes(
    faults: Faults, written: StepBatch, corrected: _Result, run: Callable[[Faults], _Result]
) -> list[tuple[tuple[CorrectedFault, ...], _Result]]:
    """Return each fault whose correction changes an entry, with the result. Some may do so only together."""
    alone = [((fault,), run(faults - {fault})) for fault in sorted(faults)]
    if found := [(causes, result) for causes, result in alone if _change(written, result)]:
        return [*found]
    together = tuple(fault for fault in sorted(faults) if not _change(written, run(frozenset({fault}))))
    return [(together or tuple(sorted(faults)), corrected)]


def _change(written: StepBatch, corrected: _Result) -> str | None:
    """Describe the first difference in the state or the levels, if there is one."""
    if isinstance(corrected, IndexmillError):
        return str(corrected)
    in_state = first_difference(written.current, corrected.current, "state")
    return in_state or first_difference(written.ledger.levels, corrected.ledger.levels, "levels")
