"""The invented review of March is selected on the 8th and implemented on the 12th. AAA, BBB and CCC are in."""

import pytest

from indexmill.feeds.quality.idle_rules import idle_rules
from tests.integration.live.world import decision_rows, hedged, march, market

DIVIDEND = "security,type,ex_date,amount\nAAA,dividend,2024-03-06,1\n"


def row(type, day, **columns):
    return {"type": type, "date": march(day), **columns}


def warnings(*rows):
    return [str(each) for each in idle_rules(hedged(), market(actions=DIVIDEND, decisions=decision_rows(*rows)))]


@pytest.mark.parametrize(
    ("decision", "warning"),
    [
        (row("keep", 12, security="EEE"), "adjustment day of the review that is selected on 2024-03-08"),
        (row("keep", 8, security="EEE", index="hedge"), "hedge has no members"),
        (row("composition", 7, security="EEE", index="trio"), "no selection day of trio. The nearest is 2024-03-08"),
        (row("move_selection", 12, to=march(13), index="trio"), "no scheduled selection day"),
        (row("move_adjustment", 8, to=march(13), index="trio"), "The nearest is 2024-03-12"),
        (row("move_adjustment", 12, to=march(12), index="trio"), "to the same day"),
        (row("move_adjustment", 12, to=march(13), index="cad"), "no scheduled adjustment day of cad"),
        (row("remove", 6, security="EEE"), "EEE is not in trio"),
        (row("replace", 6, security="EEE", other="AAA"), "EEE is not in trio"),
        (row("price", 9, security="AAA", price=99), "AAA does not trade on 2024-03-09"),
        (row("treatment", 6, security="AAA", action="dividend"), "neither another type nor other terms"),
        (row("closure", 29, exchange="XNYS"), "XNYS is shut on 2024-03-29 in any case"),
        (row("disruption", 9, to=march(10)), "no level from 2024-03-09 to 2024-03-10"),
        (row("resumption", 6), "no disruption"),
    ],
)
def test_a_decision_without_effect_is_warned_of(decision, warning):
    (said,) = warnings(decision)
    assert "has no effect" in said and warning in said


def test_nothing_counts_after_a_termination():
    (said,) = warnings(row("terminate", 6, index="trio"), row("terminate", 7, index="trio"))
    assert "line 3" in said and "has no effect: trio ends before 2024-03-07" in said


def test_decisions_that_have_effect_pass_even_if_they_rest_on_each_other():
    assert not warnings(
        row("move_selection", 8, to=march(7), index="trio"),
        row("keep", 7, security="EEE"),
        row("move_adjustment", 11, to=march(13), index="trio"),
        row("remove", 14, security="EEE"),
        row("price", 6, security="AAA", price=99),
        row("closure", 20, exchange="XNYS"),
        row("disruption", 21),
        row("resumption", 25),
        row("terminate", 28, index="hedge"),
    )
