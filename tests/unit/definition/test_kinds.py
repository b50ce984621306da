"""What every kind of index must define, and what follows from it."""

from dataclasses import replace
from datetime import date

import pytest

from indexmill.definition import Family
from indexmill.definition.kinds import KINDS, name_of
from indexmill.definition.kinds.calculation import OverlayState
from indexmill.definition.kinds.overlay import FamilyConflict, OverlayOnOne
from indexmill.engine.state import State
from indexmill.live.worker.inputs import dump_state
from indexmill.store.wakes import QUEUED
from tests.markets import overlay, restored


def test_an_incomplete_kind_cannot_be_registered():
    class Unfinished(OverlayOnOne):
        LABEL = "Unfinished"

    lacking = "close, describe, explain, first_close, own_series, summary, FUNCTION, STARTER, kind"
    with pytest.raises(TypeError, match=f"Unfinished must define {lacking}$"):
        name_of(Unfinished)


def test_every_kind_is_closed_by_a_function_that_has_a_queue():
    assert {kind.FUNCTION for kind in KINDS.values()} <= set(QUEUED)


def test_the_series_are_those_of_the_rules_in_force():
    amendment = {"effective": "2024-03-06", "changes": {"rate": "NEW"}}
    rules = {"legs": [{"index": "OUT", "weight": 1}], "adjustment": {"nth": 1}, "rate": "OLD"}
    definition = overlay("long_short", **rules, amendments=[amendment])

    assert [definition.series(date(2024, 3, day)).rates for day in (5, 6)] == [("OLD",), ("NEW",)]
    assert definition.series(date(2024, 3, 6)).levels == ("OUT",)


def test_a_hedge_cannot_be_amended_to_follow_currency_weights_that_its_underlying_lacks():
    below = overlay("decrement", id="below", indices=[{"symbol": "BELOW"}], underlying={"index": "OUT"}, percent=1)
    rules = {"underlying": {"definition": "below", "index": "BELOW"}, "currencies": {"EUR": 1}}
    hedge = overlay("fx_hedge", **rules, amendments=[{"effective": "2024-03-06", "changes": {"currencies": {}}}])

    with pytest.raises(FamilyConflict, match="BELOW is not a basket"):
        Family((below, hedge))


def test_a_kinds_own_values_are_stored_only_when_it_has_some():
    plain = OverlayState(date(2024, 3, 6), 100.0)
    own = replace(plain, values={"exposure": 1.5, "returns": (0.1 + 0.2, -0.01)})

    assert "values" not in dump_state(State(plain.day, track=plain))["track"]
    assert restored(State(plain.day, track=plain)).track == plain
    assert restored(State(own.day, track=own)).track == own
