from math import exp, log
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

from indexmill.definition.measures.merton import solve

N = NormalDist().cdf


def test_hulls_example_to_six_places():
    solution = solve(np.array([3.0]), np.array([0.8]), np.array([10.0]), 0.05)
    assert [f"{each[0]:.6f}" for each in solution] == ["12.395387", "0.212305", "1.140826"]


@pytest.mark.parametrize("rate", [-0.006, 0.0, 0.05])
def test_the_guidelines_equations_hold_for_volatilities_of_5_to_300_percent_and_leverage_of_0_001_to_100(rate):
    grid = np.meshgrid(np.geomspace(0.05, 3, 25), np.geomspace(0.001, 100, 41))
    volatilities, leverage = (each.ravel() for each in grid)
    equity = np.full(len(leverage), 7e9)
    solution = solve(equity, volatilities, leverage * equity, rate)
    for sigma_e, point, assets, sigma_a, distance in zip(volatilities, leverage * equity, *solution, strict=True):
        d = (log(assets / point) + rate + sigma_a**2 / 2) / sigma_a
        assert assets * N(d) - exp(-rate) * point * N(d - sigma_a) == approx(7e9, rel=1e-8)
        assert assets / 7e9 * N(d) * sigma_a == approx(sigma_e, rel=1e-8)
        assert distance == approx(d - sigma_a, rel=1e-8, abs=1e-8)


def test_one_company_does_not_affect_another():
    """The others have no equity, no volatility, no debt, or no data."""
    alone = solve(np.array([3.0]), np.array([0.8]), np.array([10.0]), 0.05).distance
    equity, volatility, point = np.array([[3, 0, 3, 3, np.nan], [0.8, 0.8, 0, 0.8, 0.8], [10, 10, 10, 0, 10]])
    together = solve(equity, volatility, point, 0.05).distance
    assert together[0] == alone[0]
    assert np.isnan(together[1:]).all()
