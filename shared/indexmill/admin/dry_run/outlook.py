"""Compares the days that have not closed, before and after a change, by running the engine on at the latest prices."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from indexmill.admin.dry_run.result import ChangedLevel, HoldingsChange, LineChange, OutlookChange
from indexmill.admin.holdings import opening_holdings
from indexmill.engine.calculator import Calculator
from indexmill.engine.records import Ledger, Level
from indexmill.engine.state import State
from indexmill.errors import InputError

Engine = tuple[Calculator, State]
_Lines = dict[str, tuple[float, float]]
"""Weight and shares, by security."""
_ABOUT_MISSING_PRICES = ("stale_price", "no_prices", "unquoted_spin_off")
_DIGITS = 10


@dataclass
class _Outlook:
    levels: dict[tuple[date, str], Level] = field(default_factory=dict)
    holdings: dict[tuple[date, Literal["open", "review"], str], _Lines] = field(default_factory=dict)
    events: list[str] = field(default_factory=list)


def outlook_change(before: Engine | None, after: Engine, until: date | None) -> OutlookChange:
    """Return how the next open and the pending reviews differ, and with `until` all the days up to that one."""
    closed = after[1].day
    until = until if until and until > closed else None
    old, new = _outlook(before, closed, until) if before else _Outlook(), _outlook(after, closed, until)
    levels = []
    for day, symbol in sorted(old.levels.keys() | new.levels.keys()):
        was, now = (each[day, symbol].published if (day, symbol) in each else None for each in (old.levels, new.levels))
        if was != now:
            levels.append(ChangedLevel(day=day, symbol=symbol, before=was, after=now))
    holdings = []
    for key in sorted(old.holdings.keys() | new.holdings.keys()):
        if lines := _line_changes(old.holdings.get(key, {}), new.holdings.get(key, {})):
            holdings.append(HoldingsChange(day=key[0], stage=key[1], symbol=key[2], lines=lines))
    return OutlookChange(
        until=until,
        levels=tuple(levels),
        holdings=tuple(holdings),
        events_added=tuple(each for each in new.events if each not in old.events),
        events_removed=tuple(each for each in old.events if each not in new.events),
    )


def _outlook(engine: Engine, closed: date, until: date | None) -> _Outlook:
    """Return what follows the close of a day. A state that is behind that day is first carried up to it."""
    (calculator, state), found, ledger = engine, _Outlook(), Ledger()
    try:
        if state.day < closed:
            state = calculator.run(state, calculator.days.previous(closed), Ledger())
            while state.day < closed and calculator.due(state):
                state = calculator.step(state, Ledger())
        _note_open(found, calculator, state)
        _note_reviews(found, calculator, state)
        if until:
            state = calculator.run(state, calculator.days.previous(until), ledger)
            _note_open(found, calculator, state)
            state = calculator.run(state, until, ledger)
            _note_reviews(found, calculator, state)
            # What is done at a close, such as a rebalance or a termination, first shows on the next day.
            _note_open(found, calculator, state)
            state = calculator.run(state, calculator.days.next(until), ledger)
    except InputError as error:
        found.events.append(f"The calculation fails: {error}")
    found.levels = {(each.day, each.symbol): each for each in ledger.levels}
    # An overlay's underlyings have no levels on these days, so it counts them all as disrupted.
    unreal = _ABOUT_MISSING_PRICES if state.holdings else ("disrupted", "committee")
    found.events += [each.text for each in ledger.notices if each.kind not in unreal]
    return found


def _note_open(found: _Outlook, calculator: Calculator, state: State) -> None:
    for each in opening_holdings(calculator, state):
        found.holdings[each.day, "open", each.index] = {
            line.security: (line.weight, line.shares) for line in each.lines
        }


def _note_reviews(found: _Outlook, calculator: Calculator, state: State) -> None:
    for proforma in calculator.proforma(state):
        each = proforma.composition
        figures = zip(each.weights.tolist(), each.shares.tolist(), strict=True)
        lines = dict(zip(each.securities.tolist(), figures, strict=True))
        found.holdings[proforma.selection_date, "review", each.symbol] = lines
    if days := calculator.next_review(state):
        text = f"A review is selected on {days[0]}, and takes effect at the close of {days[1]}."
        if text not in found.events:
            found.events.append(text)


def _line_changes(before: _Lines, after: _Lines) -> tuple[LineChange, ...]:
    changes = []
    for security in sorted(before.keys() | after.keys()):
        old, new = (
            [float(f"{figure:.{_DIGITS}g}") for figure in each[security]] if security in each else [None, None]
            for each in (before, after)
        )
        if old != new:
            weights = {"weight_before": old[0], "weight_after": new[0]}
            changes.append(LineChange(security=security, shares_before=old[1], shares_after=new[1], **weights))
    return tuple(changes)
