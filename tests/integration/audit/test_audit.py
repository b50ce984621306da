"""`indexmill audit`: a sound history passes however it came about, and its export gives the same levels."""

import csv
from datetime import date
from pathlib import Path

import pytest

from indexmill.admin.launching import launch
from indexmill.audit.auditing import audit
from indexmill.audit.explaining import explain
from indexmill.store.log import read_log
from tests.integration.live.world import (
    LIVE,
    amended,
    backtested,
    basket,
    family,
    hedged,
    march,
    market,
    price_rows,
)

pytestmark = pytest.mark.moto_only
FEBRUARY_6 = date(2024, 2, 6)
OLD_DIVIDEND = "id,security,type,ex_date,amount\nD0,AAA,dividend,2024-02-06,3\n"


def rows(name):
    with Path(name).open(newline="") as file:
        return list(csv.DictReader(file))


def levels_in(name):
    return [(date.fromisoformat(row["date"]), row["index"], row["level"]) for row in rows(name)]


def backtest_of_export(type_in, name):
    """Types the command that the audit gives."""
    said = type_in(f"audit {name} --export out")
    type_in(said.splitlines()[-1].partition(": indexmill ")[2])
    return said, levels_in("out/backtest/levels.csv")


def test_the_export_holds_every_revision_and_backtests_to_the_published_levels(told, type_in):
    said, again = backtest_of_export(type_in, "HEDGE")

    assert "trio: no difference in 30 levels from 2024-02-27 to 2024-03-11 (15 back-tested before 2024-03-05" in said
    assert "hedge: no difference in 10 levels" in said
    assert again == levels_in("out/levels.csv") == [each for each in told.levels() if each[1] != "SPREAD"]
    revisions = rows("out/revisions.csv")
    assert {(row["date"] < "2024-03-05", row["backtested"]) for row in revisions} == {(True, "true"), (False, "false")}
    old, new = (row for row in revisions if (row["date"], row["index"]) == ("2024-03-06", "HEDGE"))
    assert (old["standing"], new["standing"], new["previous"]) == ("false", "true", old["level"])
    assert "prices_fixed.csv" in new["cause"]
    assert [(row["why"], row["from_file"]) for row in rows("out/decisions.csv")] == [("A bad print", "decisions.csv")]
    assert "false" in {row["in_force"] for row in rows("out/log.csv")}
    assert rows("out/differences.csv") == []
    assert "not an empty folder" in type_in("audit trio --export out", 2)


def test_a_refused_restatement_and_one_that_waits_stay_out_of_the_export(live, type_in):
    frames = market()
    live.launch(hedged(), LIVE, frames)
    live.day(LIVE, frames)
    live.send("actions.csv", OLD_DIVIDEND)
    live.decide("refuse", FEBRUARY_6, index="trio")
    # The first is corrected, from inside the slice that holds the refused dividend. The second waits for approval.
    price, rate = price_rows((march(1), "AAA", 105)), "date,base,quote,spot,forward_1m\n2024-02-13,USD,CAD,1.33,1.329\n"
    live.send("prices.csv", price)
    live.send("fx.csv", rate)

    said, again = backtest_of_export(type_in, "hedge")
    assert again == live.levels() == backtested(hedged(), amended(frames, prices=price), LIVE)
    assert "from 2024-02-06 was refused" in said and "from 2024-02-13 waits for approval" in said
    assert [(row["id"], row["from_line"]) for row in rows("out/withheld-actions.csv")] == [("D0", "2")]
    assert [row["spot"] for row in rows("out/withheld-fx.csv")] == ["1.33"]
    found = explain(live.store, "TRIOG", FEBRUARY_6)
    assert (found.inputs, found.levels[0].adjustments, found.withheld_from) == ((), (), FEBRUARY_6)


def test_a_kept_review_and_an_amendment_are_rebuilt_and_exported(live, type_in):
    frames = market()
    live.launch(family(), march(13), frames)
    amendment = {"effective": march(13), "changes": {"rounding": {"level": 4}}}
    launch(live.store, family(basket(amendments=[amendment])))
    live.day(march(13), frames)
    live.send("securities.csv", "date,security,currency,exchange,shares,free_float\n2024-03-08,DDD,USD,XNYS,9e6,1\n")

    said, again = backtest_of_export(type_in, "trio")
    assert again == live.levels()
    assert [len(level.partition(".")[2]) for _, _, level in again[-4:]] == [2, 2, 4, 4]
    assert "The members chosen on 2024-03-08 stand" in said
    assert [row["security"] for row in rows("out/decisions.csv")] == ["AAA", "BBB", "CCC"]
    assert len(list(Path("out/definitions/versions").iterdir())) == 2
    (review,) = explain(live.store, "trio", march(13), "DDD").membership.reviews
    assert (review.scores["rank"], "implemented stand" in review.reason) == (1, True)


def test_older_prices_do_not_move_the_start_of_an_export(live, type_in):
    live.launch(family(basket(start=None)), date(2024, 1, 10), market())
    live.send("prices.csv", price_rows(*(("2023-12-29", name, 70) for name in ("AAA", "BBB", "CCC"))))

    again = backtest_of_export(type_in, "trio")[1]
    assert (again[0], again) == ((date(2024, 1, 2), "TRIOG", "1000.00"), live.levels())


@pytest.mark.extra
def test_an_export_that_cannot_give_the_levels_says_so(live, type_in):
    """The level of its day has not used the refused close, but the next review has weighed by it."""
    frames = market()
    calm = basket(
        start=date(2024, 2, 13),
        measures={"swing": {"type": "volatility", "days": 10}},
        weighting={"method": "inverse", "measure": "swing"},
        operations={"correction_window": 0},
    )
    live.launch(family(calm), march(8), frames)
    live.send("prices.csv", price_rows((march(4), "AAA", 115)))
    live.decide("refuse", march(4), index="trio")
    live.days(march(8), march(13), frames)

    said = type_in("audit trio --export out", 1)
    assert "trio: no difference" in said
    assert "A backtest on the export does not give the published history: TRIOG on 2024-03-13" in said


@pytest.mark.extra
def test_a_restatement_passes_at_every_stage_and_so_do_withdrawn_levels(live, monkeypatch, type_in):
    live.launch(family(), LIVE, market())
    live.limit(work_seconds=0, slice_days=25)
    live.send("prices.csv", price_rows(("2024-01-03", "EEE", 21), ("2024-02-13", "AAA", 105)))
    assert "restore" in [entry.work for entry in read_log(live.store.table, "trio")]
    deliver, halfway = live.deliver, []

    def audited(message):
        deliver(message)
        if (head := live.head("trio")).restating and head.day < head.published:
            halfway.append((audit(live.store, "trio")[0].differences, explain(live.store, "TRIOP", march(4)).day))

    monkeypatch.setattr(live, "deliver", audited)
    live.decide("approve", "2024-02-13", index="trio")
    assert halfway and all(each == ([], march(4)) for each in halfway)

    monkeypatch.setattr(live, "deliver", deliver)
    live.decide("terminate", march(1), index="trio")
    assert "no difference in 84 levels from 2024-01-02 to 2024-03-01" in type_in("audit trio")
    assert "it was withdrawn after a decision of the committee" in type_in("explain trio 2024-03-04", 2)
