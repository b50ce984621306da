"""Launching a bundled name again on a stack that release 0.1 has launched it on."""

import re
from datetime import date
from pathlib import Path

import pytest

from indexmill.admin.launching import launch
from indexmill.audit.auditing import audit
from indexmill.authoring.loading import BUNDLED, load_family
from indexmill.definition import Family, parse_definition
from indexmill.store.definitions import read_definition
from indexmill.store.heads import head_write
from tests.integration.audit import faulty_story, states
from tests.integration.live.world import march

pytestmark = pytest.mark.moto_only
START = "--start 2024-02-27"
EXTENDS = "extends: bank-2\nid: bank-2\n"


@pytest.fixture
def old(live):
    states.restore(states.FIXTURES / "faults-1", live)
    return live


def stored(live, name):
    return read_definition(live.store, name, live.head(name).definition_version)


def advised(said):
    return re.search("indexmill (launch .*)", said)[1]


@pytest.mark.parametrize(
    ("given", "name"), [("bank-2", "bank-2"), ("bank-hedged", "ew-us-bank"), ("own.yaml", "bank-2")]
)
def test_it_changes_nothing_and_its_advice_adopts_the_corrections(old, type_in, given, name):
    Path("own.yaml").write_text(EXTENDS)
    head, levels = old.head(name), old.levels()

    said = type_in(f"launch {given} {START}")
    assert f"{name}: unchanged" in said
    assert old.head(name).definition_version == head.definition_version
    assert re.fullmatch(f"launch {given} {START} --stack [^ ]+ --adopt-corrections 2024-03-12", advised(said))

    assert f"{name}: amended" in type_in(advised(said))
    rules = [stored(old, name).on(march(day)) for day in (11, 12)]
    assert [each.corporate_actions.notice_days for each in rules] == [0, 2]
    assert [each.measures["value_traded_3m"].full_days_only for each in rules] == [False, True]
    for again in (advised(said), f"launch {given} {START}"):
        said_again = type_in(again)
        assert f"{name}: unchanged" in said_again
        assert "--adopt-corrections" not in said_again
    assert old.levels() == levels


def test_the_printed_amendment_works_in_a_file_and_the_bundled_name_keeps_it_once_it_is_in_force(old, type_in):
    amendment = re.search(r"(?s)\n(  amendments:.*?)\nTo amend", type_in(f"launch bank-2 {START}"))[1]
    Path("own.yaml").write_text(EXTENDS + re.sub("(?m)^  ", "", amendment))
    assert "bank-2: amended" in type_in(f"launch own.yaml {START}")
    old.days(march(12), march(13), faulty_story.corrected())

    assert old.head("bank-2").published == march(13)
    assert "bank-2: unchanged" in type_in(f"launch bank-2 {START}")
    assert audit(old.store, "bank-2")[0].differences == []


@pytest.mark.parametrize(
    ("text", "field"),
    [
        (EXTENDS + "base_level: 100", "base_level"),
        (EXTENDS + "corporate_actions: {notice_days: 2}", "corporate_actions"),
        ((BUNDLED / "bank-2.yaml").read_text(), "corporate_actions, measures"),
    ],
    ids=["another field", "its own notice", "a copy"],
)
def test_any_other_change_of_history_is_refused(old, type_in, text, field):
    Path("own.yaml").write_text(text)
    assert f"launched with another {field}, and its history" in type_in(f"launch own.yaml {START}", status=2)


def test_corrections_cannot_be_adopted_for_closed_days_and_a_pending_adoption_can_be_dropped(old, type_in):
    assert "must take effect after" in type_in(f"launch bank-2 {START} --adopt-corrections 2024-03-11", status=2)
    type_in(f"launch bank-2 {START} --adopt-corrections 2024-04-02")
    assert "--adopt-corrections" in type_in(f"launch bank-2 {START} --drop-amendment 2024-04-02")
    assert stored(old, "bank-2").amendments == ()


def test_both_baskets_of_euro_premia_adopt_theirs_in_one_launch(live, type_in):
    released = [each.model_dump(mode="json", exclude_unset=True) for each in load_family("euro-premia").definitions]
    for each in released[:2]:
        del each["corporate_actions"]["takeover_bid"]
    launch(live.store, Family(tuple(map(parse_definition, released))), march(5))
    live.queue.clear()
    live.disabled |= {"dispatch"}
    for each in released:  # As if they had been calculated so far.
        live.store.table.write(head_write(live.store.table, live.head(each["id"]).but(reach=march(11)))[1])

    said = type_in("launch euro-premia")
    assert said.count(": unchanged") == 3
    assert type_in(advised(said)).count(": amended") == 2
    assert stored(live, "euro-premia-short").on(date.max).corporate_actions.takeover_bid == "remove"
    assert type_in("launch euro-premia").count(": unchanged") == 3
