"""What keeps a large stack's work in proportion to its size."""

import json
from datetime import date

import pytest

from indexmill.admin.backlog import hurry
from indexmill.admin.launching import launch
from indexmill.store.outbox import OutboxCursor, cursor_write
from indexmill.store.pages import FACTSHEETS
from indexmill.store.quote_cache import Quote, post_quotes, read_quotes
from indexmill.store.vendors import delete_vendor, read_vendors, write_vendor
from indexmill.store.wakes import Wake
from tests.integration.harness import Live, utc
from tests.integration.live.world import LIVE, backtested, basket, family, hedged, march, market

pytestmark = pytest.mark.moto_only
SHARDS = 9


@pytest.fixture
def sharded(memory):
    """Three shares: shards 0 to 3, 4 to 7, and 8."""
    live = Live(memory)
    live.store.table.shards = SHARDS
    return live


def share_of(live, definition):
    return int(live.store.table.due_at("index", definition, utc("2024-01-01"))["due_shard"].partition("#")[2]) // 4


def test_a_launch_wakes_no_index_but_its_own(live):
    live.launch(family(), LIVE, market())
    live.disabled.add("calculation")
    names = [f"index{number}" for number in range(6)]
    for name in names:
        launch(live.store, family(basket(name)), LIVE)
    live.settle()
    woken = [json.loads(message.body)["subject"] for message in live.parked if message.function == "calculation"]
    assert woken == names


def test_with_many_shards_no_run_of_dispatch_reads_more_than_four_and_every_index_closes(sharded):
    families, frames = [hedged(), *(family(basket(f"index{number}")) for number in range(6))], market()
    assert {share_of(sharded, each.id) for one in families for each in one.definitions} == {0, 1, 2}
    sharded.launch(families, LIVE, frames)
    deliver, read = sharded.deliver, []

    def noting(message):
        sharded.calls.clear()
        deliver(message)
        queries = [call.params["ExpressionAttributeValues"] for call in sharded.calls if "IndexName" in call.params]
        read.append({values[":shard"]["S"].partition("#")[2] for values in queries})

    sharded.deliver = noting
    sharded.days(LIVE, march(12), frames)
    assert sharded.levels() == backtested(families, frames, march(12))
    assert max(map(len, read)) == 4
    assert len(set().union(*read)) == SHARDS


def test_the_sweep_makes_good_a_lost_share_and_a_lost_signal_from_another_share(sharded):
    frames = market()
    assert len({share_of(sharded, name) for name in ("trio", "cad", "hedge")}) > 1
    sharded.launch(hedged(), LIVE, frames)
    sharded.evening(LIVE)
    post = sharded.post
    sharded.post = lambda function, body: None if '"shards"' in body else post(function, body)
    for table in ("fx", "prices"):
        sharded.upload(table, frames[table][frames[table]["date"] == str(LIVE)])
    sharded.settle()
    assert sharded.head("trio").day == date(2024, 3, 4)

    sharded.post = lambda function, body: (
        None if f"/{function}/cad/" in body or f"/{function}/hedge/" in body else post(function, body)
    )
    for _ in range(3):
        sharded.tick(sweep=True)
    assert sharded.levels() == backtested(hedged(), frames, LIVE)


def test_no_index_is_lost_when_a_deployment_lowers_the_number_of_shards(sharded):
    frames = market()
    assert max(share_of(sharded, name) for name in ("trio", "cad", "hedge")) > 0
    sharded.launch(hedged(), LIVE, frames)
    sharded.store.table.shards = 1
    sharded.days(LIVE, march(6), frames)
    assert sharded.levels() == backtested(hedged(), frames, march(6))


def test_on_a_large_stack_workers_share_no_key_for_the_vendors_and_still_see_each_change(sharded):
    table, asked, call = sharded.store.table, [], sharded.call
    write_vendor(table, "one", "1")
    assert read_vendors(table) == ["1"]
    sharded.call = lambda operation, params, send: asked.append(params) or call(operation, params, send)
    assert all(read_vendors(table) == ["1"] for _ in range(400))
    assert len({params["Key"]["pk"]["S"] for params in asked}) == 16

    write_vendor(table, "another", "2")
    assert read_vendors(table) == ["2", "1"]
    write_vendor(table, "one", "3")
    assert read_vendors(table) == ["2", "3"]
    delete_vendor(table, "another")
    assert read_vendors(table) == ["3"]


def test_the_board_is_spread_over_more_items_with_more_shards_and_old_ones_do_not_show_through(memory):
    table, names = memory.store.table, [f"price:S{number}" for number in range(1000)]
    post_quotes(table, {name: [Quote(1000, 1.0)] for name in names})
    table.shards = 68
    post_quotes(table, {name: [Quote(60_000, 2.0)] for name in names})
    assert sum(pk.startswith("QUOTES#") for pk in memory.items) == 68
    assert {name: recent[-1].value for name, recent in read_quotes(table, names).items()} == dict.fromkeys(names, 2.0)


def test_a_warm_worker_asks_only_once_about_an_alert_that_all_indices_share(live):
    asked, call = [], live.call
    live.store.alert("vendor_failing", "It is down", subject="vendors", day=LIVE)
    live.call = lambda operation, params, send: asked.append(params) or call(operation, params, send)
    live.store.alert("vendor_failing", "It is down", subject="vendors", day=LIVE)
    assert asked == []
    assert len(live.alerts("vendors")) == 1


def test_every_share_of_a_tick_has_publication_try_again(sharded):
    names = [f"index{number}" for number in range(12)]
    assert {share_of(sharded, name) for name in names} == {0, 1, 2}
    table, now = sharded.store.table, sharded.store.wall_clock()
    for name in names:
        table.write(cursor_write(table, OutboxCursor(definition=name, resume_at=now))[1])
    sharded.tick(utc("2024-03-05 12:00"))
    assert sorted(Wake.model_validate_json(message.body).subject for message in sharded.parked) == sorted(names)


def test_a_crowded_front_page_is_a_directory_that_only_a_new_name_touches(live, monkeypatch):
    monkeypatch.setenv("INDEXMILL_FACTSHEETS", "true")
    live.limit(front_page_definitions=2, listings_marked_at_once=1)
    frames = market()

    def page(name):
        live.settle()
        while hurry(live.store):
            live.settle()
        return live.store.objects.get(f"{FACTSHEETS}{name}.html").decode()

    live.enable("publication")
    live.launch([family(basket(name)) for name in ("one", "two")], LIVE, frames)
    assert "ONEG" in page("index")

    live.launch(family(basket("three", name="<b>Third</b>")), LIVE)
    directory = page("index")
    assert "ONEG" not in directory
    assert all(f'href="./{name}.html"' in directory for name in ("one", "two", "three"))
    assert "&lt;b&gt;Third" in directory

    before = page("one")
    live.calls.clear()
    live.day(LIVE, frames)
    assert page("one") != before
    assert not [
        call for call in live.calls if "PAGES" in str(call.params) or "index.html" in str(call.params.get("Key"))
    ]

    launch(live.store, family(basket("two", name="Renamed")))
    live.day(march(6), frames)
    assert "Renamed" in page("index")
