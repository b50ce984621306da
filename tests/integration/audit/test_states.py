"""The current code opens the bucket and the table of every format that has been released, and goes on from them."""

import csv
import json

import pytest

from indexmill.admin.launching import launch
from indexmill.admin.status import read_status
from indexmill.audit.auditing import audit
from indexmill.definition import Family
from indexmill.feeds.local.folder import read_folder
from tests.integration.api_client import get
from tests.integration.audit import states, story
from tests.integration.harness import Live
from tests.integration.live.world import amended, backtested, march, price_rows

pytestmark = pytest.mark.moto_only


def delivered(memory):
    """The messages in the vendor's bucket."""
    files = (
        kept[0][1] for key, kept in sorted(memory.versions.items()) if key.startswith("vendor/") and "/messages/" in key
    )
    return [json.loads(content) for content in files]


def opens_and_goes_on(folder, memory):
    live = Live(memory)
    states.restore(folder, live)
    with (folder / "levels.csv").open(newline="") as file:
        then = [tuple(row) for row in csv.reader(file)][1:]

    status = read_status(live.store)
    assert [(head.id, status.condition(head), head.published) for head in status.heads] == [
        (name, "live", march(11)) for name in ("hedge", "spread", "trio")
    ]
    assert "acme: failing on hedge, spread, trio" in status.undelivered[0]
    for symbol in ("TRIOG", "HEDGE", "SPREAD"):
        served = get(memory, f"/v1/indices/{symbol}/levels")["levels"]
        assert [(each["date"], symbol, each["level"]) for each in served] == [row for row in then if row[1] == symbol]
    assert len(get(memory, "/v1/indices/TRIOG/levels/2024-03-06")["revisions"]) == 2
    chosen = get(memory, "/v1/indices/TRIOG/composition?kind=proforma")["members"]
    assert [each["security"] for each in chosen] == ["AAA", "BBB", "DDD"]

    # Over the adjustment, and back again to a day that the old release had closed.
    frames, late = read_folder(folder / "market").frames, price_rows((march(11), "BBB", 76))
    story.publish(live)
    live.days(march(12), march(13), frames)
    live.send("prices.csv", late)

    named = {each.id: each for each in live.definitions}
    families = [Family((named["trio"], named[overlay])) for overlay in ("hedge", "spread")]
    right = backtested(families, amended(frames, prices=late), march(13))
    assert live.levels() == right
    assert [each.differences for name in ("hedge", "spread") for each in audit(live.store, name)] == [[]] * 4
    assert read_status(live.store).undelivered == []
    levels = [each for each in delivered(memory) if each["type"] in ("level", "correction")]
    newest = {
        (each["date"], each["index"]): each["level"] for each in sorted(levels, key=lambda each: each["revision"])
    }
    assert newest == {(str(day), symbol): level for day, symbol, level in right if day >= march(11)}
    assert {(each["date"], each["index"], each["level"]) for each in levels} >= set(then[-5:])


@pytest.mark.parametrize(
    "folder", sorted({*states.FIXTURES.glob("state-*"), states.NEWEST}), ids=lambda path: path.name
)
def test_a_stored_state_opens_and_goes_on_to_the_levels_of_a_backtest(folder, memory):
    opens_and_goes_on(folder, memory)


@pytest.fixture
def fresh(tmp_path):
    states.write(tmp_path)
    return tmp_path


@pytest.mark.extra
def test_so_does_one_that_is_written_today(fresh, memory):
    opens_and_goes_on(fresh, memory)


@pytest.mark.parametrize("folder", sorted(states.FIXTURES.glob("state-*")), ids=lambda path: path.name)
def test_launching_an_unchanged_definition_on_a_stored_state_changes_nothing(folder, memory):
    live = Live(memory)
    states.restore(folder, live)
    before = read_status(live.store).heads

    for family in story.families():
        assert launch(live.store, family) == {"trio": "unchanged", family.main.id: "unchanged"}
    assert read_status(live.store).heads == before
