"""Each weighting, with caps and floors, on the NYSE's days from 2 to 5 January 2024."""

import numpy as np
import pytest
from pytest import approx

from indexmill.definition.weighting.capping import capped
from indexmill.errors import CalculationError
from tests.markets import Invented, basket, bundled, on_dates

BY_SIZE = {"method": "proportional", "measure": "market_cap"}


def weights(market, **fields):
    return list(market.run(basket(**fields)).weights("2024-01-02").values())


def sized(sizes, **attributes):
    market = Invented()
    for at, size in enumerate(sizes):
        market.stock("ABCDEF"[at], size, **{name: values[at].strip() or None for name, values in attributes.items()})
    return market


def test_capitalisation_and_free_float():
    """The capitalisations are 100, 300 and 200 x 2 = 400; the free floats 100, 150 and 250."""
    market = Invented().stock("A", [10, 12], shares=10).stock("B", 30, shares=10, free_float=0.5)
    market.stock("C", 40, shares=5, free_float=0.625, currency="GBP").fx("GBP/USD", 2)
    assert weights(market, weighting=BY_SIZE) == approx([1 / 8, 3 / 8, 4 / 8])
    outcome = market.run(basket(weighting={"method": "proportional", "measure": "free_float_cap"}))
    assert list(outcome.weights("2024-01-02").values()) == approx([0.2, 0.3, 0.5])
    assert outcome.levels()[:2] == ["100.00", "104.00"]


def test_inverse_volatility():
    """B's log returns are those of A, doubled."""
    market = Invented().stock("A", [100, 110, 100, 110]).stock("B", [100, 121, 100, 121])
    fields = {
        "measures": {"vol": {"type": "volatility", "days": 2}},
        "weighting": {"method": "inverse", "measure": "vol"},
    }
    outcome = market.run(basket(start="2024-01-04", **fields))
    assert outcome.weights("2024-01-04") == approx({"A": 2 / 3, "B": 1 / 3})
    assert outcome.levels() == ["100.00", "113.67"]  # 110 x 2/3 + 121 x 1/3
    with pytest.raises(CalculationError, match=r"the vol of C is 0\. Screen such securities out"):
        market.stock("C", 100).run(basket(start="2024-01-04", **fields))


def test_any_attribute():
    fields = {"measures": {"y": {"type": "attribute", "column": "payout"}}, "weighting": BY_SIZE | {"measure": "y"}}
    assert weights(sized([10, 10, 10], payout="134"), **fields) == approx([1 / 8, 3 / 8, 4 / 8])
    with pytest.raises(CalculationError, match="the y of B is not known"):
        weights(sized([10, 10, 10], payout="1 4"), **fields)


@pytest.mark.parametrize(("sizes", "expected"), [([10, 40, 30, 20], [0.5, 0.3, 0.2]), ([10, 40], [3 / 8, 5 / 8])])
def test_fixed_by_rank(sizes, expected):
    fields = {"selection": {"rank_by": "price", "top": 3}, "weighting": {"method": "rank", "weights": [5, 3, 2]}}
    assert weights(sized(sizes), **fields) == approx(expected)


def test_a_sponsors_dated_weights():
    market = Invented().stock("A", [100, 110]).stock("B", 100).stock("C", [100, 100, 100, 150])
    for day, supplied in (("2024-01-02", {"A": 70, "B": 30}), ("2024-01-04", {"A": 0.4, "C": 0.4, "GONE": 0.2})):
        for name, weight in supplied.items():
            market.row("weights", date=day, list="MODEL", security=name, weight=weight)
    fields = {"schedule": {"adjustment": {"list": "MODEL"}}, "weighting": {"method": "supplied", "list": "MODEL"}}
    outcome = market.run(basket(universe={"screens": [{"list": "MODEL"}]}, **fields))
    assert outcome.levels() == ["100.00", "107.00", "107.00", "133.75"]  # 107 x (1 + 0.5 x 0.5)
    assert [each.text for each in outcome.notices()] == [
        "In the review of 2024-01-04, GONE of the list MODEL did not qualify; the others share the weight"
    ]
    with pytest.raises(CalculationError, match="the weight in the list MODEL of C is not known"):
        market.run(basket(**fields))


@pytest.mark.parametrize(
    ("sizes", "limits", "expected"),
    [
        ([60, 20, 10, 10], {"cap": 0.4}, [0.4, 0.3, 0.15, 0.15]),
        # A's excess would lift B to 28 x 65 / 50 = 36.4%, so B is capped too, and the rest share 30%.
        ([50, 28, 12, 10], {"cap": 0.35}, [0.35, 0.35, 0.3 * 12 / 22, 0.3 * 10 / 22]),
        ([70, 20, 9, 1], {"cap": 0.25}, [0.25] * 4),
        ([60, 30, 9, 1], {"floor": 0.05}, [0.95 * 60 / 99, 0.95 * 30 / 99, 0.95 * 9 / 99, 0.05]),
        # Lifting D takes C from 10% to below the floor, so C is held there too.
        ([59, 30, 10, 1], {"floor": 0.1}, [0.8 * 59 / 89, 0.8 * 30 / 89, 0.1, 0.1]),
        # C starts below the floor, and A's excess lifts it clear.
        ([80, 12, 7, 1], {"cap": 0.5, "floor": 0.1}, [0.5, 0.4 * 12 / 19, 0.4 * 7 / 19, 0.1]),
    ],
)
def test_caps_and_floors(sizes, limits, expected):
    assert weights(sized(sizes), weighting=BY_SIZE | limits) == approx(expected)


@pytest.mark.parametrize(
    ("sectors", "limits", "expected"),
    [
        ("xxyz", {}, [0.5 * 4 / 7, 0.5 * 3 / 7, 0.5 * 2 / 3, 0.5 * 1 / 3]),
        ("xxyz", {"cap": 0.3}, [0.5 * 4 / 7, 0.5 * 3 / 7, 0.3, 0.2]),
        ("xxyy", {"cap": 0.27}, [0.27, 0.23, 0.27, 0.23]),
        ("xyzx", {"floor": 0.15}, [0.35, 0.3, 0.2, 0.15]),
    ],
)
def test_a_cap_of_half_on_each_sector(sectors, limits, expected):
    weighting = BY_SIZE | limits | {"group_caps": [{"attribute": "sector", "cap": 0.5}]}
    assert weights(sized([40, 30, 20, 10], sector=sectors), weighting=weighting) == approx(expected)


def test_caps_on_two_groupings_hold_together():
    """Each row and column of a two-by-two table is a half, so A = D and B = C. Scaling rows and columns keeps
    AD / BC at 40 x 20 / (20 x 10) = 4, so A is twice B."""
    caps = [{"attribute": "sector", "cap": 0.5}, {"attribute": "region", "cap": 0.5}]
    market = sized([40, 20, 10, 20], sector="xxyy", region="pqpq")
    assert weights(market, weighting=BY_SIZE | {"group_caps": caps}) == approx([1 / 3, 1 / 6, 1 / 6, 1 / 3])


def test_a_companys_lines_share_its_cap_and_a_line_without_one_stands_alone():
    weighting = BY_SIZE | {"group_caps": [{"attribute": "company", "cap": 0.4}]}
    assert weights(sized([45, 15, 20, 20], company="xx  "), weighting=weighting) == approx([0.3, 0.1, 0.3, 0.3])


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"floor": 0.4}, "3 members at a floor of 0.4 add up to more than 1"),
        ({"group_caps": [{"attribute": "sector", "cap": 0.4}]}, "2 groups under a cap of 0.4 cannot add up to 1"),
        ({"group_caps": [{"attribute": "region", "cap": 0.9}]}, "C has no region"),
    ],
)
def test_limits_that_cannot_be_met_are_errors(limits, cause):
    with pytest.raises(CalculationError, match=cause):
        weights(sized([1, 2, 3], sector="xxy", region="pq "), weighting=BY_SIZE | limits)


def test_capping_agrees_with_handing_on_the_excess_round_by_round():
    random = np.random.default_rng(8)
    for _ in range(50):
        sizes = random.lognormal(0, 2, 40)
        expected, cap = sizes / sizes.sum(), random.uniform(0.026, 0.2)
        while expected.max() > cap + 1e-15:
            full = expected >= cap
            expected = np.where(full, cap, expected * (1 - cap * full.sum()) / expected[~full].sum())
        assert capped(sizes / sizes.sum(), 0, cap) == approx(expected)


@pytest.mark.parametrize("fixing", ["adjustment", "selection"])
def test_shares_that_all_round_to_nothing_are_an_error(fixing):
    with pytest.raises(CalculationError, match="All shares of tiny are zero"):
        weights(sized([500, 500]), formula="standard", rounding={"shares": 0}, rebalancing={"fixing": fixing})


def dow(market, **fields):
    return market.run(basket(weighting={"method": "price"}, **fields))


@pytest.mark.parametrize(
    ("kind", "terms", "after"),
    [
        ("split", {"ratio": 3}, 40),
        ("split", {"ratio": 0.25}, 480),
        ("stock_dividend", {"ratio": 0.2}, 100),
        ("rights", {"ratio": 0.5, "price": 60}, 100),
        ("spin_off", {"ratio": 0.5, "price": 40, "other": "NEW"}, 100),
        ("special_dividend", {"amount": 20}, 100),
    ],
)
def test_in_a_price_weighted_index_an_action_moves_the_divisor_and_not_the_shares(kind, terms, after):
    market = Invented().stock("A", [120, after]).stock("B", [80, 80, 90]).action("A", kind, "2024-01-03", **terms)
    outcome = dow(market)
    assert outcome.shares() == {"A": 1, "B": 1}
    assert [level.divisor for level in outcome.ledger.levels[:2]] == approx([2, (after + 80) / 100])
    assert outcome.levels()[:3] == ["100.00", "100.00", f"{100 * (after + 90) / (after + 80):.2f}"]


def test_a_spin_off_without_a_price_leaves_a_price_weighted_index_at_its_first_close():
    market = Invented().stock("A", [120, 100]).stock("B", [80, 80, 98]).stock("NEW", [None, 40, 10])
    outcome = dow(market.action("A", "spin_off", "2024-01-03", ratio=0.5, other="NEW"))
    assert outcome.levels() == ["100.00", "100.00", "110.00", "110.00"]  # 198 / 180
    assert outcome.shares() == {"A": 1, "B": 1}


def test_a_change_of_members_moves_a_price_weighted_divisor():
    market = Invented().stock("A", [60, 60, 60, 75]).stock("B", 40).stock("C", [10, 10, 90])
    outcome = dow(market, selection={"rank_by": "price", "top": 2}, schedule=on_dates("2024-01-04"))
    assert outcome.shares() == {"A": 1, "C": 1}
    assert outcome.levels() == ["100.00", "100.00", "100.00", "110.00"]  # 165 / 150


def test_an_acquirer_in_a_price_weighted_index_keeps_its_one_share():
    market = Invented().stock("A", [60, 66]).stock("B", [40, None])
    outcome = dow(market.action("B", "acquisition", "2024-01-03", ratio=2, other="A"))
    assert (outcome.shares(), outcome.levels()[1]) == ({"A": 1}, "110.00")


def test_equal_weight_needs_only_prices_and_takes_in_new_ones_each_month():
    market = Invented("2024-01-30", "2024-02-05").prices("A", [100, 120, 120, 132]).prices("B", [50, 50, 45])
    outcome = market.prices("NEW", [None, 7, 10, 10, 13]).run(bundled("equal-weight"))
    # Halves until the close of 1 February, at 600 + 450. Then thirds of 350: A gains a tenth, and NEW three.
    assert outcome.levels() == ["1000.00", "1100.00", "1050.00", "1085.00", "1190.00"]


def test_equal_weight_is_a_price_return_and_drops_what_is_no_longer_quoted():
    market = Invented("2024-01-02", "2024-02-01").prices("A", [100, 90]).prices("B", [50, None])
    outcome = market.action("A", "dividend", "2024-01-03", amount=10).run(bundled("equal-weight"))
    assert (outcome.level("2024-02-01"), outcome.weights()) == ("950.00", {"A": 1})
