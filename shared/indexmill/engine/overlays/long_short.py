"""Legs held long or short, financed at a cash rate, less fees."""

from dataclasses import replace
from datetime import date
from itertools import pairwise

from indexmill.definition import LongShort
from indexmill.definition.arrays import NEVER, day_number
from indexmill.engine.overlays.formula import Formula, OverlayInputs, OverlayResult, adjustment_days, change
from indexmill.engine.records import JournalEntry, MissingInputs
from indexmill.engine.state import GrossLevel, OverlayState
from indexmill.errors import CalculationError
from indexmill.review.context import CalculationContext

_FIRST_CASH = 100.0


class Legs(Formula):
    def __init__(self, rules: LongShort, context: CalculationContext) -> None:
        super().__init__(context)
        self._rules, self._days = rules, context.calendars.business
        self.adjustments = adjustment_days(rules.adjustment, context)

    def start(self, inputs: OverlayInputs) -> OverlayResult:
        gross = GrossLevel(inputs.day, self._rules.base_level, _FIRST_CASH, inputs.levels)
        track, entries = self._rebalance(OverlayState(inputs.day, gross.level, recent=(gross,)))
        return OverlayResult(track, self._terms(track, gross), entries=entries)

    def close(self, track: OverlayState, inputs: OverlayInputs) -> OverlayResult:
        day, last, base = inputs.day, track.recent[-1], track.rebalanced
        assert base is not None
        cash, kept, percent, carried = last.cash, 1.0, 0.0, False
        # Interest and fees accrue over disrupted days too.
        days = self._days.between(last.day, day)
        for before, each in pairwise(days):
            rules = self._rules.on(each)
            years = (1 if rules.day_count == "business" else (each - before).days) / rules.days_a_year
            percent, carried = self._rate(rules, before)
            cash *= 1 + percent / 100 * years
            kept *= 1 - sum(fee for _, fee in sorted(rules.fees_percent.items())) / 100 * years
        level = base.level
        for quantity, now, then in zip(track.quantities, inputs.levels, base.legs, strict=True):
            level += quantity * (now - then * cash / base.cash)
        if level <= 0:
            raise CalculationError(f"The gross level of {self._rules.id} falls to {level:.4f} on {day}")
        gross = GrossLevel(day, level, cash, inputs.levels)
        terms = self._terms(track, gross) | {"previous_level": track.level, "previous_gross_level": last.level}
        terms |= {"rate_percent": percent, "fee_factor": kept}
        recent = (*track.recent, gross)[-1 - self._rules.fixing_lag :]
        track = replace(track, day=day, level=track.level * level / last.level * kept, recent=recent)
        due = self.adjustments.after(base.day)
        track, entries = self._rebalance(track) if due and due.day <= day else (track, ())
        return OverlayResult(track, terms, ("carried_rate",) if carried else (), entries)

    def needs(self, track: OverlayState, day: date) -> MissingInputs:
        name, before = self._rules.on(day).rate, day_number(self._days.previous(day))
        return MissingInputs(rates=(name,) if name and self._setting.market.rates.on(name, before) is None else ())

    def _rate(self, rules: LongShort, day: date) -> tuple[float, bool]:
        """In percent, and whether it is carried."""
        if rules.rate is None:
            return 0.0, False
        percent, dated = self._setting.market.rates.latest(rules.rate, day_number(day))
        if dated == NEVER:
            raise CalculationError(f"`rates` has no {rules.rate} on or before {day}, which {rules.id} needs")
        return percent, dated < day_number(day)

    def _rebalance(self, track: OverlayState) -> tuple[OverlayState, tuple[JournalEntry, ...]]:
        """Before the start, every level counts as what it is at the start."""
        day, legs = track.day, self._rules.legs
        fixing = self._days.shift(day, -self._rules.fixing_lag)
        fixed = next((gross for gross in reversed(track.recent) if gross.day <= fixing), track.recent[0])
        quantities = tuple(
            leg.weight * change(fixed.level, level, leg.index, day) for leg, level in zip(legs, fixed.legs, strict=True)
        )
        symbol, detail = self._rules.indices[0].symbol, f"quantity fixed from the levels of {fixed.day}"
        entries = tuple(
            JournalEntry(day, symbol, "rebalance", leg.index, before, after, detail=detail)
            for leg, before, after in zip(legs, track.quantities or (0.0,) * len(legs), quantities, strict=True)
        )
        return replace(track, rebalanced=track.recent[-1], quantities=quantities), entries

    def _terms(self, track: OverlayState, gross: GrossLevel) -> dict[str, float]:
        base = track.rebalanced or gross
        terms = {"gross_level": gross.level, "gross_level_at_rebalance": base.level}
        terms |= {"cash_level": gross.cash, "cash_level_at_rebalance": base.cash}
        for leg, quantity, now, then in zip(self._rules.legs, track.quantities, gross.legs, base.legs, strict=True):
            terms |= {
                f"quantity_{leg.index}": quantity,
                f"level_{leg.index}": now,
                f"level_at_rebalance_{leg.index}": then,
            }
        return terms
