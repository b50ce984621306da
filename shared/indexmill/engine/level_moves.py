"""Finds the levels that move further in a day than their definition's `level_move` allows."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from indexmill.definition import Definition
from indexmill.definition.index import Underlying
from indexmill.definition.kinds.long_short import Leg
from indexmill.engine.records import Level
from indexmill.engine.state import State
from indexmill.market.decisions import Decisions


class LevelChange(NamedTuple):
    """A level beside an earlier one: that of the last close, or the one that it would correct."""

    day: date
    symbol: str
    before: float
    level: str
    since: date
    """The day of the earlier level."""

    @property
    def size(self) -> float:
        return relative_change(self.before, float(self.level))

    def __str__(self) -> str:
        before = f"{self.before:.{len(self.level.partition('.')[2])}f}"
        return f"{self.symbol} goes from {before} to {self.level} on {self.day}, a move of {self.size:+.1%}"


def relative_change(before: float, after: float) -> float:
    if before == after:
        return 0.0
    return (after - before) / abs(before) if before else float("inf")


def is_over(size: float, limit: float) -> bool:
    # The slack keeps a change of exactly the threshold from being over it by rounding.
    return not abs(size) <= limit + 1e-12


def weighted_underlyings(definition: Definition) -> list[tuple[Underlying, float]]:
    """Return each underlying with how much of it the index holds: 1 is fully long."""
    return [(each, each.weight if isinstance(each, Leg) else 1.0) for each in definition.underlyings]


def move_limit(definition: Definition) -> float:
    """Return the largest move of a close that needs no approval, as a fraction."""
    gross_exposure = sum(abs(weight) for _, weight in weighted_underlyings(definition))
    return definition.operations.thresholds.level_move * max(1.0, gross_exposure)


def daily_moves(definition: Definition, before: State | None, levels: Iterable[Level]) -> Iterator[LevelChange]:
    """Yield each level's move from the last one. `before` is the state that they follow, if there is one."""
    last: dict[str, tuple[float, date]] = {}
    if before and before.track:
        last = {definition.indices[0].symbol: (before.track.level, before.track.day)}
    elif before and before.holdings:
        closes = zip(definition.indices, before.holdings.levels.tolist(), strict=True)
        last = {index.symbol: (level, before.day) for index, level in closes}
    for level in levels:
        if level.published is not None:
            if earlier := last.get(level.symbol):
                yield LevelChange(level.day, level.symbol, earlier[0], level.published, earlier[1])
            last[level.symbol] = float(level.published), level.day


def move_warnings(
    definition: Definition, decisions: Decisions, before: State | None, levels: Iterable[Level]
) -> list[str]:
    """Return a sentence for each large move that no decision approves. A backtest and a launch go on past them."""
    limit = move_limit(definition)
    return [
        f"{move}: a live index holds a move of over {limit * 100:.4g}% for approval."
        for move in daily_moves(definition, before, levels)
        if is_over(move.size, limit) and not decisions.approves_in_folder(move.day, move.level)
    ]
