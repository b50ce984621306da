"""No level is negative, infinite, or moved by lost precision."""

import pytest

from indexmill.definition import Family
from indexmill.errors import CalculationError
from indexmill.feeds.tables.frames import read_frames
from indexmill.research.checking.cautions import cautions
from tests.calendar_cases import dong, falling_hedge, tiny_survivor
from tests.markets import Invented, basket, overlay

BY_SIZE = {"method": "proportional", "measure": "market_cap"}
ON_U = {"underlying": {"index": "U"}}


def test_a_hedge_that_would_be_negative_is_an_error():
    with pytest.raises(CalculationError, match="OVER falls to -7 on 2024-01-08"):
        falling_hedge().run(overlay("fx_hedge", currencies={"EUR": 1}, **ON_U))


def test_fees_cannot_make_a_level_negative():
    fields = {"legs": [{"index": "U", "weight": 1}], "adjustment": {"nth": -1}, "days_a_year": 1}
    with pytest.raises(CalculationError, match="falls to -20 on 2024-01-03"):
        Invented().outside("U", 100).run(overlay("long_short", fees_percent={"a": 60, "b": 60}, **fields))


@pytest.mark.parametrize(
    "definition",
    [
        basket(),
        overlay("long_short", legs=[{"index": "U", "weight": 1}], adjustment={"nth": -1}),
        overlay("decrement", percent=1, **ON_U),
        overlay("converted", underlying_currency="EUR", **ON_U),
        overlay("fx_hedge", currencies={"EUR": 1}, start="2024-01-03", **ON_U),
    ],
    ids=lambda each: each.kind,
)
def test_no_kind_publishes_a_level_beyond_all_real_values(definition):
    series = [1e-29, 1e-29, 1e29]
    with pytest.raises(CalculationError, match=r"too large to calculate.* on 2024-01-04"):
        Invented().stock("A", series).outside("U", series).fx("EUR/USD", 1, 1).run(definition)


@pytest.mark.parametrize("formula", ["divisor", "standard"])
def test_a_tiny_survivor_keeps_the_level(formula):
    assert tiny_survivor().run(basket(weighting=BY_SIZE, formula=formula)).levels() == ["100.00", "100.00", "110.00"]


@pytest.mark.parametrize(("returns", "level"), [("price", "90.00"), ("gross", "100.00")])
def test_a_tiny_survivors_dividend_of_the_same_day_counts_as_usual(returns, level):
    market = Invented("2024-01-02", "2024-01-03").stock("A", 100.37, shares=1e15).stock("B", [100, 90], shares=1)
    market.action("A", "delisting", "2024-01-03").action("B", "dividend", "2024-01-03", amount=10)
    definition = basket(weighting=BY_SIZE, indices=[{"symbol": "X", "returns": returns}])
    assert market.run(definition).levels() == ["100.00", level]


def test_a_divisor_that_its_rounding_would_ruin_is_an_error():
    # The divisor falls from 1e7 to 1e-8 / 1.0037, which is 1e-8 at eight places.
    with pytest.raises(CalculationError, match=r"rounding\.divisor would move its level"):
        tiny_survivor().run(basket(weighting=BY_SIZE, rounding={"divisor": 8}))


@pytest.mark.parametrize(
    ("definition", "warned"),
    [
        (basket(), True),
        (basket(rounding={"fx": None}), False),
        (basket(rounding={"fx": 9}), False),
        (basket(rounding={"fx": 9}, amendments=[{"effective": "2024-03-06", "changes": {"rounding": {}}}]), True),
        (overlay("converted", underlying_currency="VND", **ON_U), True),
        (overlay("fx_hedge", currencies={"VND": 1}, **ON_U), False),
        (overlay("fx_hedge", currency="VND", currencies={"USD": 1}, **ON_U), True),
    ],
)
def test_a_warning_names_fx_rounding_that_moves_a_rate_by_over_a_basis_point(definition, warned):
    found = cautions(Family((definition,)), read_frames(dong().frames()).frames)
    assert ["rounding.fx" in each.cause and "VND in USD" in each.cause for each in found] == [True] * warned


def test_unrounded_rates_give_the_dong_its_true_level():
    # 100 * 24680 / 24700, and 100 * 24680 / 25200.
    assert dong().run(basket(rounding={"level": 4, "fx": None})).levels() == ["100.0000", "99.9190", "97.9365"]
