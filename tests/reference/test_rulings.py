"""Invented inputs on which a ruling decides the result, each in a backtest and through the live functions."""

import pandas as pd
import pytest
from pytest import approx

from indexmill.admin.deciding import decide
from indexmill.authoring.loading import load_family
from indexmill.feeds.local.folder import read_folder
from indexmill.market.source import FrameSource
from indexmill.research.backtest import backtest
from indexmill.store.stack import disconnect
from tests.integration.harness import Live
from tests.integration.live.world import amended, backtested
from tests.integration.memory import Memory
from tests.markets import Outcome, day


def approve_what_is_held(live, index, today):
    """These inputs' closes are flat, which looks like a repeated file, and one has a level that falls by a quarter."""
    waiting = live.head(index).waiting
    if waiting and waiting.on == "held":
        rows = [{"date": each.day, "security": each.subject} for each in waiting.values]
        signed = {"type": "approve", "who": "the committee", "why": "a test"}
        decide(live.store, [row | signed for row in rows or [{"date": today, "index": index}]])
        live.settle()


@pytest.fixture
def run(reference, monkeypatch):
    def both(case, name, start, live_from, end=None, actions=None):
        """Return the backtest, once the live levels from `live_from` have been found to be the same."""
        folder = reference / "faults" / "rules" / case
        frames = read_folder(folder / "data").frames
        if actions:
            frames = amended({table: frames[table] for table in frames.keys() - {"actions"}}, actions=actions)
        family = load_family(str(folder / name) if name.endswith(".yaml") else name).rebased(day(start))
        end = day(end) or pd.Timestamp(frames["prices"]["date"].max()).date()
        live = Live(Memory(monkeypatch))
        live.launch(family, day(live_from), frames)
        for today in pd.date_range(live_from, end).date:
            live.day(today, frames)
            approve_what_is_held(live, family.main.id, today)
        differing = set(live.levels()) ^ set(backtested(family, frames, end))
        assert not differing, (sorted(differing)[:4], live.head(family.main.id).waiting)
        outcome = Outcome(backtest(family, FrameSource(frames), end))
        outcome.alerts = {alert.kind for alert in live.alerts(family.main.id)}
        return outcome

    yield both
    disconnect()


def test_big_banks_keeps_a_replacement_when_the_review_changed_nothing(run):
    members = run("replacement-swapped", "big-banks", "2023-03-17", "2023-04-21", "2023-04-21").shares()
    assert ("B11" in members, "B12" in members, len(members)) == (True, False, 10)


def test_bank_2_holds_an_insolvent_member_through_its_notice(run):
    outcome = run("no-notice", "bank-2", "2023-03-17", "2023-04-11", "2023-04-13")
    assert (outcome.levels()[-1], "D" in outcome.shares()) == ("230.16", False)


def test_bank_2_leaves_a_shortened_session_out_of_value_traded(run):
    outcome = run("adv-half-day", "bank-2", "2023-03-17", "2023-09-08", "2023-09-08")
    assert (outcome.scores("value_traded_3m")["D"], "D" in outcome.members()["2023-09-08"]) == (
        approx(10_050_000),
        True,
    )


def test_a_suspended_member_keeps_its_shares(run):
    actions = "security,type,ex_date\nB01,suspension,2023-04-18\n"
    outcome = run("halt-on-rebalance", "big-banks", "2023-03-17", "2023-04-20", "2023-04-21", actions)
    assert outcome.shares()["B01"] == outcome.shares("2023-03-17")["B01"]
    others = [weight for name, weight in outcome.weights("2023-04-21").items() if name != "B01"]
    assert others == approx([others[0]] * 9, rel=1e-5)


def test_a_return_of_capital_is_not_taxed(run):
    actions = "security,type,ex_date,amount\nD,return_of_capital,2023-04-11,20\n"
    assert (
        run("return-of-capital", "bank-2", "2023-03-17", "2023-04-10", "2023-04-12", actions).levels()[-1] == "248.82"
    )


def test_the_eighth_day_without_prices_goes_to_the_committee(run):
    outcome = run("market-dark", "regional-banks", "2023-03-31", "2023-04-03")
    assert [each.day for each in outcome.notices("committee")] == [outcome.notices("no_prices")[7].day]
    assert "committee" in outcome.alerts


def test_a_days_issues_are_each_per_share_held_before(run):
    assert run("same-day-share-actions", "index.yaml", "2024-06-12", "2024-06-13").levels("GR") == ["100.0000"] * 2


def test_a_chain_of_spin_offs_does_not_depend_on_names(run):
    assert run("spin-off-chain-by-name", "def.yaml", "2024-01-02", "2024-01-03").levels() == ["100.00"] * 2
