"""Compares our levels with an official series: finds where they first differ, and what the index did just then."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from indexmill.definition import Definition, Family
from indexmill.engine.records import Ledger
from indexmill.errors import InputError
from indexmill.feeds.local.official import Series
from indexmill.report.comparison import Comparison, Events, Pair
from indexmill.research.backtest import BacktestRun

_NOISE = 1e-9
_USUAL_PLACES = 2


@dataclass(frozen=True)
class SeriesMatch:
    definition: Definition
    symbol: str
    name: str
    """The name of the official series."""


def matches(family: Family, official: Mapping[str, Series], index: str | None, series: str | None) -> list[SeriesMatch]:
    """Pair our indices with official series by symbol, ticker, RIC or ISIN, or else if there is one of each."""
    ours = [(each, own) for each in reversed(family.definitions) for own in each.indices]
    symbols, names = ", ".join(own.symbol for _, own in ours), ", ".join(list(official)[:20])
    ours = [(each, own) for each, own in ours if not index or _same_symbol(own.symbol, index)]
    theirs = [name for name in official if not series or _same_symbol(name, series)]
    if index and not ours:
        raise InputError(f"{family.main.id} has no index {index}; it has {symbols}")
    if not theirs:
        raise InputError(f"The official file has no series {series}; it has {names}")
    named = [
        SeriesMatch(each, own.symbol, name)
        for each, own in ours
        for name in theirs
        if any(code and _same_symbol(code, name) for code in (own.symbol, own.ticker, own.ric, own.isin))
    ]
    if named:
        return named
    if len(theirs) > 1:
        cause = f"None of the official series ({names}) is named like one of {symbols}"
        raise InputError(f"{cause}. Choose with --series", option="series")
    if not index and len(family.main.indices) > 1:
        raise InputError(f"Which index is the official series? Give --index, with one of {symbols}", option="index")
    return [SeriesMatch(ours[0][0], ours[0][1].symbol, theirs[0])]


def compare(
    result: BacktestRun, match: SeriesMatch, official: Series, tolerance: float | None, rebase: bool
) -> Comparison:
    """Compare the levels day by day. Without a tolerance, two agree if rounding alone can explain their difference."""
    own = [level for level in result.ledgers[match.definition.id].levels if level.symbol == match.symbol]
    ours = {level.day: level.published for level in own if level.published}
    if not (shared := [day for day in ours if day in official]):
        raise InputError(
            f"{match.symbol} runs from {own[0].day} to {own[-1].day} and the official series from {min(official)} to "
            f"{max(official)}, with no day in common"
        )
    places = max(_USUAL_PLACES, *(_decimal_places(f"{level:.12g}") for level in official.values()))
    base, official_base = float(ours[shared[0]]), official[shared[0]]
    if rebase and not (base and official_base):
        raise InputError(f"The series cannot be rebased, since one is at zero on {shared[0]}")
    scale = base / official_base if rebase else 1.0
    pairs = []
    for day in shared:
        level, our_step, their_step = float(ours[day]), 0.5 / 10 ** _decimal_places(ours[day]), scale * 0.5 / 10**places
        # A rebased series inherits the rounding of both first levels.
        rounding = (our_step + their_step) * (1 + level / base) if rebase else max(our_step, their_step)
        gap = abs(level - official[day] * scale)
        agrees = gap <= (rounding if tolerance is None else tolerance) + _NOISE
        pairs.append(Pair(day, ours[day], official[day] * scale, agrees, our_step + their_step))

    within = [day for day in official if own[0].day <= day <= own[-1].day]
    # Many series repeat the last level on a holiday.
    repeats = {day for before, day in pairwise(official) if official[day] == official[before]}
    unmatched = [day for day in within if day not in ours and day not in repeats]
    parted = min([*unmatched, *(pair.day for pair in pairs if not pair.agrees)], default=None)
    agreed = max((pair.day for pair in pairs if parted and pair.day < parted), default=None)
    return Comparison(
        symbol=match.symbol,
        pairs=pairs,
        places=places,
        scale=scale,
        only_official=unmatched,
        only_ours=[day for day in ours if day not in official and shared[0] < day < shared[-1]],
        beyond=max(official) if max(official) > own[-1].day else None,
        parted=parted,
        events=list(_events(result, match.definition, match.symbol, agreed or parted, parted)) if parted else [],
    )


def _events(result: BacktestRun, definition: Definition, symbol: str, agreed: date, parted: date) -> Iterator[Events]:
    """Yield what happened after the last close that agreed, in the index and in those that it is built on."""
    ledger, calculator = result.ledgers[definition.id], result.calculators[definition.id]
    # These follow the close, so they first show in the next level.
    late = ("rebalance", "roll")
    entries = [
        entry
        for entry in ledger.journal
        if entry.symbol == symbol
        and (agreed <= entry.day < parted if entry.event in late else agreed < entry.day <= parted)
    ]
    levels = [level for level in ledger.levels if level.symbol == symbol and level.flags]
    coming = calculator.upcoming(calculator.run(None, agreed, Ledger()), parted)
    applied = {(entry.security, entry.event) for entry in entries}
    yield Events(
        symbol,
        entries,
        [level for level in levels if agreed < level.day <= parted or level.day == parted],
        [notice for notice in ledger.notices if agreed <= notice.day <= parted],
        [each.action for each in coming if (each.action.security, each.action.type) not in applied],
    )
    by_id = {each.id: each for each in result.family.definitions}
    for underlying in definition.underlyings:
        if underlying.definition:
            yield from _events(result, by_id[underlying.definition], underlying.index, agreed, parted)


def _same_symbol(first: str, second: str) -> bool:
    """Return whether two names are one symbol. Bloomberg's `SOLRBK Index` and Reuters' `.SOLRBK` are SOLRBK."""
    one, other = (name.strip().upper().removesuffix(" INDEX").lstrip(".^") for name in (first, second))
    return one == other


def _decimal_places(level: str) -> int:
    return max(0, -int(Decimal(level).as_tuple().exponent))
