"""Overlays: indices calculated from the published levels of others."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from indexmill.definition.base import AsFraction, Currency, DaysAYear, FieldConflict, Fraction, InPercent, Text
from indexmill.definition.dates import DateRule
from indexmill.definition.index import Index, IndexDefinition, Rounding, Underlying


def _own_days(rule: DateRule) -> DateRule:
    if rule.relative_to or rule.list:
        raise ValueError("an overlay's days are given by nth or dates")
    return rule


Adjustment = Annotated[DateRule, AfterValidator(_own_days)]
Percent = Annotated[float, Field(ge=0, lt=100), InPercent]


class _Overlay(IndexDefinition):
    indices: Annotated[tuple[Index, ...], Field(min_length=1, max_length=1)]
    """The one series that it publishes."""
    rounding: Rounding = Rounding()
    """Decimal places."""


class _OnOne(_Overlay):
    underlying: Underlying
    """The index that it is built on."""

    @property
    def underlyings(self) -> tuple[Underlying, ...]:
        return (self.underlying,)


class FxHedge(_OnOne):
    """An index with its foreign currencies sold one month forward. The underlying is in the index's own currency."""

    AMENDABLE: ClassVar[tuple[str, ...]] = ("currencies", "missing_fx", "rounding")

    kind: Literal["fx_hedge"]
    adjustment: Adjustment = DateRule(nth=-1)
    """The days on which the forwards are rolled; by default each month's last business day."""
    currencies: dict[Currency, Fraction] = Field(default_factory=dict)
    """Each currency to sell, with its part of the index. By default, the underlying basket's own currency weights on
    the day before each roll."""
    missing_fx: Literal["disrupt", "carry"] = "disrupt"
    """A day without a spot or a forward has no level, or takes the last fixing."""

    @model_validator(mode="after")
    def _foreign(self) -> Self:
        if self.currency in self.currencies:
            raise FieldConflict(f"{self.currency} is the index's own currency; name the foreign ones", "currencies")
        if sum(self.currencies.values()) > 1 + 1e-9:
            raise FieldConflict("the parts add up to more than 1", "currencies")
        if not self.currencies and not self.underlying.definition:
            raise FieldConflict(
                "one from the levels table has no known currency weights; give currencies", "underlying"
            )
        return self


class Leg(Underlying):
    """An index that is held long or short."""

    weight: Annotated[float, AsFraction]
    """Its weight at each rebalancing: 1 is fully long, -0.5 half short."""


class LongShort(_Overlay):
    """Any number of legs, each financed at a cash rate, less fees."""

    AMENDABLE: ClassVar[tuple[str, ...]] = ("rate", "fees_percent", "day_count", "rounding")

    kind: Literal["long_short"]
    legs: Annotated[tuple[Leg, ...], Field(min_length=1)]
    """The indices that it holds, all in its own currency."""
    adjustment: Adjustment
    """The rebalancing dates."""
    fixing_lag: Annotated[int, Field(ge=0, le=20)] = 0
    """Quantities are fixed from the levels this many business days before the rebalancing date."""
    rate: Text | None = None
    """The name in `rates` of the cash rate. Without one, cash earns nothing."""
    fees_percent: dict[Text, Percent] = Field(default_factory=dict)
    """Each fee by name, in percent a year."""
    day_count: Literal["business", "calendar"] = "calendar"
    """The days over which interest and fees accrue."""
    days_a_year: DaysAYear = 360
    """The day count's denominator."""

    @property
    def underlyings(self) -> tuple[Underlying, ...]:
        return self.legs

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({leg.index for leg in self.legs}) < len(self.legs):
            raise FieldConflict("two of them name the same index", "legs")
        return self


class Decrement(_OnOne):
    """An index less a fixed charge that accrues on calendar days. It does not fall below zero."""

    AMENDABLE: ClassVar[tuple[str, ...]] = ("percent", "points", "rounding")

    kind: Literal["decrement"]
    percent: Percent | None = None
    """The charge in percent a year, taken from the underlying's return."""
    points: Annotated[float, Field(ge=0)] | None = None
    """The charge in index points a year."""
    days_a_year: DaysAYear = 365
    """The day count's denominator."""

    @model_validator(mode="after")
    def _one_charge(self) -> Self:
        if (self.percent is None) == (self.points is None):
            raise FieldConflict("give either percent or points", "kind" if self.points is None else "points")
        return self


class Converted(_OnOne):
    """The same index in another currency, unhedged."""

    AMENDABLE: ClassVar[tuple[str, ...]] = ("rounding",)

    kind: Literal["converted"]
    underlying_currency: Currency
    """The currency of the underlying's level."""


Overlay = FxHedge | LongShort | Decrement | Converted
