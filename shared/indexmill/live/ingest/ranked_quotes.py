"""Chooses between several sources' closes, rates and levels, cell by cell, and notes where they disagree."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from indexmill.feeds.quality.cells import QUOTED_IN, has_value, merge_cells
from indexmill.feeds.quality.keys import row_keys
from indexmill.feeds.quality.merge import stack
from indexmill.market.blanks import BLANK
from indexmill.market.columns import plain_rows, text_column
from indexmill.market.first_choice import DISPUTE, FALLBACK, SOURCE
from indexmill.store.rankings import Ranking

_ROUNDING = 1e-12
Notes = dict[int, list[str]]
"""By a row's key, what is to be said about it."""
_Pairs = dict[str, dict[str, tuple[float, int]]]
"""By base and quote, in both directions: a rate, and the position of its row."""


def differ(one: float, other: float, tolerance: float) -> bool:
    return abs(one - other) > (tolerance + _ROUNDING) * max(abs(one), abs(other))


def ranked_quotes(table: str, by_source: Mapping[str, pd.DataFrame], ranking: Ranking) -> pd.DataFrame:
    """Returns the rows, with each cell from the best source that has it. Each source has one row for a key."""
    # Among sources of one place, which are those that are not named, the name decides.
    worst_first = sorted(by_source, key=lambda name: (ranking.place(name), name), reverse=True)
    # A source's blank takes back only its own value. A person's takes back everyone's.
    whole = stack(table, [by_source[name].assign(**{BLANK: ""}) if name else by_source[name] for name in worst_first])
    keys, sources = row_keys(table, whole), text_column(whole, SOURCE)
    is_fallback = np.isin(sources, [name for name in by_source if ranking.is_fallback(name)])
    disputes: Notes = defaultdict(list)
    fallbacks: Notes = defaultdict(list)
    for column in QUOTED_IN[table]:
        if table == "fx":
            whole[column] = _without_implied_rates(whole, column, ranking.tolerance, disputes)
        values = whole[column].to_numpy()
        given = np.flatnonzero(~np.isnan(values))
        best = pd.Series(given).groupby(keys[given]).transform("max").to_numpy(np.intp)
        for position in given[(given == best) & is_fallback[given]]:
            fallbacks[keys[position]].append(column)
        unequal = (values[given] != values[best]) & (sources[best] != "")
        for other, used in zip(given[unequal][::-1], best[unequal][::-1], strict=True):
            if differ(values[used], values[other], ranking.tolerance):
                both = _both(column, values[used], sources[used], values[other], sources[other])
                disputes[keys[used]].append(both)
    rows, _ = merge_cells(table, whole, blanks_withdraw=True)
    rows = rows[has_value(table, rows)]
    own_keys = pd.Series(keys[rows.index], rows.index)
    for name, notes, between in ((FALLBACK, fallbacks, " "), (DISPUTE, disputes, "; ")):
        if notes:
            rows[name] = own_keys.map({key: between.join(texts) for key, texts in notes.items()}).astype("str")
    return rows


def _both(what: str, used: float, source: str, other: float, other_source: str) -> str:
    return f"{what} {used:.10g} from {source} and {other:.10g} from {other_source}"


def _without_implied_rates(whole: pd.DataFrame, tenor: str, tolerance: float, disputes: Notes) -> list[float]:
    """Returns a tenor's rates less those that better sources give in any form: direct, upside down or crossed.

    The engine takes a direct rate before a cross, so it would otherwise prefer the worse source. `whole` has the worst
    source first. A disagreement is noted on each row of the better route.
    """
    keys, sources = row_keys("fx", whole), text_column(whole, SOURCE)
    rates: list[float] = whole[tenor].tolist()
    rows = list(plain_rows(whole, ("date", "base", "quote")))
    better: dict[object, _Pairs] = defaultdict(lambda: defaultdict(dict))
    for source in dict.fromkeys(sources[::-1]):
        kept = []
        for position in np.flatnonzero((sources == source) & ~np.isnan(rates)).tolist():
            day, base, quote = rows[position]
            if (route := _route(better[day], base, quote)) is None:
                kept.append(position)
                continue
            rate, legs = route
            if all(sources[legs]) and differ(rate, rates[position], tolerance):
                names = " with ".join(dict.fromkeys(sources[legs]))
                for leg in legs:
                    disputes[keys[leg]].append(_both(f"{base}/{quote} {tenor}", rate, names, rates[position], source))
            rates[position] = np.nan
        for position in kept:
            day, base, quote = rows[position]
            better[day][base][quote] = rates[position], position
            better[day][quote].setdefault(base, (1 / rates[position], position))
    return rates


def _route(pairs: _Pairs, base: str, quote: str) -> tuple[float, list[int]] | None:
    """Returns the rate that these pairs give for a pair, with the positions of its one or two rows."""
    if direct := pairs[base].get(quote):
        return direct[0], [direct[1]]
    for cross, (rate, position) in sorted(pairs[base].items()):
        if onward := pairs[cross].get(quote):
            return rate * onward[0], [position, onward[1]]
    return None
