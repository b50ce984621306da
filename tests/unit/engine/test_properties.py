"""What must hold for any market and any rules. The examples are the same in every run."""

from datetime import timedelta
from random import Random
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, Phase, assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from indexmill.definition import Basket
from indexmill.engine.calculator import Calculator
from indexmill.engine.records import Ledger
from indexmill.market.source import FrameSource
from indexmill.market.view import Market
from tests.markets import VARIANTS, Invented, basket, day, known_by, on_dates, overlay, restored, stored

# A market comes from a seed, so shrinking would take long and make nothing simpler.
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
FIRST, LAST = "2024-01-08", "2024-01-26"
DAYS = Invented(FIRST, LAST).days
CURRENCIES = {"A": "USD", "B": "USD", "C": "EUR", "D": "USD", "E": "EUR"}
REMOVALS = ["acquisition", "delisting", "nationalisation"]
CASH = ["dividend", "special_dividend", "return_of_capital"]
CAPITAL = ["spin_off", "buyback", "rights", "stock_dividend", "split"]


class Story(NamedTuple):
    definition: Basket
    frames: dict
    still: list
    """The days on which every price is its theoretical one and no rate moves."""


@st.composite
def definitions(draw, exact):
    days = sorted(draw(st.lists(st.sampled_from(DAYS[1:]), min_size=4, max_size=4, unique=True)))
    cycles = [
        (selection, draw(st.sampled_from([adjustment, selection]))) for selection, adjustment in (days[:2], days[2:])
    ]
    rounding = {"level": 10, "fx": None} if exact else {"level": 10, "shares": 6, "divisor": 6, "prices": 6}
    rebalancing = draw(st.sampled_from([{}, {"fixing": "selection"}, {"steps": 3}]))
    return basket(
        start=FIRST,
        indices=VARIANTS,
        calendar=draw(st.sampled_from(["XNYS", "weekdays"])),
        market_days="XNYS",
        schedule=on_dates(*cycles),
        formula=draw(st.sampled_from(["divisor", "standard"])),
        rounding=rounding,
        selection={"rank_by": "market_cap", "top": 3},
        weighting=draw(st.sampled_from([{}, {"method": "proportional", "measure": "market_cap"}])),
        rebalancing=rebalancing if exact else rebalancing | {"cost_percent": 0.03},
        corporate_actions={
            "removal": draw(st.sampled_from(["redistribute", "replace", "freeze"])),
            "insolvency": draw(st.sampled_from(["first_close", "while_quoted", "until_adjustment"])),
            "spin_off": draw(st.sampled_from(["until_adjustment", "first_close"])),
            "takeover_bid": draw(st.sampled_from(["announce", "remove"])),
            "write_off_days": 60 if exact else draw(st.sampled_from([2, 60])),
        },
    )


def _terms(random, prices, name, kind, issued):
    """Also moves the price to where theory puts it. `issued` is the ratio of the day's rights issue, if any."""
    price, ratio, part = prices[name], random.choice([0.1, 0.25, 0.5]), random.uniform(0.01, 0.2)
    if kind in CASH:
        prices[name] = (1 - part) * price
        return {"amount": part * price}
    if kind in ("rights", "buyback"):
        offer, signed = (price * (1 - part), ratio) if kind == "rights" else (price * (1 + part), -ratio)
        prices[name] = (price + signed * offer) / (1 + signed)
        return {"ratio": ratio, "price": offer}
    if kind == "spin_off":
        line = f"{name}.{len(prices)}"
        prices[line], prices[name] = part * price / ratio, (1 - part) * price
        return {"ratio": ratio, "other": line, "price": prices[line]}
    if kind == "acquisition":
        return {"ratio": ratio, "other": random.choice(sorted(prices.keys() - {name}))}
    if kind in ("split", "stock_dividend"):
        ratio, factor = (8 * ratio, 8 * ratio) if kind == "split" else (ratio, 1 + ratio / (1 + issued))
        prices[name] = price / factor
        return {"ratio": ratio}
    return {}


def _actions(market, random, prices, name, kinds, ex_date, losses):
    """Gives the spun-off lines whose value is known only from a close."""
    unpriced, issued = set(), 0
    for kind in kinds:
        terms = _terms(random, prices, name, kind, issued)
        if kind == "rights":
            issued = terms["ratio"]
        if kind == "spin_off":
            late = timedelta(random.choice([0, 0, 4]) * losses)
            market.listing(terms["other"], ex_date + late, currency=CURRENCIES[name[0]])
            # An offer on the same day can be valued only if the spin-off is.
            if random.random() < 0.5 and not {"rights", "buyback"} & set(kinds):
                unpriced.add(terms["other"])
                del terms["price"]
            elif random.random() < 0.4:
                unpriced |= _actions(market, random, prices, terms["other"], ["spin_off"], ex_date, losses)
        elif losses and kind not in CASH + CAPITAL and random.random() < 0.5:
            terms["price"] = prices[name] / 4
        market.action(name, kind, ex_date, **terms)
    return set() if losses else unpriced


@st.composite
def stories(draw, exact=True, specials=True, losses=False):
    """Five stocks in two currencies. With `losses` there are insolvencies, removals at a price and late listings."""
    definition = draw(definitions(exact))
    # Hypothesis likes to repeat a number; with the rules in the seed, each example still gets a market of its own.
    random = Random(f"{draw(st.integers())}{definition.model_dump_json()}")
    market, still = Invented(FIRST, LAST).tax("US", 30).tax("US", 15, DAYS[7]), []
    prices, rate, removed = {name: random.uniform(20, 200) for name in CURRENCIES}, 1.1, []
    for name, currency in CURRENCIES.items():
        market.listing(name, FIRST, currency=currency)
    for before, today in zip([None, *DAYS], DAYS, strict=False):
        if before and random.random() < 0.6:
            still.append(today)
            needed, ex_date = set(), before + timedelta(random.randint(1, (today - before).days))
            listed = [row["security"] for row in market.rows["securities"] if day(row["date"]) <= before]
            for name in random.sample([each for each in listed if not (losses and each in removed)], 2):
                kinds = [kind for kind in CASH[: 1 + 2 * specials] + CAPITAL if random.random() < 0.25]
                if len(removed) < 2 and random.random() < 0.15:
                    kinds, removed = [random.choice(REMOVALS + ["insolvency"] * 3 * losses)], [*removed, name]
                needed |= _actions(market, random, prices, name, kinds, ex_date, losses)
            quoted = [name for name in prices if name in needed or random.random() < 0.7]
            if len(removed) < 2 and random.random() < 0.1:
                removed = [*removed, random.choice(sorted(CURRENCIES))]
                market.action(removed[-1], random.choice(["suspension", "takeover_bid"]), today)
        else:
            quoted = prices = {name: price * random.uniform(0.95, 1.05) for name, price in prices.items()}
            rate *= random.uniform(0.98, 1.02)
        market.row("fx", date=today, base="EUR", quote="USD", spot=rate)
        for name in quoted:
            market.row("prices", date=today, security=name, close=prices[name])
    return Story(definition, market.frames(), still)


def run(story, frames=None, until=DAYS[-1], state=None, ledger=None):
    """With a calculator and a market that have seen nothing before."""
    ledger = ledger or Ledger()
    calculator = Calculator(story.definition, Market(FrameSource(frames or story.frames)))
    return calculator.run(state, until, ledger), ledger


@seeded
@given(stories())
def test_no_action_or_rebalance_moves_a_gross_level_at_theoretical_prices(story):
    gross = {level.day: float(level.published) for level in run(story)[1].levels if level.symbol == "GROSS"}
    for today in story.still:
        assert gross[today] == approx(gross[DAYS[DAYS.index(today) - 1]], rel=1e-10), today


@pytest.mark.parametrize("specials", [True, False])
@settings(seeded, max_examples=20)
@given(st.data())
def test_gross_is_at_least_net_and_without_special_dividends_net_is_at_least_price(specials, data):
    found = [float(level.published) for level in run(data.draw(stories(specials=specials)))[1].levels]
    for price, net, gross in zip(found[::3], found[1::3], found[2::3], strict=True):
        assert gross >= net - 1e-9
        assert specials or net >= price - 1e-9


@seeded
@given(stories(exact=False, losses=True), st.sampled_from(DAYS[::-1]))
def test_data_dated_after_a_day_never_changes_that_day(story, last):
    then, now = run(story, known_by(story.frames, last), last), run(story, until=last)
    assert list(map(stored, then)) == list(map(stored, now))


@seeded
@given(stories(exact=False, losses=True), st.sampled_from(DAYS))
def test_stopping_on_any_day_and_resuming_from_the_stored_state_changes_nothing(story, stop):
    state, ledger = map(restored, run(story, until=stop))
    assert list(map(stored, run(story, state=state, ledger=ledger))) == list(map(stored, run(story)))


def has_tie(story):
    """Under `replace`, the identifiers decide which of one day's removals buys which replacement."""
    removals = story.frames["actions"].loc[lambda actions: ~actions["type"].isin(CASH + CAPITAL)]
    return story.definition.corporate_actions.removal == "replace" and removals["ex_date"].duplicated().any()


@seeded
@given(stories(losses=True), st.randoms())
def test_renaming_securities_changes_no_level(story, random):
    assume(not has_tie(story))
    names = sorted(set(story.frames["securities"]["security"]))
    levels = [float(level.published) for level in run(story)[1].levels]
    for renamed in (names[::-1], random.sample(names, len(names))):
        new = {column: dict(zip(names, renamed, strict=True)) for column in ("security", "other")}
        frames = {table: frame.replace(new) for table, frame in story.frames.items()}
        assert [float(level.published) for level in run(story, frames)[1].levels] == approx(levels, rel=1e-10)


@seeded
@given(st.lists(st.floats(0.8, 2), min_size=len(DAYS), max_size=len(DAYS)), st.integers(3, len(DAYS) - 3))
def test_without_carry_a_hedged_flat_basket_stays_flat_however_the_rate_moves(spots, roll):
    spots[1], spots[roll] = spots[0], spots[roll - 1]
    market = Invented(FIRST, LAST).stock("A", 100).stock("B", 7).fx("USD/CAD", spots, spots)
    common = {"currency": "CAD", "start": DAYS[1], "rounding": {"level": 10, "fx": None}}
    rolls = {"dates": [DAYS[roll], DAYS[-1], "2024-02-29"]}
    hedge = overlay(
        "fx_hedge",
        underlying={"definition": "tiny", "index": "TINY"},
        currencies={"USD": 1},
        adjustment=rolls,
        **common,
    )
    outcome = market.run(basket(**common), hedge)
    assert float(outcome.levels("TINY")[-1]) == approx(100 * spots[-1] / spots[1])
    assert list(map(float, outcome.levels())) == approx([100] * (len(DAYS) - 1), rel=1e-9)
