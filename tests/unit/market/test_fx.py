import pytest
from pytest import approx

from indexmill.definition.arrays import day_number
from indexmill.errors import CalculationError
from indexmill.market.view import Market
from tests.markets import Invented, day


def rate(market, pair, on="2024-01-03", places=6):
    return Market(market.source()).fx.rate(*pair.split("/"), day_number(day(on)), places)


def test_either_direction_of_a_pair_serves():
    market = Invented().fx("USD/CAD", 1.3)
    assert (rate(market, "USD/CAD"), rate(market, "CAD/USD")) == (1.3, 0.769231)


def test_a_cross_is_rounded_once():
    # 1.4598 / 1.1234 = 1.29944810; through a rounded 1 / 1.1234 = 0.890155 it would be 1.29944827.
    market = Invented().fx("EUR/USD", 1.1234).fx("EUR/CAD", 1.4598)
    assert (rate(market, "USD/CAD"), rate(market, "USD/CAD", places=8)) == (1.299448, 1.2994481)


def test_a_direct_fixing_comes_before_a_cross_unless_it_is_older():
    market = Invented().fx("USD/CAD", [1.3, None]).fx("EUR/USD", 1.25).fx("EUR/CAD", 1.5)
    assert [rate(market, "USD/CAD", on) for on in ("2024-01-02", "2024-01-03")] == [1.3, 1.2]


def test_the_last_fixing_is_carried_however_old_and_a_later_one_is_never_used():
    market = Invented().fx("USD/CAD", {"2023-01-02": 1.3, "2023-01-03": None, "2024-01-04": 1.4})
    assert rate(market, "USD/CAD") == 1.3
    with pytest.raises(CalculationError, match="no spot for USD/CAD on or before 2023-01-01"):
        rate(market, "USD/CAD", "2023-01-01")


def test_pence_keep_all_six_places_of_the_pound():
    market = Invented().fx("GBP/USD", 1.234567)
    assert rate(market, "GBX/USD") == approx(0.01234567, rel=1e-14)
    assert (rate(market, "GBP/GBX"), rate(market, "GBX/GBP")) == (100, 0.01)


def test_a_rate_that_rounds_to_nothing_is_an_error():
    with pytest.raises(CalculationError, match="VES in USD is zero at 6 places"):
        rate(Invented().fx("USD/VES", 4e6), "VES/USD")
