"""A currency hedge by one-month forwards. Rates are foreign currency for one unit of the index's."""

from datetime import date

import numpy as np

from indexmill.definition import FxHedge
from indexmill.definition.arrays import day_number
from indexmill.engine.overlays.formula import Formula, OverlayInputs, OverlayResult, adjustment_days, change
from indexmill.engine.records import JournalEntry, MissingInputs
from indexmill.engine.state import Forward, OverlayState, Roll
from indexmill.errors import CalculationError
from indexmill.market.fx import Fx, Tenor
from indexmill.review.context import CalculationContext

_TENORS: tuple[Tenor, ...] = ("spot", "forward_1m")


class Hedge(Formula):
    def __init__(self, hedge: FxHedge, context: CalculationContext) -> None:
        super().__init__(context)
        self._hedge = hedge
        self.adjustments = adjustment_days(hedge.adjustment, context)

    def start(self, inputs: OverlayInputs) -> OverlayResult:
        day, level = inputs.day, self._hedge.base_level
        before = OverlayState(self._setting.calendars.business.previous(day), level, exposures=inputs.exposures)
        if lacking := self.blocked_by(before, day):
            raise CalculationError(
                f"{self._hedge.id} cannot start on {day}: `fx` has no spot and forward for {lacking[0]}"
            )
        roll, entries = self._roll(before, level, inputs)
        track = OverlayState(day, level, inputs.levels[0], inputs.exposures, roll)
        return OverlayResult(track, {"underlying": inputs.levels[0]}, entries=entries)

    def close(self, track: OverlayState, inputs: OverlayInputs) -> OverlayResult:
        day, underlying, roll = inputs.day, inputs.levels[0], track.roll
        assert roll is not None
        end = self._next_roll(roll)
        length, elapsed = (end - roll.day).days, (day - roll.day).days
        terms = {
            "underlying": underlying,
            "underlying_at_roll": roll.underlying,
            "level_at_roll": roll.level,
            "adjustment_factor": roll.factor,
            "days_in_period": length,
            "days_elapsed": elapsed,
        }
        impact = 0.0
        for currency, sold in sorted(roll.forwards.items()):
            spot, forward = (self._rate(inputs.fx, currency, day, tenor) for tenor in _TENORS)
            interpolated = spot + (forward - spot) * max(length - elapsed, 0) / length
            impact += roll.factor * sold.weight * sold.spot * (1 / sold.forward - 1 / interpolated)
            values = sold.weight, sold.spot, sold.forward, spot, forward, interpolated
            names = "weight", "spot_before_roll", "forward_at_roll", "spot", "forward", "interpolated_forward"
            terms |= {f"{name}_{currency}": value for name, value in zip(names, values, strict=True)}
        level = roll.level * (change(underlying, roll.underlying, self._hedge.underlying.index, day) + impact)
        roll, entries = self._roll(track, level, inputs) if end <= day else (roll, ())
        flags = ("carried_fx",) if self.needs(track, day) else ()
        return OverlayResult(
            OverlayState(day, level, underlying, inputs.exposures, roll),
            terms | {"hedge_impact": impact},
            flags,
            entries,
        )

    def needs(self, track: OverlayState, day: date) -> MissingInputs:
        fx, number = self._setting.market.fx, day_number(day)
        lacking = (
            pair for pair in self.pairs(track, day) if not all(fx.is_fixed(*pair, number, each) for each in _TENORS)
        )
        return MissingInputs(fx=tuple(map("/".join, lacking)))

    def blocked_by(self, track: OverlayState, day: date) -> tuple[str, ...]:
        return self.needs(track, day).fx if self._hedge.on(day).missing_fx == "disrupt" else ()

    def pairs(self, track: OverlayState, day: date) -> list[tuple[str, str]]:
        currencies = set(track.roll.forwards) if track.roll else set()
        if not track.roll or self._next_roll(track.roll) <= day:
            currencies.update(self._weights(track, day))
        return [(currency, self._hedge.currency) for currency in sorted(currencies)]

    def _next_roll(self, roll: Roll) -> date:
        if (occasion := self.adjustments.after(roll.day)) is None:
            raise CalculationError(f"The adjustment dates of {self._hedge.id} end on {roll.day}; list the next one")
        return occasion.day

    def _weights(self, before: OverlayState, day: date) -> dict[str, float]:
        return self._hedge.on(day).currencies or dict(before.exposures)

    def _roll(self, before: OverlayState, level: float, inputs: OverlayInputs) -> tuple[Roll, tuple[JournalEntry, ...]]:
        day, fx = inputs.day, inputs.fx
        forwards = {
            currency: Forward(
                weight, self._rate(fx, currency, before.day, "spot"), self._rate(fx, currency, day, "forward_1m")
            )
            for currency, weight in sorted(self._weights(before, day).items())
        }
        factor = change(before.level, level, self._hedge.id, day)
        sales = (
            f"{sold.weight:.2%} in {currency} sold forward at {sold.forward:g}" for currency, sold in forwards.items()
        )
        detail = "; ".join((*sales, f"adjustment factor {factor:.8f}"))
        entry = JournalEntry(day, self._hedge.indices[0].symbol, "roll", detail=detail)
        return Roll(day, level, inputs.levels[0], factor, forwards), (entry,)

    def _rate(self, fx: Fx, currency: str, day: date, tenor: Tenor) -> float:
        places = self._hedge.on(day).rounding.fx
        return float(fx.required(self._hedge.currency, currency, np.array([day_number(day)]), places, tenor).values[0])
