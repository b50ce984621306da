"""Ranks, and the scores that are made from them. NaN is an unknown score, and has no rank."""

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Floats, Positions, Texts
from indexmill.definition.measures import Best

PLACES = 9
"""Scores that agree to so many places are equal, so that the noise of floating point decides nothing."""


def _settled(scores: Floats) -> Floats:
    """A capitalisation has its noise before the ninth place, so only 13 significant digits count."""
    fractions, exponents = np.frexp(np.round(scores, PLACES))
    return np.ldexp(np.round(fractions, 13), exponents)


def best_first(scores: Floats, best: Best, tie_break: Floats | None) -> Positions:
    """Ties go to the greater `tie_break`, then to the earlier position."""
    known = np.flatnonzero(~np.isnan(scores))
    keys = [_settled(scores[known]) * (-1 if best == "highest" else 1)]
    if tie_break is not None:
        keys.insert(0, -np.nan_to_num(_settled(tie_break[known]), nan=-np.inf))
    return known[np.lexsort(keys)]


def ranks(order: Positions, size: int) -> Floats:
    found = np.full(size, np.nan)
    found[order] = np.arange(1, len(order) + 1)
    return found


def mean_ranks(scores: Floats) -> Floats:
    """Ascending. Equal scores share their mean rank."""
    scores = _settled(scores)
    known = np.sort(scores[~np.isnan(scores)])
    shared = (known.searchsorted(scores, "left") + known.searchsorted(scores, "right") + 1) / 2
    return np.where(np.isnan(scores), np.nan, shared)


def less_group_median(scores: Floats, groups: Texts) -> Floats:
    """One without a group has no score."""
    known = np.flatnonzero(~np.isnan(scores) & (groups != ""))
    codes = pd.factorize(groups[known])[0]
    ordered = scores[known][np.lexsort((scores[known], codes))]
    counts = np.bincount(codes)
    starts = counts.cumsum() - counts
    medians = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
    relative = np.full(len(scores), np.nan)
    relative[known] = scores[known] - medians[codes]
    return relative
