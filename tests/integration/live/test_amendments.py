"""An amendment is announced when it is launched, and `launch` enforces the notice that a definition demands."""

import json

import pytest

from indexmill.admin.launching import launch
from indexmill.errors import InputError
from indexmill.store.definitions import read_definition
from tests.integration.live.test_plans import newest
from tests.integration.live.world import LIVE, basket, family, march, market

pytestmark = pytest.mark.moto_only


def top(count, day, **fields):
    return {"effective": day, "changes": {"selection": {"rank_by": "free_float_cap", "top": count}}, **fields}


def test_an_amendment_is_announced_revised_and_cancelled(live, vendor):
    def relaunch(*amendments):
        launch(live.store, family(basket(amendments=amendments)), drop_amendments=[march(20)])
        live.settle()
        (said,) = newest(vendor, "amendment")
        return said

    live.launch(family(), LIVE, market())
    first = relaunch(
        top(4, march(20), why="Confidential", approved_by="Confidential Committee", announcement="Ask us.")
    )
    assert (first["date"], first["revision"]) == ("2024-03-20", 1)
    assert "no longer" in first["text"] and " 4 " in first["text"] and first["text"].endswith("Ask us.")
    assert "Confidential" not in json.dumps(vendor.messages())
    stored = read_definition(live.store, "trio", live.head("trio").definition_version)
    assert stored.amendments[0].approved_by == "Confidential Committee"

    altered = relaunch(top(5, march(20)))
    assert altered["revision"] == 2 and " 5 " in altered["text"]
    dropped = relaunch()
    assert (dropped["revision"], dropped["flags"]) == (3, ["cancelled"])


def test_only_amendments_that_are_still_to_come_are_announced_at_the_first_launch(live, vendor):
    frames = market()
    live.launch(family(basket(amendments=[top(4, march(1)), top(2, march(6))])), LIVE, frames)
    live.days(LIVE, march(7), frames)
    assert [(each["date"], each["revision"]) for each in newest(vendor, "amendment")] == [("2024-03-06", 1)]


def test_launch_enforces_the_least_notice_by_the_business_clock(live):
    strict = {"amendment_notice": 10}
    live.launch(family(basket(operations=strict)), LIVE, market())
    for operations in (strict, {}):
        with pytest.raises(InputError, match=r"10 days' notice.* today is 2024-03-05.* 2024-03-15 at the earliest"):
            launch(live.store, family(basket(operations=operations, amendments=[top(4, march(14))])))
    in_time = {"operations": strict, "amendments": [top(4, march(15))]}
    assert launch(live.store, family(basket(**in_time))) == {"trio": "amended"}

    live.day(march(6), market())
    assert launch(live.store, family(basket(**in_time, name="Another name"))) == {"trio": "amended"}


def test_a_notice_that_is_shortened_holds_until_it_has_run(live):
    live.launch(family(basket(operations={"amendment_notice": 10})), LIVE, market())
    assert launch(live.store, family(basket())) == {"trio": "amended"}
    live.day(LIVE, market())
    with pytest.raises(InputError, match=r"keeps its former notice.* 2024-03-15 at the earliest"):
        launch(live.store, family(basket(amendments=[top(4, march(14))])))
    assert launch(live.store, family(basket(amendments=[top(4, march(15))]))) == {"trio": "amended"}
