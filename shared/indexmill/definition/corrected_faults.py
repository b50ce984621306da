"""The faults of earlier engines that could change a result under an unchanged definition.

The engine can be asked to leave any of them uncorrected, which is how a record that an earlier one wrote is checked.
To correct another, raise `ENGINE`, add it here, and keep the old behaviour under `context.uncorrected`.
"""

from collections.abc import Collection
from enum import StrEnum

from indexmill.errors import InputError

ENGINE = 2
"""The version of the calculation rules, which each log entry names. Release 0.1 is engine 1."""


class CorrectedFault(StrEnum):
    REPLACEMENT_SWAPPED = "replacement-swapped"
    SAME_DAY_ISSUES = "same-day-issues"
    ACTION_CHAINS = "action-chains"
    SPIN_OFF_COUNTED_TWICE = "spin-off-counted-twice"
    CAPS_AFTER_REMOVAL = "caps-after-removal"
    AMENDMENT_TOO_EARLY = "amendment-too-early"
    FIRST_YEAR_ADJUSTMENTS = "first-year-adjustments"
    OLDER_REVIEW_IMPLEMENTED = "older-review-implemented"
    LOST_PRECISION = "lost-precision"
    IMPOSSIBLE_LEVEL = "impossible-level"
    EXCHANGE_DAYS = "exchange-days"

    @property
    def correction(self) -> str:
        """The rule as it now is."""
        return _CORRECTIONS[self][1]


Faults = frozenset[CorrectedFault]
NO_FAULTS: Faults = frozenset()

_CORRECTIONS = {
    CorrectedFault.REPLACEMENT_SWAPPED: (2, "a review that changed no member keeps a replacement"),
    CorrectedFault.SAME_DAY_ISSUES: (2, "a day's rights and stock dividends are each per share held before it"),
    CorrectedFault.ACTION_CHAINS: (2, "a day's chain of mergers or spin-offs does not depend on how names sort"),
    CorrectedFault.SPIN_OFF_COUNTED_TWICE: (2, "a spun-off line that leaves at a price lowers its unquoted parent"),
    CorrectedFault.CAPS_AFTER_REMOVAL: (2, "caps still hold when a chosen security is removed"),
    CorrectedFault.AMENDMENT_TOO_EARLY: (2, "a pending review follows an action by the rules of its ex-date"),
    CorrectedFault.FIRST_YEAR_ADJUSTMENTS: (2, "the first review serves all the adjustments of its period"),
    CorrectedFault.OLDER_REVIEW_IMPLEMENTED: (2, "a rebalance drops the reviews that are older than its own"),
    CorrectedFault.LOST_PRECISION: (2, "removing nearly all of an index's value does not move its level"),
    CorrectedFault.IMPOSSIBLE_LEVEL: (2, "no level is negative or infinite"),
    CorrectedFault.EXCHANGE_DAYS: (2, "the days of XBOM, XNSE and XKRX, and the ends of some calendars, are corrected"),
}
"""The first engine that is free of each fault, and what it does."""


def faults_named(names: Collection[str]) -> Faults:
    """Return the faults with these names, or raise InputError."""
    if unknown := set(names).difference(CorrectedFault):
        raise InputError(f"{min(unknown)!r} is no corrected fault. They are {', '.join(CorrectedFault)}.")
    return frozenset(map(CorrectedFault, names))


def faults_of(engine: int) -> Faults:
    """Return the faults that an engine had."""
    return frozenset(fault for fault, (corrected_in, _) in _CORRECTIONS.items() if engine < corrected_in)
