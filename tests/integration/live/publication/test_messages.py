"""What vendors are told about each kind of entry in the log."""

import json
from datetime import date, timedelta

import numpy as np

from functions.publication.handler import handler
from indexmill.definition.arrays import texts
from indexmill.emulator.receiver import Receiver
from indexmill.engine.records import JournalEntry, Ledger
from indexmill.live.publication.reading import announcements
from indexmill.review.records import Review, Universe
from indexmill.store.log import AnnouncementRecord, Snapshot, UpcomingActionRecord
from tests.integration.live.publication.logbook import FRIDAY, MONDAY, TUESDAY, WEDNESDAY, holding, said
from tests.template import ROOT


def test_the_sample_event_delivers_a_close_once(aws, log, vendor):
    log.close(FRIDAY, "1000.50", divisor=2.5, flags=("carried_price",))
    event = json.loads((ROOT / "events/publication.json").read_text())
    for _ in range(2):
        assert handler(event, aws.context("publication")) == {"batchItemFailures": []}
    assert vendor.messages() == [
        {
            "format": 1,
            "type": "level",
            "id": "level_PR_2024-03-01",
            "revision": 1,
            "index": "PR",
            "date": "2024-03-01",
            "timestamp": "2024-03-01T21:30:00Z",
            "flags": ["carried_price"],
            "correlation_id": "upload1",
            "level": "1000.50",
            "currency": "USD",
            "divisor": 2.5,
        }
    ]


def test_a_correction_has_the_levels_id_both_values_and_the_cause(function, log, vendor):
    log.close(FRIDAY, "100.00")
    log.correct(FRIDAY, "100.00", "101.00")
    function.wake()
    level, correction, notice = vendor.messages()
    assert correction["id"] == level["id"]
    assert [correction[name] for name in ("type", "revision", "previous", "level", "cause")] == [
        *("correction", 2, "100.00", "101.00"),
        "The close of A was corrected",
    ]
    assert notice["subject"] == "correction"
    assert notice["text"] == "The level of PR on 2024-03-01 has been corrected. Cause: The close of A was corrected."


def test_history_goes_a_year_at_a_time_and_can_be_corrected(function, log, vendor):
    days = [date(2022, 12, 1) + timedelta(n) for n in range(450)]
    rows = [(day, symbol, f"{100 + n}.00") for n, day in enumerate(days) for symbol in ("PR", "TR")]
    log.append(days[-1], "launch", levels=[log.level(day, level, symbol) for day, symbol, level in rows])
    log.correct(days[0], "100.00", "99.00")
    function.wake()
    assert [(m["index"], len(m["levels"])) for m in vendor.messages("history")] == [
        (symbol, count) for count in (31, 365, 54) for symbol in ("PR", "TR")
    ]
    assert vendor.levels() == [(days[0], "PR", "99.00"), *rows[1:]]
    assert vendor.messages("correction")[0]["flags"] == ["backtested"]


def test_a_disrupted_day_has_a_notice_and_no_level_until_it_is_corrected(function, log, vendor):
    notice = AnnouncementRecord(kind="disrupted", day=FRIDAY, text="No fixing of USD/CAD.")
    log.append(FRIDAY, levels=[log.level(FRIDAY, None, flags=("disrupted",))], announcements=[notice])
    function.wake()
    assert [(m["type"], m["subject"], m["index"]) for m in vendor.messages()] == [
        ("announcement", "disruption", symbol) for symbol in ("PR", "TR")
    ]
    log.correct(FRIDAY, None, "100.00")
    function.wake()
    assert vendor.levels() == [(FRIDAY, "PR", "100.00")]
    log.correct(FRIDAY, "100.00", None, revision=3)
    function.wake()
    assert vendor.levels() == []


def test_each_vendor_gets_its_own_indices_and_kinds(function, log):
    with Receiver() as total_return, Receiver() as news:
        function.add("total-return", total_return, indices=["TR"], kinds=["levels"])
        function.add("news", news, indices=["big-banks"], kinds=["announcements"])
        held = AnnouncementRecord(kind="held", day=MONDAY, text="The close of A is held.", securities=["A"])
        log.append(
            FRIDAY, levels=[log.level(FRIDAY, "1.00", "PR"), log.level(FRIDAY, "2.00", "TR")], announcements=[held]
        )
        function.wake()
    assert [(m["type"], m["index"]) for m in total_return.messages()] == [("level", "TR")]
    assert [(m["subject"], m["index"]) for m in news.messages()] == [("stale", "PR"), ("stale", "TR")]


def review(selected, adjusted, **weights):
    universe = Universe(selected, texts(weights), texts([""] * len(weights)))
    return Review(selected, adjusted, texts(weights), np.array(list(weights.values())), texts([]), universe)


def test_a_rebalance_names_who_comes_and_goes_and_is_revised_only_if_it_changes(function, log, vendor):
    now = Snapshot(day=FRIDAY, step="select", compositions=[holding(FRIDAY, A=(10, 5), B=(20, 5))])
    past = review(date(2024, 2, 1), date(2024, 2, 16), A=0.5, B=0.5)
    for chosen in ({"B": 0.5, "C": 0.5}, {"B": 0.5, "C": 0.5}, {"B": 0.5, "D": 0.5}):
        ledger = Ledger(reviews=[past, review(FRIDAY, WEDNESDAY, **chosen)])
        log.append(FRIDAY, "select", ledger, reviews=[past.selection_date, FRIDAY], snapshots=[now])
    function.wake()
    first, second = (m for m in vendor.messages() if m["index"] == "PR")
    assert (first["subject"], first["date"], first["securities"]) == ("rebalance", "2024-03-06", ["A", "C"])
    assert first["members"] == [
        {"security": "A", "weight": 0.0, "change": "removed"},
        {"security": "B", "weight": 0.5, "change": "kept"},
        {"security": "C", "weight": 0.5, "change": "added"},
    ]
    assert (second["id"], second["revision"], second["securities"]) == (first["id"], 2, ["A", "D"])


def test_an_action_keeps_its_id_when_it_is_moved_and_cancelled(function, log, vendor):
    effects = [JournalEntry(TUESDAY, "PR", "split", "A", 5, 10), JournalEntry(TUESDAY, "TR", "split", "A", 6, 12)]
    split = UpcomingActionRecord(key="X1", security="A", type="split", ex_date=TUESDAY, ratio=2, effects=effects)
    moved = split.model_copy(update={"ex_date": MONDAY, "short_notice": True})
    for kind, action in (("action", split), ("action_amended", moved), ("action_cancelled", moved)):
        log.append(
            FRIDAY,
            "notice",
            announcements=[AnnouncementRecord(kind=kind, day=action.ex_date, text=kind, action=action)],
        )
    function.wake()
    told = [m for m in vendor.messages() if m["index"] == "TR"]
    assert len({m["id"] for m in told}) == 1
    assert [(m["revision"], m["date"], m["flags"]) for m in told] == [
        (1, "2024-03-05", []),
        (2, "2024-03-04", ["amended", "short_notice"]),
        (3, "2024-03-04", ["cancelled", "short_notice"]),
    ]
    assert [(e["shares_before"], e["shares_after"]) for e in told[0]["effects"]] == [(6, 12)]
    assert told[0]["action"]["ratio"] == 2


def test_an_extraordinary_adjustment_is_announced_and_taken_back_but_a_dividend_is_not(function, log, vendor):
    dividend, delisting = (
        JournalEntry(MONDAY, "PR", "dividend", "A", 5, 5.1),
        JournalEntry(MONDAY, "PR", "delisting", "B", 5, 0),
    )
    for journal in ([dividend], [dividend, delisting], [dividend]):
        opened = Snapshot(day=MONDAY, step="open", compositions=[holding(MONDAY, A=(10, 5))], adjustments=journal)
        log.append(FRIDAY, "open", snapshots=[opened])
    function.wake()
    assert [(m["subject"], m["index"], m["revision"], m["securities"], m["flags"]) for m in vendor.messages()] == [
        ("adjustment", "PR", 1, ["B"], []),
        ("adjustment", "PR", 2, [], ["cancelled"]),
    ]


def test_more_announcements_than_a_transaction_holds_arrive_once_and_can_be_paged(function, log, vendor):
    actions = [
        UpcomingActionRecord(key=f"K{n}", security=f"S{n}", type="dividend", ex_date=TUESDAY) for n in range(110)
    ]
    notices = [AnnouncementRecord(kind="action", day=TUESDAY, text=action.key, action=action) for action in actions]
    log.append(FRIDAY, levels=[log.level(FRIDAY, "1.00")], announcements=notices)
    function.wake()
    assert said(vendor) == [("level", "2024-03-01", 1, "1.00")]
    sent = [m["text"] for m in vendor.messages("announcement") if m["index"] == "PR"]
    assert sorted(sent) == sorted(action.key for action in actions)
    read, after = announcements(function.store, "big-banks", "PR", limit=47)
    while after:
        page, after = announcements(function.store, "big-banks", "PR", after, limit=47)
        read += page
    assert [message.text for message in read] == sent[::-1]


def test_a_page_of_long_announcements_ends_before_lambdas_limit(function, log):
    notices = [AnnouncementRecord(kind="review", day=FRIDAY, text=letter * 1_200_000) for letter in "abc"]
    log.append(FRIDAY, announcements=notices)
    function.wake()
    first, after = announcements(function.store, "big-banks", "PR")
    second, end = announcements(function.store, "big-banks", "PR", after)
    assert ([each.text[0] for each in first], [each.text[0] for each in second], end) == (["c", "b"], ["a"], None)
