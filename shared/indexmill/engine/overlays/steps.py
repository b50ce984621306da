"""An overlay's day: it reads its underlyings' published levels, and has no level without them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from indexmill.definition import Converted, Decrement, FxHedge, LongShort, Overlay
from indexmill.definition.arrays import day_number
from indexmill.engine.overlays.formula import Formula, OverlayInputs, OverlayResult
from indexmill.engine.overlays.hedge import Hedge
from indexmill.engine.overlays.long_short import Legs
from indexmill.engine.overlays.trackers import Charge, Conversion
from indexmill.engine.records import Ledger, Level, MissingInputs
from indexmill.engine.state import OverlayState, State
from indexmill.errors import CalculationError
from indexmill.market.fx import Fx
from indexmill.market.rounding import published
from indexmill.review.context import CalculationContext

Underlying = Callable[[str, date], Level | None]
"""The published level of one of our own indices; None if that day has not been struck."""


def _formula(overlay: Overlay, context: CalculationContext) -> Formula:
    match overlay:
        case FxHedge():
            return Hedge(overlay, context)
        case LongShort():
            return Legs(overlay, context)
        case Decrement():
            return Charge(overlay, context)
        case Converted():
            return Conversion(overlay, context)


class OverlaySteps:
    def __init__(self, overlay: Overlay, context: CalculationContext, underlying: Underlying) -> None:
        self._overlay, self._setting, self._underlying = overlay, context, underlying
        self.formula = _formula(overlay, context)

    def levels(self, day: date) -> dict[str, Level | None]:
        """Of each underlying."""
        found = {}
        for each in self._overlay.underlyings:
            if each.definition:
                found[each.index] = self._underlying(each.index, day)
            else:
                level = self._setting.market.levels.on(each.index, day_number(day))
                found[each.index] = None if level is None else Level(day, each.index, repr(level))
        return found

    def without_level(self, day: date) -> list[str]:
        return [symbol for symbol, level in self.levels(day).items() if level is None or level.published is None]

    def start(self, day: date, ledger: Ledger) -> State:
        if lacking := self.without_level(day):
            raise CalculationError(f"{self._overlay.id} cannot start on {day}: {lacking[0]} has no level on that day")
        return self._record(self.formula.start(self._inputs(day)), ledger)

    def blocked_by(self, state: State, day: date) -> str | None:
        """Why the day can have no level."""
        if lacking := self.without_level(day):
            return f"there is no level of {', '.join(lacking)}"
        pairs = self.formula.blocked_by(_track(state), day)
        return f"the spot or the forward of {', '.join(pairs)} is missing" if pairs else None

    def close(self, state: State, day: date, ledger: Ledger) -> State:
        struck = self.formula.close(_track(state), self._inputs(day))
        inherited = (flag for level in self.levels(day).values() if level for flag in level.flags)
        return self._record(struck._replace(flags=tuple(dict.fromkeys((*struck.flags, *inherited)))), ledger)

    def needs(self, state: State, day: date) -> MissingInputs:
        levels = self.levels(day)
        if any(level and level.published is None for level in levels.values()):
            return MissingInputs()
        absent = tuple(symbol for symbol, level in levels.items() if level is None)
        return replace(self.formula.needs(_track(state), day), levels=absent)

    def last_levels(self, state: State) -> dict[str, float]:
        levels = self.levels(_track(state).day).items()
        return {symbol: float(level.published) for symbol, level in levels if level and level.published}

    def indicative(self, state: State, day: date, levels: Mapping[str, float], fx: Fx) -> Level:
        """An underlying without an indicative level keeps its last close."""
        track, known = _track(state), self.last_levels(state) | dict(levels)
        inputs = OverlayInputs(day, tuple(known[each.index] for each in self._overlay.underlyings), track.exposures, fx)
        return self._level(self.formula.close(track, inputs)._replace(flags=()))

    def pairs(self, state: State, day: date) -> list[tuple[str, str]]:
        return self.formula.pairs(_track(state), day)

    def _inputs(self, day: date) -> OverlayInputs:
        levels = [level for level in self.levels(day).values() if level]
        values = tuple(float(level.published or "nan") for level in levels)
        return OverlayInputs(day, values, levels[0].exposures, self._setting.market.fx)

    def _level(self, struck: OverlayResult) -> Level:
        day = struck.track.day
        text = published(np.array([struck.track.level]), self._overlay.on(day).rounding.level)[0]
        terms = tuple((name, float(value)) for name, value in struck.terms.items())
        return Level(day, self._overlay.indices[0].symbol, text, flags=struck.flags, terms=terms)

    def _record(self, struck: OverlayResult, ledger: Ledger) -> State:
        ledger.levels.append(self._level(struck))
        ledger.journal += struck.entries
        return State(struck.track.day, track=struck.track)


def _track(state: State) -> OverlayState:
    assert state.track is not None, "a basket has no track"
    return state.track
