"""The committee's decisions and amendments do to the live index what they do to a backtest."""

import pytest

from indexmill.admin.launching import launch
from indexmill.errors import InputError
from tests.integration.live.world import LIVE, amended, backtested, basket, decision_rows, family, march, market

pytestmark = pytest.mark.moto_only
DIVIDEND = "security,type,ex_date,amount\nAAA,dividend,2024-03-11,3\n"
# DDD grows past CCC before the review of March.
GROWTH = "date,security,currency,exchange,shares,free_float\n2024-03-01,DDD,USD,XNYS,9e6,1\n"
DECISIONS = [
    {"type": "price", "date": march(11), "security": "AAA", "price": 90},
    {"type": "remove", "date": march(11), "security": "BBB"},
    {"type": "replace", "date": march(11), "security": "BBB", "other": "EEE"},
    {"type": "keep", "date": march(8), "security": "CCC", "index": "TRIO"},
    {"type": "treatment", "date": march(11), "security": "AAA", "action": "dividend", "treat_as": "special_dividend"},
    {"type": "move_selection", "date": march(8), "index": "trio", "to": march(11)},
    {"type": "move_adjustment", "date": march(12), "index": "trio", "to": march(13)},
    {"type": "closure", "date": march(11), "exchange": "XNYS"},
    {"type": "disruption", "date": march(11), "to": march(12)},
    {"type": "terminate", "date": march(11), "index": "Trio"},
]


@pytest.mark.parametrize("made", [pytest.param("ahead", marks=pytest.mark.extra), "afterwards"])
@pytest.mark.parametrize("decision", DECISIONS, ids=lambda decision: decision["type"])
def test_a_decision_has_the_effect_that_it_has_in_a_backtest(live, decision, made):
    frames = market(actions=DIVIDEND, securities=GROWTH)
    live.launch(family(), march(8), frames)
    if made == "ahead":
        live.decide(**decision)
    for table in ("actions", "prices"):
        live.upload(table, frames[table].query("date <= '2024-03-13'") if table == "prices" else frames[table])
    live.settle()
    live.night(march(13))
    if made == "afterwards":
        live.decide(**decision)

    decided = backtested(family(), amended(frames, decisions=decision_rows(decision)), march(13))
    assert decided != backtested(family(), frames, march(13))
    assert live.levels() == decided


def test_a_cancelled_decision_is_undone_and_withdrawn_levels_come_back(live, vendor):
    frames = market()
    live.launch(family(), LIVE, frames)
    live.days(LIVE, march(7), frames)
    live.decide("terminate", LIVE, index="trio")
    assert vendor.levels() == backtested(family(), frames, LIVE)

    live.decide("terminate", LIVE, index="trio", status="cancelled")
    assert vendor.levels() == backtested(family(), frames, march(7))


def test_a_postponed_rebalance_reaches_vendors_with_its_new_date(live):
    frames = market()
    live.launch(family(), march(8), frames)
    live.day(march(8), frames)
    seen = live.head("trio").seq
    live.decide("move_adjustment", march(12), index="trio", to=march(14))
    live.day(march(11), frames)

    snapshots = [snapshot for record in live.published("trio", seen) for snapshot in record.snapshots]
    assert {each.adjustment_date for snapshot in snapshots for each in snapshot.proformas} == {march(14)}


def test_an_amendment_holds_from_its_date_and_leaves_history_alone(live):
    frames = market()
    live.launch(family(), march(7), frames)
    changes = {"selection": {"rank_by": "free_float_cap", "top": 4}}
    wider = family(basket(amendments=[{"effective": march(8), "changes": changes}]))
    assert launch(live.store, wider) == {"trio": "amended"}
    live.settle()
    live.days(march(7), march(13), frames)

    assert live.levels() == backtested(wider, frames, march(13)) != backtested(family(), frames, march(13))
    assert live.corrections("trio") == []
    assert launch(live.store, wider) == {"trio": "unchanged"}


def test_a_new_timetable_holds_from_the_next_close(live):
    live.launch(family(), LIVE, market())
    launch(live.store, family(basket(operations={"deadline": "18:00"})))
    live.settle()

    assert live.head("trio").deadline.isoformat() == "2024-03-05T23:00:00+00:00"
    # It next looks for missing data halfway between the close, 16:30 in New York, and that deadline.
    assert live.head("trio").wake_at.isoformat() == "2024-03-05T22:15:00+00:00"


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        (basket(base_level=100), "launched with another base_level"),
        (basket(amendments=[{"effective": march(4), "changes": {"rounding": {"level": 3}}}]), "up to 2024-03-04"),
        (basket("copy", indices=[{"symbol": "TRIOP"}]), "TRIOP already names trio"),
    ],
)
def test_a_launch_cannot_rewrite_history_or_take_anothers_symbol(live, definition, message):
    live.launch(family(), LIVE, market())
    with pytest.raises(InputError, match=message):
        launch(live.store, family(definition))


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        ({"type": "remove"}, "security"),
        ({"type": "veto"}, "veto"),
        ({"type": "terminate", "index": "tiro"}, "No index 'tiro'"),
        ({"type": "approve"}, "No restatement is waiting"),
        ({"type": "approve", "index": "trio"}, "No restatement of trio is waiting"),
    ],
)
def test_a_decision_that_would_do_nothing_is_refused(live, decision, message):
    launch(live.store, family(), LIVE)
    with pytest.raises(InputError, match=message):
        live.decide(date=LIVE, **decision)
