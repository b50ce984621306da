from itertools import permutations

import pytest

from indexmill.live.intraday.filter import Limits, choose
from indexmill.store.quote_cache import Quote, merged

LIMITS = Limits(jump=0.1, move=0.4)


def played(prices, opening=100.0):
    """One price before each tick, None for no quote. Gives the price used at each tick, starred if one was filtered."""
    trail, last, used = (), None, []
    for tick, price in enumerate(prices, 1):
        now = tick * 15_000
        trail = merged(trail, [] if price is None else [Quote(now - 1000, price)])
        last, filtered = choose(trail, last, opening, LIMITS, 0, now)
        used.append(f"{last.value if last else opening:g}{'*' * filtered}")
    return " ".join(used)


@pytest.mark.parametrize(
    ("prices", "used"),
    [
        pytest.param([None, 101, None, None], "100 101 101 101", id="no quote keeps the last price"),
        pytest.param([101, 1010, 102], "101 101* 102", id="a slipped decimal point"),
        pytest.param([101, 85, None, 102], "101 101* 101* 102", id="a spike"),
        pytest.param([80, 81, 79, 78], "100* 100* 79 78", id="a gap at the open is believed at the third tick"),
        pytest.param([101, 80, 101, 80, 101, 80], "101 101* 101 101* 101 101*", id="a spike that recurs is not"),
        pytest.param([108, 116, 124, 132], "108 116 124 132", id="a steady climb"),
        pytest.param([101, *[1.01] * 6], "101" + " 101*" * 6, id="pounds for pence, however often"),
        pytest.param([92, 84, 77, 70, 64, 59], "92 84 77 70 64 64*", id="a fall beyond what a close may move"),
    ],
)
def test_the_price_used(prices, used):
    assert played(prices) == used


def test_a_line_without_an_opening_price_needs_three_quotes_that_agree():
    assert played([20, 21, 20.5, 21], opening=0) == "0* 0* 20.5 21"


def test_a_price_from_before_a_late_split_is_dropped_with_the_old_open():
    assert choose((), Quote(1000, 101), 50, LIMITS, 0, 15_000).quote is None


def test_quotes_of_yesterday_and_of_after_the_tick_are_not_used():
    trail = (Quote(10_000, 101), Quote(61_000, 102))
    assert choose(trail, None, 100, LIMITS, 30_000, 60_000) == (None, False)
    assert choose(trail, None, 100, LIMITS, 30_000, 75_000) == (Quote(61_000, 102), False)


def test_a_late_quote_never_replaces_a_newer_one_in_any_order_of_arrival():
    quotes = [Quote(1000, 101), Quote(14_000, 102), Quote(16_000, 103), Quote(30_000, 104)]
    for order in permutations(quotes):
        trail = ()
        for quote in order:
            trail = merged(trail, [quote])
        assert trail == (Quote(14_000, 102), Quote(30_000, 104))


def test_of_two_quotes_with_one_time_the_later_arrival_stands():
    assert merged((Quote(1000, 101),), [Quote(1000, 100.5)]) == (Quote(1000, 100.5),)
