"""Brings weights within caps and floors. Those that no limit binds keep their proportions, by group and overall."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from indexmill.definition.arrays import Floats, Positions

_TOLERANCE = 1e-12
_ROUNDS = 2000


class CannotWeight(Exception):
    """The members cannot be weighted by the rules. The review adds the index and the day to the message."""


@dataclass(frozen=True, slots=True, eq=False)
class LimitedWeights:
    """The members' weights, which sum to 1, and the limits that they are yet to be brought within."""

    weights: Floats
    floor: float | None = None
    cap: float | None = None
    groups: tuple[tuple[Positions, float], ...] = ()
    """For each grouping, the number of each member's group, and the cap of every group."""

    def solved(self) -> Floats:
        """Return the weights that meet all the limits at once."""
        if not (self.floor or self.cap or self.groups):
            return self.weights
        return capped(self.weights, self.floor or 0.0, self.cap or 1.0, self.groups)


def capped(weights: Floats, floor: float, cap: float, groups: Sequence[tuple[Positions, float]] = ()) -> Floats:
    """Return the weights within a floor, a cap and caps on groups.

    Each of `groups` numbers the members' groups from 0, and gives the cap of every one.
    """
    count = len(weights)
    if np.where(weights > 0, cap, floor).sum() < 1 - _TOLERANCE:
        raise CannotWeight(f"{np.count_nonzero(weights)} members under a cap of {cap:g} cannot add up to 1")
    if count * floor > 1 + _TOLERANCE:
        raise CannotWeight(f"{count} members at a floor of {floor:g} add up to more than 1")
    caps = np.full(count, cap)
    if not groups:
        return np.clip(_multiplier(weights, floor, caps, 1) * weights, floor, caps)

    # One grouping is solved exactly. Several are solved in turn, each from what the others leave, until all hold.
    factors = np.ones((len(groups), count))
    last = weights
    for _ in range(_ROUNDS):
        for turn, (codes, group_cap) in enumerate(groups):
            base = weights * np.delete(factors, turn, axis=0).prod(axis=0)
            full = _saturation(base, floor, caps, codes, group_cap)
            ceilings = np.clip(np.where(base > 0, full, 0) * base, floor, caps)
            if ceilings.sum() < 1 - _TOLERANCE:
                raise CannotWeight(f"{codes.max() + 1} groups under a cap of {group_cap:g} cannot add up to 1")
            overall = _multiplier(base, floor, ceilings, 1)
            factors[turn] = np.minimum(full / overall, 1)
            result: Floats = np.clip(overall * base, floor, ceilings)
        within = all(np.bincount(codes, result).max() <= group_cap + _TOLERANCE for codes, group_cap in groups)
        if within and (len(groups) == 1 or np.abs(result - last).max() <= _TOLERANCE):
            return result
        if factors.min() < 1e-100:
            break
        last = result
    raise CannotWeight("the caps on the groups cannot all be met together")


def _saturation(base: Floats, floor: float, caps: Floats, codes: Positions, group_cap: float) -> Floats:
    """Return, for each member, the multiplier at which its group reaches the cap; infinite if it never does."""
    full = np.full(len(base), np.inf)
    for code in range(codes.max() + 1):
        inside = codes == code
        if inside.sum() * floor > group_cap + _TOLERANCE:
            raise CannotWeight(f"a group of {inside.sum()} at a floor of {floor:g} exceeds its cap of {group_cap:g}")
        if np.where(base[inside] > 0, caps[inside], floor).sum() > group_cap:
            full[inside] = _multiplier(base[inside], floor, caps[inside], group_cap)
    return full


def _multiplier(base: Floats, floor: float, caps: Floats, total: float) -> float:
    """Return the m for which clip(m * base, floor, caps) sums to the total. That sum is linear between its kinks."""
    positive = base > 0
    kinks = np.unique(np.concatenate([floor / base[positive], caps[positive] / base[positive]])).tolist()

    def reached(multiplier: float) -> float:
        return float(np.clip(multiplier * base, floor, caps).sum())

    at = bisect_left(kinks, total, key=reached)
    if at in (0, len(kinks)):
        return float(kinks[min(at, len(kinks) - 1)])
    low, high = kinks[at - 1], kinks[at]
    return float(low + (high - low) * (total - reached(low)) / (reached(high) - reached(low)))
