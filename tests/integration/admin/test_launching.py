"""Launching a definition again shows what differs, and loses no pending amendment unasked."""

from pathlib import Path

import pytest
import yaml

from indexmill.admin.launching import launch
from indexmill.authoring.loading import load_family
from indexmill.errors import InputError
from indexmill.store.definitions import version_of
from tests.integration.live.world import LIVE, basket, family, hedged, march, market

pytestmark = pytest.mark.moto_only


def top(number, day=7):
    return {"effective": march(day), "changes": {"selection": {"rank_by": "free_float_cap", "top": number}}}


def write(definition):
    Path("trio.yaml").write_text(yaml.safe_dump(definition.model_dump(mode="json", exclude_unset=True)))


@pytest.mark.parametrize(
    ("amendments", "shown"),
    [
        ([], '  - amendments.2024-03-07: {"changes": {"selection": {"rank_by": "free_float_cap", "top": 4}}}'),
        ([top(2)], "selection.top: 4\n  + amendments.2024-03-07.changes.selection.top: 2"),
        ([top(4, day=20)], "  + amendments.2024-03-20: "),
    ],
)
def test_a_pending_amendment_goes_only_when_its_day_is_named(live, type_in, amendments, shown):
    launched, new = basket(amendments=[top(4)]), basket(amendments=amendments)
    live.launch(family(launched), LIVE, market())
    write(new)
    for flags in ("", "--drop-amendment 2024-03-08"):
        said = type_in(f"launch trio.yaml {flags}", 2)
        assert shown in said and "give --drop-amendment 2024-03-07" in said
        assert live.head("trio").definition_version == version_of(launched)
    said = type_in("launch trio.yaml --drop-amendment 2024-03-07")
    assert shown in said and "trio: amended" in said and "is dropped" not in said
    assert live.head("trio").definition_version == version_of(load_family("trio.yaml").main)
    assert "no amendment of 2024-03-07 is dropped" in type_in("launch trio.yaml --drop-amendment 2024-03-07")


def test_a_file_that_keeps_the_amendment_needs_no_flag(live, type_in):
    live.launch(family(basket(amendments=[top(4)])), LIVE, market())
    write(basket(name="Renamed", amendments=[top(4), top(2, day=20)]))
    said = type_in("launch trio.yaml")
    assert '  - name: "An invented basket"\n  + name: "Renamed"' in said and "2024-03-07" not in said


def test_launching_an_overlay_keeps_the_amendment_of_its_underlying(live):
    live.launch(family(basket(amendments=[top(4)])), LIVE, market())
    with pytest.raises(InputError, match="trio has a pending amendment of 2024-03-07"):
        launch(live.store, hedged(), LIVE)
    assert live.head("cad") is None


def test_an_amendment_is_kept_before_the_first_level_too(live):
    launch(live.store, family(basket(amendments=[top(4)])), LIVE)
    with pytest.raises(InputError, match="pending amendment"):
        launch(live.store, family(), LIVE)
