"""Today's code on a stack in which release 0.1 met its faults. See `faulty_story` for what happened."""

import csv
import json
import re
from datetime import date
from pathlib import Path

import pytest

from indexmill.audit.auditing import audit
from indexmill.definition.corrected_faults import faults_of
from indexmill.live.worker import inputs
from indexmill.store.log import entry_write, read_log
from tests.integration.audit import faulty_story, states
from tests.integration.audit.test_tampering import change_level
from tests.integration.live.world import LIVE, family, march, price_rows

pytestmark = pytest.mark.moto_only


@pytest.fixture
def old(live):
    states.restore(states.FIXTURES / "faults-1", live)
    return live


def levels_of(live, symbol):
    return {day: level for day, name, level in live.levels() if name == symbol}


def findings(live, index):
    history = audit(live.store, index)[-1]
    faults = [(*each.faults, each.day, each.published, each.corrected) for each in history.faults]
    return faults, [each.text for each in history.differences]


@pytest.mark.parametrize(
    ("index", "effect"),
    [
        # Z 60 + S 30, without T 10.
        ("chain", ("action-chains", date(2024, 2, 29), "900.00", "1000.00")),
        # Half of it is RD, which gains 20%, in place of RC, which stands still.
        ("swapped", ("replacement-swapped", march(7), "1100.00", "1000.00")),
        # YA gains 20%: on 625 of 1125, in place of on half.
        ("yearly", ("first-year-adjustments", march(6), "1250.00", "1237.50")),
        # (25 * 1.25 * 1.25 * 15 + 500) / 1.0625, in place of (25 * 1.5 * 15 + 500) / 1.0625.
        ("issues", ("same-day-issues", march(7), "1022.06", "1000.00")),
        # Only the pending review has it so far.
        ("capped", ("caps-after-removal", march(11), None, None)),
    ],
)
def test_audit_names_the_fault_its_day_and_both_levels_and_finds_no_difference(old, index, effect):
    assert findings(old, index) == ([effect], [])


def test_lost_precision_is_told_from_tampering_too(old):
    [(fault, day, published, corrected)], differences = findings(old, "tiny")
    assert (fault, day, corrected, differences) == ("lost-precision", march(4), "1000.00", [])
    assert published == levels_of(old, "TINY")[day] != corrected


@pytest.mark.parametrize("day", [march(7), march(11)], ids=["on its day", "later"])
@pytest.mark.parametrize("level", ["1022.07", "1000.00"], ids=["any level", "the corrected level"])
def test_a_changed_level_is_still_tampering(old, type_in, day, level):
    change_level(old, "issues", day, "ISSUES", level=level)
    said = type_in("audit issues", status=1)
    assert f"ISSUES on {day} is published as {level}, and rebuilds as 1022.06" in said
    assert "Corrected fault same-day-issues" in said
    assert "do not give that close" in type_in(f"explain issues {day}", status=1)


def test_an_entry_of_todays_engine_has_no_excuse_and_cannot_be_given_one(live, monkeypatch):
    frames, issues = faulty_story.corrected(), next(each for each in faulty_story.baskets() if each.id == "issues")
    with monkeypatch.context() as faulty:
        faulty.setattr(inputs, "faults_of", lambda engine: faults_of(1))
        live.launch(family(issues), LIVE, frames)
        live.days(LIVE, march(7), frames)
    faults, differences = findings(live, "issues")
    assert faults == []
    assert "ISSUES on 2024-03-07 is published as 1022.06, and rebuilds as 1000.00" in differences

    for entry in list(read_log(live.store.table, "issues")):
        live.store.table.write(type(write := entry_write(entry.but(engine=1)))(write.item))
    assert "its engine is stored as 1, and rebuilds as 2" in findings(live, "issues")[1]


def test_explain_gives_the_published_workings_and_says_so(old, type_in):
    said = type_in("explain issues 2024-03-07")
    assert said.startswith("ISSUES on 2024-03-07: 1022.06")
    assert "Corrected fault same-day-issues" in said
    assert "ISSUES on 2024-03-07 was calculated as 1022.06, and without it is 1000.00" in said
    assert json.loads(type_in("explain issues 2024-03-06 --json"))["corrected_faults"] == []
    assert "was calculated as 900.00, and without it is 1000.00" in type_in("explain chain 2024-02-29")


@pytest.mark.parametrize(("index", "fault"), [("issues", "same-day-issues"), ("wide", None)])
def test_the_printed_backtest_of_an_export_gives_the_published_levels(old, type_in, index, fault):
    command = re.search("indexmill (backtest .*)", type_in(f"audit {index} --export out"))[1]
    type_in(command)
    assert Path("out/backtest/levels.csv").read_text() == Path("out/levels.csv").read_text()
    if fault:
        assert command.endswith(f"--with-fault {fault}")
        [row] = csv.DictReader(Path("out/corrected-faults.csv").read_text().splitlines())
        assert (row["faults"], row["published"], row["corrected"]) == (fault, "1022.06", "1000.00")
        assert "is no corrected fault" in type_in(command + "s", status=2)
    else:
        Path("own.yaml").write_text("extends: out/definitions/wide.yaml\n")
        assert "must be at most" in type_in("backtest own.yaml --data out/data --out own", status=2)


def test_the_stack_goes_on_with_its_history_and_its_pending_review_as_they_were(old):
    before = old.levels()
    old.days(march(12), march(13), faulty_story.corrected())

    assert [each for each in old.levels() if each[0] <= march(11)] == before
    assert [
        (each.id, old.head(each.id).waiting) for each in old.definitions if old.head(each.id).day != march(13)
    ] == []
    # CA gains 10%, on 0.4 / 0.85 of the index as announced, in place of on its cap of 0.4.
    assert findings(old, "capped") == ([("caps-after-removal", march(13), "1047.06", "1040.00")], [])
    assert findings(old, "bank-hedged") == ([], [])


def test_late_data_leaves_the_fault_of_an_earlier_day_in_the_same_entry_alone(old):
    old.send("prices.csv", price_rows((march(4), "Z", 61)))
    assert [levels_of(old, "CHAIN")[march(day)] for day in (1, 4, 5)] == ["900.00", "910.00", "900.00"]
    assert findings(old, "chain") == ([("action-chains", date(2024, 2, 29), "900.00", "1000.00")], [])


def test_a_restatement_that_reaches_back_over_a_fault_corrects_it_and_names_it(old, type_in):
    seq = old.head("issues").seq
    old.send("prices.csv", price_rows((march(6), "IB", 20.2)))
    corrections = old.corrections("issues", seq)
    assert [each.day for each in corrections] == [march(6), march(7), march(8), march(11)]
    assert all(each.cause.endswith("; the corrected fault same-day-issues") for each in corrections)
    assert "It has since been restated" in type_in("audit issues")
