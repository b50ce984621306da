"""Compares a security's closes and actions with the vendor's adjusted closes, and infers what no file states.

The ratio of adjusted to traded close stands still, within rounding, except on an ex-date. There it steps by
`ratio / (1 - amount / previous close)` or, for a vendor that reinvests at the close, by `ratio + amount / close`.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Floats, Mask
from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.importers.importer import AdjustedCloses
from indexmill.feeds.tables.rules import HUGE, TINY
from indexmill.market.actions import CASH_TYPES
from indexmill.market.tables import conform

_LEAST_STEP = 5e-5
"""Vendors work in single precision, and round their factors."""
_LONGEST_GAP = np.timedelta64(14, "D")
"""After more days without a close, a step does not say when or how often anything was paid."""
_LEAST_SPLIT, _LARGE_DIVIDEND, _LARGEST_DIVIDEND = np.log(1.19), np.log(1.15), np.log(1.4)
_AMOUNT_ROUNDING = 0.02
_LISTED = 5


class AdjustmentSteps:
    """The step in a file's adjustment factor from each close to the next."""

    def __init__(self, prices: pd.DataFrame, evidence: AdjustedCloses) -> None:
        """Take the prices as the file has them. Call `rebase` if their closes change."""
        self._evidence = evidence
        usable = np.flatnonzero((evidence.values > TINY) & (evidence.values < HUGE))
        self._order = usable[np.argsort(prices["date"].to_numpy()[usable])]
        self._adjusted = evidence.values[self._order]
        self.rebase(prices)
        ticks = _ticks(self._adjusted)
        rounding = (ticks / self._adjusted + np.minimum(ticks, _ticks(self._closes)) / self._closes) / 2
        self._noise = np.maximum(rounding[1:] + rounding[:-1], _jitter(self._steps)) + _LEAST_STEP

    def rebase(self, prices: pd.DataFrame) -> None:
        """Compare the adjusted closes with these closes from now on."""
        self._rows = prices.iloc[self._order]
        self._closes, self._days = self._rows["close"].to_numpy(), self._rows["date"].to_numpy()
        self._steps: Floats = np.diff(np.log(self._adjusted / self._closes))

    def splits(self, actions: pd.DataFrame) -> pd.DataFrame:
        """Return a split for each step that the actions leave, and that is a simple ratio."""
        amounts, ratios = self._terms(actions)
        left = self._unexplained(amounts, ratios)
        found = np.full(len(left), np.nan)
        for place in np.flatnonzero((abs(left) > _LEAST_SPLIT) & (ratios == 1) & self._lasting(left)).tolist():
            size = np.exp(abs(left[place]))
            simple = float(Fraction(size).limit_denominator(5))
            if abs(np.log(simple / size)) <= self._noise[place] + 1e-4:
                found[place] = simple if left[place] > 0 else 1 / simple
        return self._actions("split", "ratio", found)

    def dividends(self, actions: pd.DataFrame) -> tuple[pd.DataFrame, list[Problem]]:
        """Return the dividends that the steps imply, and warnings. Raise InvalidInput if one may be a split."""
        amounts, ratios = self._terms(actions)
        left = self._unexplained(amounts, ratios)
        paid = (left > self._noise) & self._lasting(left)
        before, after, growth = self._closes[:-1], self._closes[1:], np.exp(self._steps)
        found = after * (growth - ratios) if self._evidence.reinvests_at_close else before * (1 - ratios / growth)
        found = np.where(paid, np.where(found < 0.01, found.round(6), found.round(4)), np.nan)
        warnings = []
        for place in np.flatnonzero(paid & (left > _LARGE_DIVIDEND)).tolist():
            cause = f"a dividend of {found[place]:.6g}, {found[place] / before[place]:.0%} of the close"
            remedy = "It may be a split or a spin-off: give the vendor's splits and dividends with this file."
            warnings.append(self._problem(place, f"the adjusted closes imply {cause}", remedy))
            if left[place] > _LARGEST_DIVIDEND:
                raise InvalidInput(warnings[-1:])
        return self._actions("dividend", "amount", found), warnings

    def check_basis(self, actions: pd.DataFrame) -> None:
        """Raise InvalidInput if closes that are taken to allow for splits show one after all."""
        if not self._evidence.is_basis_certain and len(splits := self.splits(actions)):
            place = int(self._places(splits)[0])
            cause = f"the closes part from the adjusted closes as by a split of {splits['ratio'].iloc[0]:.6g}"
            raise self._basis_refusal(place, f"{cause}, though under this header they allow for splits")

    def rescaled(self, dividend: pd.DataFrame, actions: pd.DataFrame, scales: list[float]) -> float | None:
        """Return the first scale at which a dividend, one of the actions, agrees with the adjusted closes."""
        place = int(self._places(dividend)[0])
        if not 0 <= place < len(self._steps):
            return None
        amounts, ratios = self._terms(actions)
        misses = [abs(self._unexplained(amounts * scale, ratios)[place]) for scale in scales]
        return next((scale for scale, miss in zip(scales, misses, strict=True) if miss <= self._noise[place]), None)

    def disagreements(self, actions: pd.DataFrame) -> list[Problem]:
        """Return a warning for each day whose total return differs. Raise InvalidInput if a split is misread."""
        amounts, ratios = self._terms(actions)
        left = self._unexplained(amounts, ratios)
        wrong = np.flatnonzero(abs(left) > self._noise)
        for place in wrong[ratios[wrong] != 1].tolist():
            if abs(left[place]) > max(abs(np.log(ratios[place])) / 2, _LARGE_DIVIDEND):
                cause = f"the split of {ratios[place]:.6g} does not fit the closes and the adjusted closes"
                raise self._basis_refusal(place, cause)
        warnings = []
        for place in sorted(wrong[np.argsort(-abs(left[wrong]))][:_LISTED].tolist()):
            ours = (self._closes[place + 1] * ratios[place] + amounts[place]) / self._closes[place] - 1
            theirs = self._adjusted[place + 1] / self._adjusted[place] - 1
            terms = f"a dividend of {amounts[place]:.6g}" if amounts[place] else "no dividend"
            cause = f"the closes, with {terms}, return {ours:+.2%}, but the adjusted closes return {theirs:+.2%}"
            if np.diff(self._days[place : place + 2])[0] > _LONGEST_GAP:
                cause += f" since the last close, on {pd.Timestamp(self._days[place]):%Y-%m-%d}"
            warnings.append(self._problem(place, cause, "The adjusted closes are not used: check that day's actions."))
        if len(wrong) > _LISTED:
            more = f"{warnings[-1].cause} (and they differ on {len(wrong) - _LISTED:,} more days, by less)"
            warnings[-1] = replace(warnings[-1], cause=more)
        return warnings + self._drift(left, (amounts > 0) | (ratios != 1) | (abs(left) > self._noise))

    def _drift(self, left: Floats, is_event: Mask) -> list[Problem]:
        """Return a warning if steps that are each within rounding add up to more, between two events."""
        runs = pd.DataFrame({"left": left, "noise": self._noise})[~is_event].groupby(np.cumsum(is_event)[~is_event])
        drift = runs["left"].cumsum()
        beyond = drift[abs(drift) > 2 * runs["noise"].cummax() + 10 * _LEAST_STEP]
        if beyond.empty:
            return []
        cause = f"the adjusted closes have drifted {beyond.iloc[0]:+.2%} from the closes, in steps as small as rounding"
        remedy = "Dividends may be missing: give the vendor's dividends with this file."
        return [self._problem(int(beyond.index[0]), cause, remedy)]

    def _places(self, actions: pd.DataFrame) -> "np.typing.NDArray[np.intp]":
        return self._days.searchsorted(actions["ex_date"].to_numpy()) - 1

    def _terms(self, actions: pd.DataFrame) -> tuple[Floats, Floats]:
        """Return the cash and the shares that each step's actions give for one share."""
        amounts, ratios = np.zeros(len(self._steps)), np.ones(len(self._steps))
        places = self._places(actions)
        inside = (places >= 0) & (places < len(self._steps))
        cash, split = (inside & actions["type"].isin(kinds).to_numpy() for kinds in (CASH_TYPES, ["split"]))
        bonus = inside & (actions["type"] == "stock_dividend").to_numpy()
        np.add.at(amounts, places[cash], actions["amount"].to_numpy(float)[cash])
        np.multiply.at(ratios, places[split | bonus], (actions["ratio"].to_numpy(float) + bonus)[split | bonus])
        return amounts, ratios

    def _unexplained(self, amounts: Floats, ratios: Floats) -> Floats:
        """Return how far each step is from the range that vendors' ways of reinvesting give."""
        ways = [
            np.log(step)
            for paid in (amounts * (1 - _AMOUNT_ROUNDING), amounts * (1 + _AMOUNT_ROUNDING))
            for step in (ratios / np.maximum(1 - paid / self._closes[:-1], 1e-9), ratios + paid / self._closes[1:])
        ]
        left: Floats = self._steps - np.clip(self._steps, np.min(ways, axis=0), np.max(ways, axis=0))
        return left

    def _lasting(self, left: Floats) -> Mask:
        """Return the steps that have a day of their own, and that no step nearby takes back."""
        lasting: Mask = np.diff(self._days) <= _LONGEST_GAP
        for place in np.flatnonzero(abs(left) > self._noise).tolist():
            nearby = left[max(place - 3, 0) : place + 4]
            lasting[place] &= abs(nearby + left[place]).min() > abs(left[place]) / 4
        return lasting

    def _actions(self, kind: str, term: str, values: Floats) -> pd.DataFrame:
        found = ~np.isnan(values)
        rows = self._rows.iloc[1:][found].rename(columns={"date": "ex_date"}).astype({"security": "str"})
        rows = rows[["security", "ex_date", "_file", "_line"]].assign(type=kind, **{term: values[found]})
        return conform("actions", rows.reset_index(drop=True))

    def _problem(self, place: int, cause: str, remedy: str) -> Problem:
        row = self._rows.iloc[place + 1]
        cause = f"for {row['security']} on {row['date']:%Y-%m-%d}, {cause}"
        return Problem(cause, row["_file"], int(row["_line"]), remedy=remedy, code=ErrorCode.SUSPECT_VALUE)

    def _basis_refusal(self, place: int, cause: str) -> InvalidInput:
        advice = "Check the split. If the closes are as traded, {}; if they allow for splits, {}."
        problem = self._problem(place, cause, advice.format("set `adjusted: none` in options.yaml", "`splits`"))
        flags = advice.format("give `--adjusted none`", "`--adjusted splits`")
        return InvalidInput([replace(problem, option="adjusted", flag_remedy=flags)])


def _ticks(values: Floats) -> Floats:
    """Return the unit that each value is rounded to, judged by its neighbours, since one row may have more digits."""
    places = np.full(len(values), 8.0)
    for count in range(7, 1, -1):
        places[np.isclose(values, values.round(count), rtol=1.2e-7 if count < 4 else 1e-12, atol=0)] = count
    usual = pd.Series(places).rolling(21, center=True, min_periods=1).median().to_numpy()
    ticks: Floats = 10.0 ** -np.floor(usual)
    return ticks


def _jitter(steps: Floats) -> Floats:
    """Return how far the factor wanders near each step. No dividend makes it fall, so small falls are noise."""
    falls = pd.Series(-steps).where((steps < 0) & (steps > -0.05)).rolling(41, center=True, min_periods=3)
    jitter: Floats = 4 * falls.median().fillna(0).to_numpy()
    return jitter
