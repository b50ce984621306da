"""The reviews of Euro Premia's baskets, as bundled. The first is on 8 March 2024 and the next on 12 April."""

from math import exp, log, sqrt
from statistics import pstdev

import pytest
from pytest import approx

from tests.markets import Invented, bundled, day

FIRST, START, NEXT = "2024-03-08", "2024-03-15", "2024-04-12"
EURO = {"parent": "EUROPE_TOTAL_MARKET_675", "currency": "EUR", "exchange": "XPAR", "country": "FR", "sector": "S"}
ACCOUNTS = {"book_value": 50e6, "net_income": 5e6, "current_liabilities": 40e6, "long_term_liabilities": 20e6}
HOLIDAYS = {day(each) for each in ("2023-12-25", "2023-12-26", "2024-01-01", "2024-03-29", "2024-04-01")}


class Europe(Invented):
    def __init__(self, last=START):
        super().__init__("2023-08-01", last, weekdays=True)
        self.days = [each for each in self.days if each not in HOLIDAYS]
        self.rate("EURIBOR6M", 5)

    def zigzag(self, step):
        """Daily log returns of plus and minus the step. From the first selection day it stands at 100."""
        return [
            100 * exp(step * ((at - self.days.index(day(FIRST))) % 2) * (on < day(FIRST)))
            for at, on in enumerate(self.days)
        ]

    def company(self, name, step=0.01, closes=None, volume=1e6, figures=ACCOUNTS, **listing):
        """It is worth 100 million."""
        self.stock(name, closes or self.zigzag(step), volume, **EURO | listing)
        return self.accounts(name, "2024-02-01", "2023-12-31", **figures) if figures else self

    def review(self, screens=False, **measures):
        """Unless asked, it lifts the bounds on the volatility deciles, so that a few stocks are enough."""
        rules = bundled("euro-premia-long").model_dump(mode="json", exclude_unset=True)
        unbounded = [{"measure": each["measure"]} for each in rules["selection"]["screens"]]
        selection = rules["selection"] | ({} if screens else {"screens": unbounded})
        changed = {name: measure | measures.get(name, {}) for name, measure in rules["measures"].items()}
        return self.run(bundled("euro-premia-long", start=START, selection=selection, measures=changed))


def test_the_universe_is_the_parents_liquid_euro_stocks_with_60_returns():
    """The 60 business days start on 13 December, and the first of their returns needs a close on the 12th."""
    market = Europe().company("A").company("OUTSIDE", parent=None).company("SWISS", currency="CHF")
    market.company("THIN", step=0, volume=30_000).company("ENOUGH", step=0, volume=30_001)
    market.company("IDLE", step=0, volume={"2023-08-01": 1e9, "2023-12-13": 0, FIRST: 1_800_001})
    market.company("QUIET", step=0, volume={"2023-08-01": 1e9, "2023-12-13": 0, FIRST: 1_800_000})
    market.company("OLD", closes={"2023-12-12": 100}).company("YOUNG", closes={"2023-12-13": 100})
    assert market.review().ledger.reviews[0].universe.admitted.tolist() == ["A", "ENOUGH", "IDLE", "OLD"]


def test_volatility_is_the_annualised_deviation_of_20_and_60_log_returns():
    """One return of 10% lies just inside the 20 days, and one just outside."""
    closes = {"2023-08-01": 100, "2024-02-09": 110, "2024-02-12": 121}
    outcome = Europe().company("A", step=0.02).company("B", closes=closes).review()
    jump = log(1.1)
    assert outcome.scores("volatility_20") == approx(
        {"A": 0.02 * sqrt(252), "B": pstdev([jump] + [0] * 19) * sqrt(252)}
    )
    assert outcome.scores("volatility_60")["B"] == approx(pstdev([jump] * 2 + [0] * 58) * sqrt(252))


@pytest.mark.parametrize(
    ("kind", "terms", "close", "growth"),
    [
        ("split", {"ratio": 2}, 55, 1.1),
        ("stock_dividend", {"ratio": 0.25}, 88, 1.1),
        ("rights", {"ratio": 1, "price": 60}, 88, 1.1),
        ("rights", {"ratio": 1, "price": 120}, 88, 0.88),
        ("buyback", {"ratio": 0.2, "price": 120}, 104.5, 1.1),
        ("spin_off", {"ratio": 0.5, "other": "QUOTED", "price": 10}, 90, 1.1),
        ("spin_off", {"ratio": 0.5, "other": "LATE", "price": 10}, 90, 0.95),
        ("spin_off", {"ratio": 0.5, "other": "LATE"}, 90, 0.9),
        ("dividend", {"amount": 4}, 96, 0.96),
        ("special_dividend", {"amount": 4}, 96, 0.96),
    ],
)
def test_returns_are_adjusted_for_every_action_but_cash(kind, terms, close, growth):
    market = Europe().company("A").company("B", closes={"2023-08-01": 100, "2024-03-01": close})
    market.stock("QUOTED", {"2024-03-01": 40}, currency="EUR").stock("LATE", {"2024-03-04": 40}, currency="EUR")
    found = market.action("B", kind, "2024-03-01", **terms).review().scores("volatility_20")["B"]
    assert found == approx(pstdev([log(growth)] + [0] * 19) * sqrt(252))


def test_both_volatility_deciles_must_be_at_least_5():
    """Of 12, rank 7 has the decile 10 - floor(70 / 12) = 5, and rank 8 has 4. V01 is the calmest over 20 days and the
    wildest over 60, and V02 the other way round."""
    market = Europe()
    recent = market.days.index(day("2024-02-09"))
    market.company("V01", closes=[*market.zigzag(0.2)[:recent], 100])
    market.company("V02", closes=[100] * recent + market.zigzag(0.0111)[recent:])
    for rank in range(3, 13):
        market.company(f"V{rank:02}", step=0.005 + rank / 2000)
    outcome = market.review(screens=True)
    assert list(outcome.scores("volatility_20_decile").values()) == [10, 0, 9, 8, 7, 6, 5, 5, 4, 3, 2, 1]
    assert outcome.members() == {FIRST: ["V03", "V04", "V05", "V06", "V07", "V08"]}


def test_the_five_ratios_use_the_full_capitalisation_of_the_company():
    """With its second line, which is outside the parent, the company is worth 125 million."""
    figures = ACCOUNTS | {"forward_earnings": 10e6, "ebitda": 30e6, "net_debt": 25e6, "free_cash_flow": -5e6}
    market = Europe().company("A", figures=figures, free_float=0.3)
    outcome = market.stock("A.PREF", 25, company="A", currency="EUR").review()
    ratios = {
        "book_to_price": 50 / 125,
        "earnings_to_price": 5 / 125,
        "forward_earnings_to_price": 10 / 125,
        "ebitda_to_enterprise_value": 30 / (125 + 25),
        "free_cash_flow_to_price": -5 / 125,
    }
    assert {name: outcome.scores(name)["A"] for name in ratios} == approx(ratios)


def test_an_enterprise_value_must_be_positive():
    market = Europe()
    for name, debt in (("A", -99e6), ("B", -100e6), ("C", -150e6), ("D", None)):
        market.company(name, figures=ACCOUNTS | {"ebitda": 2e6, "net_debt": debt})
    assert market.review().scores("ebitda_to_enterprise_value") == approx({"A": 2})


def test_value_scores_are_ranked_over_the_whole_universe_with_the_cheapest_highest():
    """Only A and D are calm enough to be eligible, and E has too few scores.

    Book: the medians are 0.3 and 0.9, so the scores are -0.1, 0, 0.3, 0.1, -0.1 and the ranks 1.5, 3, 5, 4, 1.5.
    Earnings: the medians are 0.05 and 0.02, so the scores are 0.04, 0, -0.04, 0 and the ranks 4, 2.5, 1, 2.5.
    """
    market = Europe()
    for name, step, sector, book, income in (
        ("A", 0.01, "S", 20e6, 9e6),
        ("B", 0.05, "S", 30e6, 5e6),
        ("C", 0.04, "S", 60e6, 1e6),
        ("D", 0.02, "T", 100e6, 2e6),
        ("E", 0.03, "T", 80e6, None),
    ):
        market.company(name, step, sector=sector, figures=ACCOUNTS | {"book_value": book, "net_income": income})
    outcome = market.review(screens=True)
    assert outcome.scores("book_score") == approx({"A": -0.1, "B": 0, "C": 0.3, "D": 0.1, "E": -0.1})
    assert outcome.scores("total_value_score") == {"A": 2.75, "B": 2.75, "C": 3, "D": 3.25}
    assert outcome.scores("value_rank") == {"D": 1 - 1 / 2, "A": 1 - 2 / 2}


def test_fundamentals_are_the_newest_period_known_and_a_blank_stays_blank():
    market = Europe().company("A").company("B")
    market.accounts("B", FIRST, "2023-12-31", book_value=60e6)
    market.accounts("B", FIRST, "2023-09-30", book_value=1, net_income=1)
    outcome = market.accounts("B", "2024-03-11", "2024-02-29", book_value=2, net_income=2).review()
    assert outcome.scores("book_to_price") == approx({"A": 0.5, "B": 0.6})
    assert outcome.scores("earnings_to_price").keys() == {"A"}


# Every criterion holds, and by nothing: the business has doubled in each year, from the assets of 500 two years ago.
LAST_YEAR = {
    "total_assets": 1000,
    "net_income": 0,
    "long_term_debt": 150,
    "current_assets": 300,
    "current_liabilities": 200,
    "shares_outstanding": 100,
    "gross_income": 160,
    "sales": 400,
}
THIS_YEAR = {name: 2 * value for name, value in LAST_YEAR.items()} | {
    "operating_cash_flow": 0,
    "shares_outstanding": 105,
}


def piotroski(this_year, last_year=None, ended="2022-12-31"):
    market = Europe().company("A").company("B", figures=THIS_YEAR | this_year)
    market.accounts("B", "2023-02-01", ended, **LAST_YEAR | (last_year or {}))
    return market.accounts("B", "2022-02-01", "2021-12-31", total_assets=500).review().scores("piotroski")["B"]


def test_piotroskis_criteria_all_hold_at_equality():
    assert piotroski({}) == 9


@pytest.mark.parametrize(
    ("this_year", "last_year"),
    [
        pytest.param({"net_income": -2}, {"net_income": -1}, id="1 return on assets"),
        pytest.param({"net_income": 1}, {}, id="3 accruals"),
        pytest.param({"net_income": 19, "operating_cash_flow": 19}, {"net_income": 10}, id="4 change of return"),
        pytest.param({"long_term_debt": 301}, {}, id="5 leverage"),
        pytest.param({"total_assets": 1999}, {}, id="5 leverage over mean assets"),
        pytest.param({"current_assets": 599}, {}, id="6 current ratio"),
        pytest.param({"shares_outstanding": 105.1}, {}, id="7 new shares"),
        pytest.param({"gross_income": 319}, {}, id="8 margin"),
        pytest.param({"sales": 799}, {}, id="9 turnover"),
        pytest.param({}, {"gross_income": None}, id="8 without data"),
    ],
)
def test_each_of_piotroskis_criteria_can_fail_alone(this_year, last_year):
    assert piotroski(this_year, last_year) == 8


def test_piotroskis_second_criterion_asks_for_cash_flow():
    """Criterion 3 holds only if the income is negative too, so criterion 1 fails in both."""
    losses = {"net_income": -2}, {"net_income": -1}
    assert [piotroski(losses[0] | {"operating_cash_flow": flow}, losses[1]) for flow in (0, -1)] == [8, 7]


@pytest.mark.parametrize(
    ("ended", "score"), [("2022-12-11", 9), ("2023-01-20", 9), ("2022-12-10", 0), ("2023-01-21", 0)]
)
def test_a_year_before_ends_within_20_days_of_twelve_months_earlier(ended, score):
    assert piotroski({}, ended=ended) == score


def test_mertons_inputs_are_those_of_hulls_example():
    """The 130 weekdays hold three holidays, whose returns are zero, and two returns of plus and minus `jump`.

    The equity is 3, and the default point 6 + 8 / 2.
    """
    jump = 0.8 * sqrt(130 / 2 / 252)
    closes = {"2023-08-01": 7, "2023-09-08": 100, "2023-09-11": 100 * exp(jump), FIRST: 100}
    figures = ACCOUNTS | {"current_liabilities": 6e6, "long_term_liabilities": 8e6}
    market = Europe().company("A", closes=closes, shares=30_000, free_float=0.5, figures=figures)
    outcome = market.rate("EURIBOR3M", 1).review()
    assert outcome.scores("equity_volatility") == approx({"A": 0.8})
    assert outcome.scores("distance_to_default") == approx({"A": 1.140826}, abs=5e-7)


def test_the_equity_volatility_can_lag():
    """A month earlier the window ends on 8 February, and holds only the first of these jumps."""
    market = Europe().company("A", closes={"2023-08-01": 100, "2024-02-08": 110, "2024-02-09": 200})
    found = market.review(equity_volatility={"lag_months": 1}).scores("equity_volatility")
    assert found == approx({"A": pstdev([log(1.1)] + [0] * 129) * sqrt(252)})


def test_quality_adds_the_merton_decile_to_piotroski_and_ties_go_to_the_more_traded():
    """By debt the ranks are 1 to 4, so the deciles are 8, 5, 3 and 0. Only C has accounts of the year before, and
    they give it Piotroski's criteria 1 and 7."""
    market = Europe()
    for name, debt, volume in (("A", 10e6, 1e6), ("B", 20e6, 1e6), ("C", 30e6, 2e6), ("D", 40e6, 1e6)):
        figures = ACCOUNTS | {"current_liabilities": debt, "shares_outstanding": 1}
        market.company(name, volume=volume, figures=figures)
    outcome = market.accounts("C", "2023-02-01", "2022-12-31", total_assets=1e9, shares_outstanding=1).review()
    assert outcome.scores("merton_score") == {"A": 8, "B": 5, "C": 3, "D": 0}
    assert outcome.scores("total_quality_score") == {"A": 8, "B": 5, "C": 5, "D": 0}
    assert outcome.scores("quality_rank") == {"A": 0.75, "C": 0.5, "B": 0.25, "D": 0}


@pytest.mark.parametrize(
    ("lacking", "rank"),
    [
        ({"closes": {"2023-09-11": 100, "2024-01-02": 101}}, "quality_rank"),
        ({"figures": ACCOUNTS | {"long_term_liabilities": None}}, "quality_rank"),
        ({"figures": ACCOUNTS | {"book_value": None}}, "value_rank"),
    ],
    ids=["129 returns", "no default point", "one value score"],
)
def test_a_stock_without_both_ranks_cannot_be_chosen(lacking, rank):
    outcome = Europe().company("A").company("B", **lacking).review()
    assert [name for name in ("quality_rank", "value_rank") if "B" not in outcome.scores(name)] == [rank]
    assert outcome.reasons() == {"A": "", "B": "its global_rank is not known"}
    assert not any("converge" in each.text for each in outcome.notices())


def test_a_stock_whose_merton_equations_have_no_solution_is_unranked_and_the_review_says_so():
    outcome = Europe().company("A").company("STILL", step=0).review()
    assert (outcome.scores("merton_score").keys(), outcome.members()) == ({"A"}, {FIRST: ["A"]})
    assert any("did not converge for STILL" in each.text for each in outcome.notices("review"))


def test_the_review_counts_the_stocks_without_a_merton_score_and_total_liabilities_can_stand_in():
    """The default point of each is 50 million."""
    bank = {"book_value": 50e6, "net_income": 5e6}
    market = Europe().company("A").company("BANK", figures=bank | {"total_assets": 100e6})
    market.company("INSURER", figures=bank | {"total_assets": 900e6, "total_liabilities": 50e6})
    outcome = market.review()
    assert outcome.members() == {FIRST: ["A"]}
    assert any("2 of 3 stocks had no Merton score" in each.text for each in outcome.notices("review_remark"))
    outcome = market.review(distance_to_default={"fallback": "total_liabilities"})
    distances = outcome.scores("distance_to_default")
    assert distances == approx(dict.fromkeys(("A", "BANK", "INSURER"), distances["A"]))
    assert not outcome.notices("review_remark")


def rivals(quality=None, value=None):
    """Q is first on quality and last on value, V the reverse, and M is second on both. Each side basket holds two."""
    market = Europe("2024-04-19")
    for name, debt, book, later in (("Q", 10e6, 10e6, quality), ("M", 100e6, 50e6, None), ("V", 900e6, 90e6, value)):
        earlier = zip(market.days, market.zigzag(0.01), strict=True)
        closes = {on: close for on, close in earlier if on <= day(FIRST)} | (later or {})
        figures = ACCOUNTS | {"current_liabilities": debt, "book_value": book, "net_income": book / 10}
        market.company(name, closes=closes, figures=figures)
    return market


def quality_weight(market):
    outcome = market.review(global_rank={"basket_size": 2})
    (weight,) = set(outcome.scores("global_rank.quality_rank_weight").values())
    quality, value = outcome.scores("quality_rank"), outcome.scores("value_rank")
    blended = {name: weight * quality[name] + (1 - weight) * value[name] for name in quality}
    assert outcome.scores("global_rank") == approx(blended)
    return weight


def test_the_first_review_weighs_value_and_quality_equally_and_forms_the_side_baskets():
    outcome = rivals().review(global_rank={"basket_size": 2})
    assert outcome.scores("global_rank", 0) == approx({"Q": 1 / 3, "M": 1 / 3, "V": 1 / 3})
    baskets = outcome.state.memory.side_baskets["global_rank"]
    assert (baskets.first.tolist(), baskets.second.tolist()) == (["M", "Q"], ["M", "V"])


@pytest.mark.parametrize(
    ("quality", "value", "weight"),
    [(105.02, 100, 0.8), (105, 100, 0.5), (100, 105, 0.5), (100, 105.02, 0.2), (95.02, 90, 0.8), (85.02, 80.1, 0.5)],
)
def test_the_tilt_needs_a_lead_of_more_than_2_5_percentage_points(quality, value, weight):
    """Each moves half of its basket. In the last case the lead is 2.46 points, which is 2.7% of the other's value."""
    assert quality_weight(rivals({NEXT: quality}, {NEXT: value})) == approx(weight)


def test_side_baskets_are_bought_and_held():
    """Rebalanced daily, a basket in which Q doubles and halves would gain 12.5%."""
    assert quality_weight(rivals({"2024-03-11": 200, "2024-03-12": 100})) == 0.5


def test_side_baskets_follow_splits_but_not_dividends():
    assert quality_weight(rivals({NEXT: 50}).action("Q", "split", NEXT, ratio=2)) == approx(0.5)
    assert quality_weight(rivals({NEXT: 94}).action("Q", "dividend", NEXT, amount=6).tax("FR", 25)) == approx(0.2)


def test_a_removed_stock_stays_in_its_side_basket_at_its_last_price():
    market = rivals(value={"2024-03-20": 110, "2024-03-21": 10}).action("V", "acquisition", "2024-03-21")
    assert quality_weight(market) == approx(0.2)


def test_the_long_basket_takes_the_best_thirty_at_equal_weights():
    """Of 52, the 31 calmest are eligible. They rank in that order on both value and quality."""
    market = Europe()
    for rank in range(1, 53):
        figures = ACCOUNTS | {"book_value": 1e9 / rank, "net_income": 1e8 / rank}
        market.company(f"S{rank:02}", step=0.005 + rank / 2000, figures=figures)
    outcome = market.run(bundled("euro-premia-long", start=START))
    assert outcome.weights() == approx({f"S{rank:02}": 1 / 30 for rank in range(1, 31)})
    assert outcome.reasons()["S31"] == "its rank is outside the top 30"
    assert len(outcome.state.memory.side_baskets["global_rank"].first) == 30


def test_the_short_basket_holds_the_float_shares_of_the_fifty_largest():
    market = Invented("2024-03-07", START, weekdays=True)
    for rank in range(1, 52):
        market.stock(f"S{rank:02}", {FIRST: 10, START: rank}, shares=1e6 * rank, free_float=1 / rank**2, **EURO)
    market.stock("SWISS", 1000, **EURO | {"currency": "CHF"}).stock("OUTSIDE", 1000, **EURO | {"parent": None})
    shares = market.run(bundled("euro-premia-short", start=START)).shares()
    assert {name: held / shares["S01"] for name, held in shares.items()} == approx(
        {f"S{rank:02}": 1 / rank for rank in range(1, 51)}
    )
