"""Overlays that follow one index from day to day: less a decrement, or in another currency."""

from datetime import date

from indexmill.definition import Converted, Decrement
from indexmill.definition.arrays import day_number
from indexmill.engine.overlays.formula import Formula, OverlayInputs, OverlayResult, change
from indexmill.engine.records import MissingInputs
from indexmill.engine.state import OverlayState
from indexmill.review.context import CalculationContext


class Charge(Formula):
    def __init__(self, rules: Decrement, context: CalculationContext) -> None:
        super().__init__(context)
        self._rules = rules

    def start(self, inputs: OverlayInputs) -> OverlayResult:
        return OverlayResult(
            OverlayState(inputs.day, self._rules.base_level, inputs.levels[0]), {"underlying": inputs.levels[0]}
        )

    def close(self, track: OverlayState, inputs: OverlayInputs) -> OverlayResult:
        day, underlying = inputs.day, inputs.levels[0]
        rules, days = self._rules.on(day), (day - track.day).days
        yearly = rules.points if rules.points is not None else track.level * (rules.percent or 0) / 100
        charge = yearly * days / rules.days_a_year
        level = track.level * change(underlying, track.underlying, rules.underlying.index, day) - charge
        terms = {"underlying": underlying, "previous_underlying": track.underlying, "previous_level": track.level}
        return OverlayResult(
            OverlayState(day, max(level, 0.0), underlying), terms | {"days": days, "decrement": charge}
        )


class Conversion(Formula):
    def __init__(self, rules: Converted, context: CalculationContext) -> None:
        super().__init__(context)
        self._rules, self._pair = rules, (rules.underlying_currency, rules.currency)

    def start(self, inputs: OverlayInputs) -> OverlayResult:
        rate = self._rate(inputs)
        track = OverlayState(inputs.day, self._rules.base_level, inputs.levels[0] * rate)
        return OverlayResult(track, {"underlying": inputs.levels[0], "fx": rate})

    def close(self, track: OverlayState, inputs: OverlayInputs) -> OverlayResult:
        day, rate = inputs.day, self._rate(inputs)
        value = inputs.levels[0] * rate
        level = track.level * change(value, track.underlying, self._rules.underlying.index, day)
        terms = {"underlying": inputs.levels[0], "fx": rate}
        terms |= {"previous_converted_underlying": track.underlying, "previous_level": track.level}
        return OverlayResult(OverlayState(day, level, value), terms, ("carried_fx",) if self.needs(track, day) else ())

    def needs(self, track: OverlayState, day: date) -> MissingInputs:
        pairs = self.pairs(track, day)
        return MissingInputs(
            fx=tuple("/".join(pair) for pair in pairs if not self._setting.market.fx.is_fixed(*pair, day_number(day)))
        )

    def pairs(self, track: OverlayState, day: date) -> list[tuple[str, str]]:
        return [self._pair] if len(set(self._pair)) > 1 else []

    def _rate(self, inputs: OverlayInputs) -> float:
        return inputs.fx.rate(*self._pair, day_number(inputs.day), self._rules.on(inputs.day).rounding.fx)
