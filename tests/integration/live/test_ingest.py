"""Files into data versions."""

import gzip
import io
import json
import zipfile
from datetime import date

import pandas as pd
import pytest

from indexmill.admin.missing_data import launch_warnings
from indexmill.admin.uploading import upload
from indexmill.feeds.files.options import ReadOptions
from indexmill.live.ingest import merging, sizing
from indexmill.store.catalogue import newest_version
from indexmill.store.inbox import put_file, read_receipt, waiting_names
from indexmill.store.partitions import open_source
from indexmill.store.settings import WorkLimits
from tests.integration.harness import Live, utc
from tests.integration.live.world import LIVE, basket, decision_rows, family, market, price_rows

pytestmark = pytest.mark.moto_only


def stored(live, table, *columns, version=None):
    frame = open_source(live.store, version or newest_version(live.store.table).number).rows(table).frame
    return sorted(
        tuple(str(value).removesuffix(" 00:00:00") for value in row) for row in frame[list(columns)].to_numpy()
    )


def test_each_upload_is_a_version_and_the_old_ones_stay(live):
    first = live.send("prices.csv", price_rows(("2024-01-31", "NA", 10), ("2024-02-01", "0005", 20)))
    live.send("prices.csv", price_rows(("2024-01-31", "NA", 11)))

    columns = "date", "security", "close", "_line"
    assert stored(live, "prices", *columns, version=1) == [
        ("2024-01-31", "NA", "10.0", "2"),
        ("2024-02-01", "0005", "20.0", "3"),
    ]
    assert stored(live, "prices", "security", "close") == [("0005", "20.0"), ("NA", "11.0")]
    receipt = read_receipt(live.store.table, first.id)
    assert (receipt.outcome, receipt.version, receipt.rows, receipt.changed) == ("accepted", 1, 2, 2)
    assert b"NA,10" in live.store.objects.get(receipt.stored)
    assert waiting_names(live.store.objects) == []


def test_an_event_that_arrives_twice_has_one_result(live):
    upload(live.store, "prices.csv", price_rows(("2024-01-02", "A", 10)).encode())
    live.queue.append(live.queue[0])
    live.settle()

    assert newest_version(live.store.table).number == 1


@pytest.mark.parametrize("name", ["prices.csv", "prices-corrected.csv"])
def test_the_later_upload_wins_if_it_is_handled_first(live, name):
    upload(live.store, "prices.csv", price_rows(("2024-01-02", "A", 10), ("2024-01-02", "B", 5)).encode())
    upload(live.store, name, price_rows(("2024-01-02", "A", 11)).encode())
    live.queue.reverse()
    live.settle()

    assert stored(live, "prices", "security", "close") == [("A", "11.0"), ("B", "5.0")]


def test_files_put_straight_into_the_bucket_go_by_the_time_of_upload(memory):
    live = Live(memory)
    for name, close in (("c", 10), ("b", 11), ("a", 10)):
        put_file(live.store.objects, f"prices/{name}.csv", price_rows(("2024-01-02", "A", close)).encode())
        memory.a_second_passes()
    # The third repeats the first, and must still outrank the second, which is handled last.
    live.queue.append(live.queue[1])
    del live.queue[1]
    live.settle()

    assert stored(live, "prices", "close", "_file") == [("10.0", "prices/a.csv")]


def test_an_action_whose_id_moves_to_another_year_is_there_once(live):
    header = "id,security,type,ex_date,amount\n"
    live.send("actions.csv", f"{header}D1,A,dividend,2023-12-29,1\n")
    live.send("actions.csv", f"{header}D1,A,dividend,2024-01-03,1\n")

    assert stored(live, "actions", "id", "ex_date") == [("D1", "2024-01-03")]
    manifest = open_source(live.store, 2).manifest
    assert [touch.day for touch in manifest.touches] == [date(2023, 12, 29)]
    assert manifest.tables["actions"].first == date(2024, 1, 3)


def test_an_unreadable_file_is_set_aside_whole_with_its_reasons(live):
    sent = live.send("prices/broken.csv", "<html>Too many requests</html>")

    receipt = read_receipt(live.store.table, sent.id)
    assert (receipt.outcome, receipt.version) == ("rejected", None)
    assert live.store.objects.get(receipt.stored) == b"<html>Too many requests</html>"
    assert b"prices/broken.csv: it is a web page" in live.store.objects.get(f"set-aside/{sent.id}/reasons.txt")
    assert [alert.kind for alert in live.alerts("inbox")] == ["file_rejected"]
    assert waiting_names(live.store.objects) == []


def test_an_impossible_value_sets_aside_only_that_securitys_rows(live):
    sent = live.send("prices.csv", price_rows(("2024-01-02", "A", 10), ("2024-01-03", "A", -1), ("2024-01-02", "B", 5)))

    assert stored(live, "prices", "security") == [("B",)]
    receipt = read_receipt(live.store.table, sent.id)
    assert receipt.outcome == "partly"
    assert "prices.csv, line 3, column close" in receipt.problems[0]
    assert [alert.kind for alert in live.alerts("inbox")] == ["rows_set_aside"]


def test_a_fault_in_the_reader_does_not_leave_the_file_in_the_way(live, monkeypatch):
    monkeypatch.setattr("indexmill.live.ingest.intake.read_alone", lambda *_, **__: 1 / 0)
    sent = live.send("prices.csv", "anything")

    assert "ZeroDivisionError" in read_receipt(live.store.table, sent.id).problems[0]
    assert waiting_names(live.store.objects) == []


def test_options_come_with_the_file_or_from_the_inbox(live):
    text = b"date,security,close\n02/03/2024,A,10\n"
    put_file(live.store.objects, "options.yaml", b"dates: day-first\n")
    put_file(live.store.objects, "prices/european.csv", text)
    upload(live.store, "prices/american.csv", text, ReadOptions(dates="month-first"))
    live.settle()

    assert stored(live, "prices", "date", "_file") == [
        ("2024-02-03", "prices/american.csv"),
        ("2024-03-02", "prices/european.csv"),
    ]
    assert waiting_names(live.store.objects) == []


def test_securities_that_came_with_a_file_are_read_before_it(live):
    upload(live.store, "securities.csv", b"date,security\n2024-01-01,JPM\n")
    upload(live.store, "prices.csv", price_rows(("2024-01-02", "jpm", 10)).encode())
    live.queue.reverse()
    live.settle()

    assert stored(live, "prices", "security") == [("JPM",)]


def test_a_big_history_goes_up_in_pieces_that_remember_their_lines(live):
    rows = [(f"2024-{month:02}-05", security, month) for month in range(1, 8) for security in "AB"]
    sent = upload(live.store, "prices.csv", price_rows(*rows).encode(), max_rows=4)
    live.queue.reverse()
    live.settle()

    assert len(sent) == 4
    expected = [(day, security, "prices.csv", str(line)) for line, (day, security, _) in enumerate(rows, 2)]
    assert stored(live, "prices", "date", "security", "_file", "_line") == expected


def test_every_page_of_a_listing_is_read_and_unprocessed_keys_are_asked_again(memory):
    live = Live(memory)
    memory.page = 1
    live.launch(family(), LIVE, market())
    for day in range(1, 4):
        put_file(live.store.objects, f"rates/{day}.csv", f"date,name,percent\n2024-03-0{day},X,3\n".encode())
    live.queue.clear()
    live.tick(utc("2024-03-05 12:00"), sweep=True)

    assert len(stored(live, "rates", "date")) == 3
    assert live.head("trio").opened == LIVE


def test_the_failed_entries_of_a_batch_are_sent_again(live):
    live.launch(family(), LIVE, market())
    call, refused = live.call, []

    def partly(operation, params, send):
        if operation == "SendMessageBatch" and not refused:
            refused.extend(params["Entries"])
            return {"Failed": [{"Id": entry["Id"], "Code": "InternalError"} for entry in refused]}
        return call(operation, params, send)

    live.call = partly
    live.tick(utc("2024-03-06 03:00"))

    assert json.loads(refused[0]["MessageBody"])["subject"] == "trio"
    assert live.head("trio").published == LIVE


def test_rows_that_will_do_nothing_are_stored_with_a_warning(live):
    live.launch(family(), LIVE, market(actions="security,type,ex_date,amount\nAAA,dividend,2024-02-06,1\n"))
    live.disabled.add("dispatch")

    def warnings(name, text):
        receipt = read_receipt(live.store.table, live.send(name, text).id)
        assert receipt.outcome == "accepted"
        return " ".join(receipt.warnings)

    def decided(**row):
        return warnings("decisions.csv", decision_rows({"date": "2024-03-06"} | row))

    assert warnings("prices.csv", price_rows((LIVE, "AAA", 100))) == ""
    assert "does not list AAB," in warnings("prices.csv", price_rows((LIVE, "AAA", 100), (LIVE, "AAB", 100)))
    assert decided(type="remove", security="AAA", index="TRIOG") == ""
    assert decided(type="approve", security="USD/CAD", value="1.35") == ""
    assert "no index trios has been launched" in decided(type="remove", security="BBB", index="trios")
    assert decided(type="remove", security="CCCC").endswith("CCCC, which the data does not have. Did you mean CCC?")
    assert "nearest is on 2024-02-06" in decided(type="treatment", security="AAA", action="dividend", amount=2)
    assert "none is withdrawn" in decided(type="remove", security="AAA", status="cancelled")
    assert decided(type="remove", security="AAA", index="TRIOG", status="cancelled") == ""


def test_a_launch_is_warned_of_a_column_that_its_review_would_quietly_do_without(live):
    traded = {"measures": {"traded": {"type": "value_traded", "days": 1}}, "selection": {"rank_by": "traded", "top": 3}}
    liquid, frames = family(basket(start=date(2024, 2, 1), **traded)), market()
    live.upload("securities", frames["securities"])
    live.upload("prices", frames["prices"].assign(volume=float("nan")))
    live.settle()
    assert "prices: trio needs the column volume" in " ".join(map(str, launch_warnings(live.store, liquid)))

    live.upload("prices", frames["prices"])
    live.settle()
    assert [each for each in launch_warnings(live.store, liquid) if each.file == "prices"] == []


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("prices.csv", content)
    return packed.getvalue()


WIDE = pd.DataFrame(10.0, pd.bdate_range("2024-01-02", periods=5, name="date"), [f"S{n}" for n in range(20)])
LONG = WIDE.melt(ignore_index=False, var_name="security", value_name="close").reset_index()
CSV = LONG.to_csv(index=False).encode()
HUNDRED_CLOSES = {
    "csv": CSV,
    "gzip": gzip.compress(CSV),
    "zip": zipped(gzip.compress(CSV)),
    "parquet": LONG.to_parquet(),
    "wide": WIDE.to_csv().encode(),
    "wide parquet": WIDE.to_parquet(),
}


@pytest.mark.parametrize("form", HUNDRED_CLOSES)
def test_a_file_with_too_many_rows_is_set_aside_unread_and_upload_gets_it_in(live, form):
    # The header and the dates of a wide file count too.
    assert sizing.excess("prices.csv", HUNDRED_CLOSES[form], WorkLimits(most_rows=130)) is None
    live.limit(most_rows=99)
    dropped = put_file(live.store.objects, "prices.csv", HUNDRED_CLOSES[form])
    live.settle()
    receipt = read_receipt(live.store.table, dropped)
    assert (receipt.outcome, waiting_names(live.store.objects)) == ("rejected", [])
    assert "more than the 99 rows that one run of ingest takes. Send it with `indexmill upload`" in receipt.problems[0]

    upload(live.store, "prices.csv", HUNDRED_CLOSES[form], max_rows=60)
    live.settle()
    assert len(stored(live, "prices", "close")) == 100


def test_a_packed_file_counts_at_its_unpacked_size_and_a_damaged_one_is_left_to_the_reader():
    limits = WorkLimits(largest_file=len(CSV))
    assert sizing.excess("prices.csv.gz", gzip.compress(CSV), limits) is None
    for packed in (gzip.compress(CSV + b"\n"), zipped(CSV + b"\n")):
        assert "MiB" in sizing.excess("prices.csv.gz", packed, limits)
        assert sizing.excess("prices.csv.gz", packed[:40], limits) is None


def test_one_securitys_history_is_merged_with_a_month_of_the_others_at_a_time(live, monkeypatch):
    days = [date(2024, month, 5) for month in (1, 2, 3)]
    live.send("prices.csv", price_rows(*((day, name, 10) for day in days for name in ("AAA", "BBB"))))
    read, sizes = merging.read_frame, []

    def measured(*arguments):
        frame = read(*arguments)
        sizes.append(len(frame))
        return frame

    monkeypatch.setattr(merging, "read_frame", measured)
    live.send("prices.csv", price_rows((days[0], "AAA", 11), (days[1], "AAA", 10), (days[2], "AAA", 12)))

    assert set(sizes) == {2}
    assert [close for _, _, close in stored(live, "prices", "security", "date", "close")] == [
        *("11.0", "10.0", "12.0"),
        *["10.0"] * 3,
    ]
