"""A termination is announced when it is decided, and ends only what it names."""

import json

import pytest

from indexmill.admin.status import read_status
from indexmill.admin.summary import status_text
from indexmill.admin.termination_warnings import termination_warnings
from indexmill.audit.auditing import audit
from indexmill.audit.explaining import explain
from indexmill.engine.calculator import Calculator
from indexmill.errors import CalculationError
from indexmill.live.intraday.session import open_session
from indexmill.live.publication.factsheets import write_factsheet
from indexmill.market.source import FrameSource
from indexmill.market.tables import conform
from indexmill.market.view import Market
from indexmill.report import tables
from indexmill.research.backtest import backtest
from indexmill.store.pages import FACTSHEETS
from indexmill.store.partitions import put_frame, read_frame
from tests.integration.api_client import get
from tests.integration.live.test_plans import newest, standing
from tests.integration.live.world import LIVE, amended, backtested, basket, decision_rows, family, hedged, march, market

pytestmark = pytest.mark.moto_only


def ending(index, day):
    return market(decisions=decision_rows({"type": "terminate", "date": day, "index": index}))


def without_gross_after(last, end):
    return [each for each in backtested(family(), market(), end) if each[1] == "TRIOP" or each[0] <= last]


def test_a_backtest_ends_one_variant_and_leaves_its_sibling_as_it_was():
    frames = ending("triog", march(6))
    assert backtested(family(), frames, march(14)) == without_gross_after(march(6), march(14))
    run = backtest(family(), FrameSource(frames), march(14))
    ledger = run.ledgers["trio"]
    assert {each.symbol for each in (*ledger.journal, *ledger.compositions) if each.day > march(6)} == {"TRIOP"}
    assert list(tables.selections([(basket(), ledger)])["index"][-7:]) == ["TRIOG", *["TRIOP"] * 6]
    assert [each.symbol for each in run.calculators["trio"].indicative(run.states["trio"], {}, {}, {})] == ["TRIOP"]


@pytest.mark.parametrize("decided", [march(5), march(13)], ids=["ahead", "afterwards"])
def test_ending_one_variant_leaves_its_sibling_running(live, vendor, monkeypatch, decided):
    monkeypatch.setenv("INDEXMILL_DAILY_FILES", "true")
    frames = market()
    live.launch(family(), LIVE, frames)
    live.days(LIVE, decided, frames)
    live.decide("terminate", march(7), index="TRIOG")
    live.days(march(decided.day + 1), march(14), frames)

    expected = without_gross_after(march(7), march(14))
    assert live.levels() == vendor.levels() == expected
    assert (standing(vendor, "TRIOG"), len(standing(vendor)), newest(vendor, "termination")) == ([], 1, [])
    gross, price = get(live.aws, "/v1/indices/TRIOG"), get(live.aws, "/v1/indices/TRIOP")
    assert (march(7), "TRIOG", gross["level"]) in expected
    assert (gross["terminated"], gross["date"], gross["last_day"]) == (True, "2024-03-07", "2024-03-07")
    assert (price["terminated"], price["date"], price["last_day"]) == (False, "2024-03-14", None)
    assert get(live.aws, "/v1/indices/TRIOG/composition")["date"] == "2024-03-07"
    get(live.aws, "/v1/indices/TRIOG/composition/2024-03-14?kind=opening", 404)
    get(live.aws, "/v1/indices/TRIOG/composition/2024-03-13", 404)
    assert "TRIOG ended on 2024-03-07." in status_text(read_status(live.store))
    assert [each.differences for each in audit(live.store, "trio")] == [[]]
    explain(live.store, "trio", march(13))
    write_factsheet(live.store, live.head("trio"), "")
    page = live.store.objects.find(f"{FACTSHEETS}trio.html").decode()
    assert "Members <small>TRIOP" in page and "ended on 2024-03-07" in page


def test_a_level_that_is_repeated_for_want_of_an_open_leaves_out_an_ended_variant(live):
    live.launch(family(), LIVE, market())
    live.decide("terminate", LIVE, index="TRIOG")
    live.disabled.add("corporate_actions")
    live.day(LIVE, market())
    session = open_session(live.store, live.head("trio"), march(6))
    assert [each.symbol for each in session.levels(None, {}, {})] == ["TRIOP"]


@pytest.mark.parametrize(("index", "symbol"), [("trio", "TRIOP"), ("hedge", "HEDGE")])
def test_a_termination_its_withdrawal_and_its_new_date_are_announced_at_once(live, vendor, index, symbol):
    def said():
        return [(each["revision"], each["date"], each["flags"]) for each in newest(vendor, "termination", symbol)]

    live.launch(hedged(), LIVE, market())
    live.decide("terminate", march(21), index=index, announcement="Please move to the successor.")
    assert said() == [(1, "2024-03-21", [])]
    assert newest(vendor, "termination", symbol)[0]["text"].endswith("2024-03-21. Please move to the successor.")
    live.decide("terminate", march(21), index=index, status="cancelled")
    assert said() == [(2, "2024-03-21", ["cancelled"])]
    live.decide("terminate", march(24), index=index)
    assert said() == [(3, "2024-03-22", [])]  # The 24th is a Sunday.


def test_vendors_never_get_who_decided_or_why(live, vendor, monkeypatch):
    monkeypatch.setenv("INDEXMILL_DAILY_FILES", "true")
    frames, internal = market(), {"who": "Confidential Person", "why": "Confidential reason"}
    live.launch(hedged(), LIVE, frames)
    live.decide("disruption", march(6), to=march(6), **internal)
    live.decide("remove", march(7), security="BBB", **internal)
    live.decide("move_adjustment", march(12), index="trio", to=march(13), **internal)
    live.decide("terminate", march(8), index="trio", **internal)
    live.days(LIVE, march(8), frames)
    live.decide("price", march(7), security="AAA", price=99, **internal)
    write_factsheet(live.store, live.head("trio"), "")

    assert {"disruption", "termination", "correction"} <= {each["subject"] for each in vendor.messages("announcement")}
    listed = live.store.objects.client.list_objects_v2(Bucket=live.aws.bucket, Prefix="published/")["Contents"]
    files = [live.store.objects.find(each["Key"]).decode() for each in listed]
    page = live.store.objects.find(f"{FACTSHEETS}trio.html").decode()
    assert files and not [text for text in (json.dumps(vendor.messages()), page, *files) if "Confidential" in text]


def test_it_warns_of_the_indices_that_are_built_on_what_ends(live):
    live.launch(hedged(), LIVE, market())
    assert termination_warnings(live.store, "TRIOP", march(8)) == []
    first, second = termination_warnings(live.store, "TRIOG", march(8))
    assert first.startswith("cad is built on TRIOG") and second.startswith("hedge is built on CAD")
    live.decide("terminate", march(8), index="hedge")
    assert termination_warnings(live.store, "trio", march(8)) == [first]


def test_a_termination_that_was_stored_before_variants_could_end_alone_ends_them_all(live):
    frames = ending("TRIOG", march(6))
    released = frames["decisions"].drop(columns=["variants", "announcement"])
    key = put_frame(live.store.objects, "decisions/all", released)
    stored = conform("decisions", read_frame(live.store.objects, [key]))
    assert Calculator(basket(), Market(FrameSource(frames | {"decisions": stored}))).endings.all_end == march(6)


def test_a_net_variant_needs_tax_rates_only_until_it_has_ended():
    both = family(basket(indices=[{"symbol": "TRIOP"}, {"symbol": "TRION", "returns": "net"}]))
    dividend = "security,type,ex_date,amount\nAAA,dividend,2024-03-07,1\n"
    levels = backtested(both, amended(ending("trion", march(6)), actions=dividend), march(8))
    assert [each for each in levels if each[1] == "TRIOP"] == backtested(
        family(basket(indices=[{"symbol": "TRIOP"}])), market(actions=dividend), march(8)
    )
    with pytest.raises(CalculationError, match="needs the withholding tax"):
        backtested(both, amended(ending("trion", march(7)), actions=dividend), march(8))
