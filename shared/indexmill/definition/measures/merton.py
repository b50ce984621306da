"""Merton's model over one year, solved for all companies at once."""

import math
from typing import NamedTuple

import numpy as np

from indexmill.definition.arrays import Floats

_ITERATIONS = 200
_TOLERANCE = 1e-12
_DEEPEST = -30.0
"""Below about this distance the normal distribution is too small for a float."""


class Solution(NamedTuple):
    """Each company's assets, their volatility and its distance to default; NaN where the search did not converge."""

    assets: Floats
    volatility: Floats
    distance: Floats


def solve(equity: Floats, equity_volatility: Floats, default_point: Floats, rate: float) -> Solution:
    """Solve Merton's two equations for each company.

    Given the distance d, they yield the assets and their volatility, so only d is searched for, by Newton's method
    within a bracket. Each company stops when it has converged, so none affects another.
    """
    with np.errstate(all="ignore"):
        debt = default_point * math.exp(-rate)
        ratio = equity / debt
        least = equity_volatility * ratio / (1 + ratio)
        guess = np.maximum(np.log1p(ratio) / least - least / 2, _DEEPEST / 2)
        low, high = np.full(len(guess), _DEEPEST), np.maximum(guess, 0) + 10
        distance = np.full(len(guess), np.nan)
        left = np.flatnonzero(np.isfinite(guess) & (ratio > 0) & (equity_volatility > 0))
        for _ in range(_ITERATIONS):
            if not len(left):
                break
            d = guess[left]
            gap, slope = _gap(d, ratio[left], equity_volatility[left])
            low[left], high[left] = np.where(gap > 0, d, low[left]), np.where(gap < 0, d, high[left])
            newton = d - gap / slope
            done = np.abs(newton - d) <= _TOLERANCE * np.maximum(1, np.abs(d))
            distance[left[done]] = newton[done]
            inside = (newton > low[left]) & (newton < high[left])
            guess[left] = np.where(inside, newton, (low[left] + high[left]) / 2)
            # With the root pinned between two neighbouring floats, noise alone keeps Newton's step from vanishing.
            pinned = ~done & (high[left] - low[left] <= _TOLERANCE * np.maximum(1, np.abs(d))) & (np.abs(gap) < 1e-12)
            distance[left[pinned]] = d[pinned]
            left = left[~(done | pinned)]
        cover = ratio + _normal(distance)
        volatility = equity_volatility * ratio / cover
        return Solution(debt * cover / _normal(distance + volatility), volatility, distance)


def _gap(d: Floats, ratio: Floats, equity_volatility: Floats) -> tuple[Floats, Floats]:
    """Return how far the definition of d is from holding, and the derivative of that."""
    cover = ratio + _normal(d)
    volatility = equity_volatility * ratio / cover
    delta = _normal(d + volatility)
    gap = np.log(cover / delta) - volatility * (d + volatility / 2)
    growth = _density(d) / cover
    change = -volatility * growth
    return gap, growth - _density(d + volatility) / delta * (1 + change) - volatility - change * (d + volatility)


def _normal(x: Floats) -> Floats:
    return np.fromiter(map(math.erfc, (x / -math.sqrt(2)).tolist()), np.float64, len(x)) / 2


def _density(x: Floats) -> Floats:
    return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)
