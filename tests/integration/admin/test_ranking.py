"""Ranks as an operator meets them: the command, its dry run, and the records afterwards."""

import json

import pytest

from indexmill.feeds.local.folder import read_folder
from tests.integration.live.test_ranks import ACTIONS, FRAMES, bring, closes
from tests.integration.live.world import LIVE, family

SIGNED = "--who Ann --why policy"


@pytest.mark.extra
def test_ranks_are_tried_set_listed_explained_and_audited(live, type_in, tmp_path):
    live.launch(family(), LIVE, FRAMES)
    assert "There is no source 'beta'" in type_in(f"sources rank prices alpha beta {SIGNED}")
    type_in(f"sources rank actions alpha beta {SIGNED}")
    assert f"Ranks of prices from {LIVE}: alpha, then beta; tolerance 0.1% (Ann: policy)" in type_in("sources list")
    for source in ("alpha", "beta"):
        bring(live, source, "actions", f"{ACTIONS}AAA,dividend,{LIVE},1,,{source}-1,\n")
    live.evening(LIVE)
    bring(live, "beta", "prices", closes())

    assert "TRIOP" in type_in(f"sources rank prices beta alpha {SIGNED} --dry-run")
    ranks = json.loads(type_in("sources list --json"))["ranks"]
    assert [each["ranks"] for each in ranks] == [[["alpha"], ["beta"]]] * 2

    live.night(LIVE)
    explained = type_in(f"explain TRIOG {LIVE}")
    assert "second_source" in explained
    assert "sources/beta/prices.csv" in explained
    type_in("audit trio --export out")
    assert "alpha, then beta" in (tmp_path / "out/ranks.csv").read_text()
    assert len(read_folder(tmp_path / "out/data").frames["actions"]) == 1


def test_mistakes_in_the_command_are_named(type_in):
    assert "--clear" in type_in(f"sources rank prices {SIGNED}", status=2)
    assert "cannot have ranks" in type_in(f"sources rank alpha beta {SIGNED}", status=2)
    assert "0.001 for 0.1%" in type_in(f"sources rank prices a b --tolerance 1 {SIGNED}", status=2)
