"""Presents a comparison with an official series, in words and as a table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from indexmill.engine.records import JournalEntry, Level, Notice
from indexmill.market.actions import Action
from indexmill.report.factsheet import wording
from indexmill.report.tables import Table

_SHOWN = 5


class Pair(NamedTuple):
    """Our level and the official one for the same day."""

    day: date
    ours: str
    official: float
    agrees: bool
    rounding: float
    """The most by which rounding can have moved the two apart."""

    @property
    def difference(self) -> float:
        return float(self.ours) - self.official


class Events(NamedTuple):
    """What happened to one index since the last close that agrees with the official series."""

    symbol: str
    journal: list[JournalEntry]
    flagged: list[Level]
    notices: list[Notice]
    passed_over: list[Action]
    """Actions that the rules do not apply to this index, such as a dividend in a price return."""


@dataclass(frozen=True)
class Comparison:
    """One index's levels set against an official series."""

    symbol: str
    pairs: list[Pair]
    places: int
    """The official series' decimals."""
    scale: float
    """The factor by which the official levels were multiplied to rebase them."""
    only_official: list[date]
    only_ours: list[date]
    beyond: date | None
    """The official series' last day, if that is after ours."""
    parted: date | None
    """The first day on which the two series differ, if there is one."""
    events: list[Events]


def account(comparison: Comparison) -> Iterator[str]:
    """Yield the lines of text that say whether the series agree and, if not, where and why they may differ."""
    pairs, symbol, parted = comparison.pairs, comparison.symbol, comparison.parted
    span = f"from {pairs[0].day} to {pairs[-1].day}"
    if parted is None:
        yield f"{symbol} agrees with the official series on all {len(pairs):,} days {span}."
    else:
        agreeing = sum(pair.agrees for pair in pairs)
        yield f"{symbol} parts from the official series on {parted}. {agreeing:,} of {len(pairs):,} days {span} agree."
        yield from _describe_divergence(comparison, parted)
    if comparison.scale != 1:
        yield f"The official levels are multiplied by {comparison.scale:.8g}, to meet ours on {pairs[0].day}."
    for whose, days in (("the official series has", comparison.only_official), ("we have", comparison.only_ours)):
        if days:
            yield f"Only {whose} a level on {_first_days(days)}."
    if comparison.beyond:
        yield f"The official series goes on to {comparison.beyond}, which is not compared."


def table(comparisons: Sequence[Comparison]) -> Table:
    """Return the compared levels as a table, ordered by day."""
    rows = sorted((pair, each.symbol) for each in comparisons for pair in each.pairs)
    return {
        "date": [pair.day for pair, _ in rows],
        "index": [symbol for _, symbol in rows],
        "ours": [pair.ours for pair, _ in rows],
        "official": [pair.official for pair, _ in rows],
        "difference": [round(pair.difference, 10) + 0.0 for pair, _ in rows],
        "agrees": [pair.agrees for pair, _ in rows],
    }


def _describe_divergence(comparison: Comparison, parted: date) -> Iterator[str]:
    pairs = comparison.pairs
    at = next((at for at, pair in enumerate(pairs) if pair.day >= parted), len(pairs))
    places = max(comparison.places, len(pairs[0].ours.partition(".")[2]))
    yield f"\n  {'date':<10} {'ours':>14} {'official':>14} {'difference':>12}"
    for pair in pairs[max(at - 1, 0) : at + 2]:
        yield f"  {pair.day} {pair.ours:>14} {pair.official:>14.{places}f} {pair.difference:>+z12.{places}f}"
    happened = [line for events in comparison.events for line in _describe_events(events)]
    if parted == pairs[0].day:
        yield "\nThey differ on the first day that they share. If only their bases differ, give --rebase."
    elif happened:
        yield "\nSince the last close that agrees:"
        yield from (f"  {line}" for line in sorted(happened, key=lambda line: line[: len("2024-03-15")]))
    else:
        yield "\nNothing was adjusted or carried since the last close that agrees. Check the day's closes and FX rates,"
        yield "and whether the official index has an action or a rebalance that ours lacks."
    if not all(pair.agrees for pair in pairs):
        worst = max(pairs, key=lambda pair: abs(pair.difference))
        yield f"\nThe largest difference is {worst.difference:+.{places}f}, on {worst.day}."
    jumps = [after.day for before, after in pairwise(pairs) if _returns_differ(before, after)]
    if jumps:
        yield f"The day's returns differ on {_first_days(jumps)}."


def _returns_differ(before: Pair, after: Pair) -> bool:
    """Return whether the two series' returns over a day differ by more than rounding explains.

    Once the series have diverged their levels stay apart, so only this shows each new cause.
    """
    if not (float(before.ours) and before.official):
        return False
    ours, theirs = float(after.ours) / float(before.ours), after.official / before.official
    return abs(ours - theirs) > (after.rounding + before.rounding * ours) / min(float(before.ours), before.official)


def _describe_events(events: Events) -> Iterator[str]:
    symbol = events.symbol
    for entry in events.journal:
        effect = wording.effect(entry).replace("\u2212", "-")
        said = effect if entry.detail.lower() in effect.lower() else f"{effect}; {entry.detail}"
        what = wording.label(entry.event) + (f" of {entry.security}" if entry.security else "")
        yield f"{entry.day} {symbol}: {what}. {said}"
    for action in events.passed_over:
        yield f"{action.ex_date} {symbol}: {wording.label(action.type)} of {action.security}, which it does not apply"
    for level in events.flagged:
        yield from (f"{level.day} {symbol}: {wording.flag(flag).capitalize()}" for flag in level.flags)
    yield from (f"{notice.day} {symbol}: {notice.text}" for notice in events.notices)


def _first_days(days: Sequence[date]) -> str:
    more = f" and {len(days) - _SHOWN:,} more days" if days[_SHOWN:] else ""
    return ", ".join(map(str, days[:_SHOWN])) + more
