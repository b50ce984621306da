"""Corporate actions, and what each does to a price and to a number of shares."""

from datetime import date
from typing import NamedTuple

from indexmill.errors import CalculationError
from indexmill.market.rounding import NOISE


class Action(NamedTuple):
    security: str
    type: str
    ex_date: date
    amount: float | None = None
    currency: str | None = None
    ratio: float | None = None
    price: float | None = None
    other: str | None = None
    id: str | None = None
    announced: date | None = None

    @property
    def key(self) -> str:
        return self.id or f"{self.security}/{self.type}/{self.ex_date}"

    @property
    def label(self) -> str:
        return f"{self.type.replace('_', ' ')} of {self.security} on {self.ex_date}"

    def term(self, name: str) -> float:
        if (value := getattr(self, name)) is None:
            raise CalculationError(f"The {self.label} has no {name}")
        return float(value)


def capital_change(action: Action, price: float, rate: float, cum: float | None = None) -> tuple[float, float]:
    """For a split, stock dividend, rights issue or buyback: the theoretical price, and the shares after for each one.

    `rate` turns the action's currency into the security's. An offer is compared with `cum`, by default the price.
    """
    ratio = action.term("ratio")
    if action.type in ("split", "stock_dividend"):
        factor = ratio if action.type == "split" else 1 + ratio
        return price / factor, factor
    offer, cum = action.term("price") * rate, price if cum is None else cum
    if not (_below(offer, cum) if action.type == "rights" else _below(cum, offer)):
        return price, 1.0
    ratio = ratio if action.type == "rights" else -ratio
    if ratio <= -1:
        raise CalculationError(f"The {action.label} takes the whole holding; give it as an acquisition")
    return ex_price(action, price, -ratio * offer) / (1 + ratio), 1 + ratio


def ex_price(action: Action, price: float, value: float) -> float:
    """The price after something has been paid out of it."""
    if value > 0 and not _below(value, price):
        raise CalculationError(f"The {action.label} pays out {value:.10g} a share, but the price is only {price:.10g}")
    return price - value


def _below(amount: float, bound: float) -> bool:
    """In decimals: 34.73 less 0.49 is not below 34.24."""
    return amount < bound * (1 - NOISE)
