"""`indexmill explain`, on the story in story.py."""

import json
import re
from datetime import date

import pytest

from indexmill.audit.explaining import explain
from indexmill.store.inbox import read_receipt
from tests.integration.audit import story
from tests.integration.live.world import LIVE, basket, family, march, market, overlay

pytestmark = pytest.mark.moto_only
FEBRUARY_29 = date(2024, 2, 29)


def line_of(row):
    """The text of the file's line that an origin names."""
    return story.files()[row.origin.file.removesuffix(".csv")].splitlines()[row.origin.line - 1]


def worked_out(workings):
    """Evaluates each line of the formula on the terms, and holds it against the term that it gives."""
    terms = workings.terms | {"level": workings.unrounded}
    for line in workings.formula:
        name, _, formula = line.partition(" = ")
        assert eval(formula, {"__builtins__": {"max": max}}, terms) == pytest.approx(terms[name], rel=1e-12), line
    return f"{workings.unrounded:.2f}"


def test_a_backtested_level_is_its_members_prices_rates_and_adjustments(told):
    found = explain(told.store, "TRION", FEBRUARY_29)

    (level,) = found.levels
    # A third of 1,000 each on 27 February, when a dollar cost 1.351. AAA pays 2, less 15% tax, from a close of 102.
    shares = {"AAA": 1000 / 3 / 101, "BBB": 1000 / 3 / 79.5, "CCC": 1000 / 3 / 4010}
    eve = shares["AAA"] * 102 + shares["BBB"] * 79 + shares["CCC"] * 4020
    today = shares["AAA"] * 103 + shares["BBB"] * 78.5 + shares["CCC"] * 4030
    divisor = 1 - shares["AAA"] * 2 * 0.85 / eve
    assert level.level == f"{today * 1.353 / 1.351 / divisor:.2f}"
    assert sum(each.shares * each.price * each.fx for each in level.members) / level.terms["divisor"] == pytest.approx(
        level.unrounded
    )
    assert (level.backtested, level.revision) == (True, 1)
    assert [line_of(each) for each in level.members] == [
        "2024-02-29,AAA,103",
        "2024-02-29,BBB,78.5",
        "2024-02-29,CCC,4030",
    ]
    (paid,) = level.adjustments
    assert (paid.event, paid.security, paid.divisor_after / paid.divisor_before) == (
        "dividend",
        "AAA",
        pytest.approx(divisor),
    )
    # Pence are crossed through the dollar.
    assert sorted(map(line_of, found.inputs)) == [
        "2024-02-29,GBP,USD,1.25,1.251",
        "2024-02-29,USD,CAD,1.353,1.352",
        "AAA,dividend,2024-02-29,2",
        "US,15",
    ]


def test_a_carried_price_and_the_committees_are_traced_to_their_own_rows(told):
    carried = explain(told.store, "TRIOG", march(1)).levels[0]
    decided = explain(told.store, "TRIOG", LIVE).levels[0]

    assert (carried.flags, carried.members[2].note) == (("carried_price",), "carried from 2024-02-29")
    assert line_of(carried.members[2]) == "2024-02-29,CCC,4030"
    bbb = decided.members[1]
    assert (bbb.price, bbb.note, decided.backtested) == (79, "set by the committee in place of 77", False)
    assert (bbb.origin.file, bbb.origin.line) == ("decisions.csv", 2)


def test_a_corrected_day_shows_each_revision_on_its_own_inputs(told):
    (new,), (old,) = (explain(told.store, "TRIOP", march(6), revision=each).levels for each in (None, 1))

    assert [(each.revision, each.level) for each in new.revisions] == [(1, old.level), (2, new.level)]
    assert "prices_fixed.csv" in new.revisions[1].cause
    assert (old.members[0].price, line_of(old.members[0])) == (107, "2024-03-06,AAA,107")
    origin = new.members[0].origin
    kept = told.store.objects.get(read_receipt(told.store.table, origin.upload).stored).decode()
    assert (new.members[0].price, kept.splitlines()[origin.line - 1]) == (110, "2024-03-06,AAA,110")


def test_overlays_follow_from_their_terms(told):
    hedge, spread = (explain(told.store, name, march(6)) for name in ("hedge", "SPREAD"))
    published = {symbol: level for day, symbol, level in told.levels() if day == march(6)}

    assert (worked_out(hedge.levels[0]), worked_out(spread.levels[0])) == (published["HEDGE"], published["SPREAD"])
    assert [(each.symbol, each.level, each.revision) for each in hedge.underlyings] == [
        ("TRIOG", published["TRIOG"], 2)
    ]
    # The spot before the roll, the forward at the roll, and the day's own.
    assert [each.day for each in hedge.inputs if each.subject == "USD/CAD"] == [
        date(2024, 2, 28),
        FEBRUARY_29,
        march(6),
    ]
    assert list(map(line_of, spread.inputs)) == ["2024-03-05,CASH,5.06"]
    assert [each.event for each in explain(told.store, "hedge", FEBRUARY_29).levels[0].adjustments] == ["roll"]


def test_so_do_those_on_an_outside_index(live):
    below = {"underlying": {"index": "OUT"}, "start": march(1)}
    overlays = [
        overlay("less", "decrement", percent=3.65, **below),
        overlay("points", "decrement", points=36.5, **below),
        overlay("cad", "converted", underlying_currency="USD", **below),
    ]
    frames = market(levels="date,index,level\n2024-03-01,OUT,200\n2024-03-04,OUT,202\n")
    live.launch([family(each) for each in overlays], LIVE, {table: frames[table] for table in ("fx", "levels")})

    less, points, cad = (explain(live.store, each.id, march(4)) for each in overlays)
    assert (worked_out(less.levels[0]), worked_out(points.levels[0])) == ("100.97", "100.70")
    assert worked_out(cad.levels[0]) == cad.levels[0].level
    assert [(each.table, each.origin.line) for each in less.inputs] == [("levels", 3)]
    assert [(each.subject, each.day) for each in cad.inputs] == [("OUT", march(4)), ("USD/CAD", march(4))]
    assert worked_out(explain(live.store, "less", march(1)).levels[0]) == "100.00"


def test_a_security_is_judged_by_the_review_in_force_and_by_the_one_to_come(told):
    ddd = explain(told.store, "trio", march(8), "DDD").membership

    first, second = ddd.reviews
    assert not ddd.member
    assert (first.standing, first.chosen, first.reason) == ("in force", False, "its rank is outside the top 3")
    assert (first.scores["rank"], first.scores["free_float_cap"]) == (4, pytest.approx(1e6 * 40.25 * 1.351))
    assert (second.standing, second.adjustment_date, second.weight) == ("pending", march(12), pytest.approx(1 / 3))
    assert line_of(second.inputs[0]) == "2024-03-07,DDD,USD,XNYS,US,1500000,1"
    assert len(explain(told.store, "trio", march(7), "DDD").membership.reviews) == 1


def test_rebalances_replacements_and_a_disruption_inside_one_slice(live, type_in):
    who = "the committee,2024-01-02T12:00:00Z"
    decisions = (
        "date,type,security,other,to,who,when,why\n"
        f"2024-02-20,replace,BBB,EEE,,{who},Sanctions\n2024-02-27,disruption,,,2024-02-27,{who},A storm\n"
        f"2024-01-17,disruption,,,2024-01-17,{who},A fire\n"
    )
    live.launch(family(basket(formula="standard")), LIVE, market(decisions=decisions))

    # The review of 9 February takes effect at the close of the 13th.
    days = {day: explain(live.store, "TRIOP", date(2024, 2, day), "AAA") for day in (13, 14)}
    assert [[each.event for each in found.levels[0].adjustments] for found in days.values()] == [[], ["rebalance"]]
    assert [[each.standing for each in found.membership.reviews] for found in days.values()] == [
        ["in force", "pending"],
        ["in force"],
    ]
    # That of 12 January was due on the 17th, which had no level.
    assert days[13].membership.reviews[0].adjustment_date == date(2024, 1, 18)
    gone, come = (type_in(f"explain trio 2024-02-28 --security {name}") for name in ("BBB", "EEE"))
    assert "BBB is not a member" in gone and "Chosen" in gone and "replaced by EEE" in gone and "Sanctions" in gone
    assert "EEE is a member" in come and "Not chosen" in come and "replaces BBB" in come
    assert "declared a disruption: A storm" in type_in("explain trio 2024-02-27", 2)


def test_the_text_and_the_json_say_the_same(told, type_in):
    text, data = type_in("explain trio 2024-03-07"), json.loads(type_in("explain trio 2024-03-07 --json"))

    published = [(symbol, level) for day, symbol, level in told.levels() if day == march(7) and "TRIO" in symbol]
    assert sorted(re.findall(r"^(\w+) on 2024-03-07: (\S+)$", text, re.MULTILINE)) == published
    assert sorted((each["symbol"], each["level"]) for each in data["levels"]) == published
    assert re.search(r"dividend +BBB +1 USD; 15% withheld for net return; price 76.5 -> 75.5; divisor", text)
    assert "actions.csv, line 3" in text and "prices_fixed.csv" in text and "Live." in text
    assert "Back-tested: the index is live from 2024-03-05" in type_in("explain HEDGE 2024-02-27")


def test_a_file_name_cannot_drive_the_terminal(told, type_in):
    told.send("prices\x1b[2J.csv", "date,security,close\n2024-03-11,AAA,111\n")

    said = type_in("explain TRIOP 2024-03-11")
    assert "prices_[2J.csv, line 2" in said and "\x1b" not in said


def test_what_cannot_be_explained_is_refused_with_the_reason(told, type_in):
    for line, reason in {
        "tiro 2024-03-06": "No index 'tiro'",
        "trio 2024-02-26": "it starts on 2024-02-27",
        "trio 2024-03-09": "not one of its business days. The nearest are 2024-03-08 and 2024-03-11",
        "trio 9999-12-31": "its last close is that of 2024-03-11",
        "trio 6/3/2024": "not a date",
        "trio 2024-03-06 --security aaa": "Did you mean AAA?",
        "hedge 2024-03-06 --security AAA": "Ask about trio",
        "trio 2024-03-06 --revision 1": "Name one of TRIOG, TRION, TRIOP",
        "TRIOG 2024-03-06 --revision 3": "the newest is 2",
    }.items():
        assert reason in type_in(f"explain {line}", 2)


def test_an_index_that_has_no_data_yet_has_nothing_to_explain_or_audit(live, type_in):
    live.launch(family(), LIVE)

    assert "published nothing yet" in type_in("explain trio 2024-01-02", 2)
    assert "published nothing yet" in type_in("audit trio", 2)
