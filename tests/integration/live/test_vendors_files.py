"""A vendor's file means the same in a data folder, in the inbox and to `import`. The data is invented."""

from datetime import date

import pytest

from indexmill.admin.uploading import upload, upload_paths
from indexmill.admin.withdrawing import withdraw
from indexmill.audit.explaining import explain
from indexmill.feeds.local.folder import read_folder
from indexmill.research.importing import import_files
from indexmill.store.inbox import INBOX, read_receipt, received_names
from tests.integration.live.test_ingest import stored
from tests.integration.live.test_later_uploads import both_ways, folder, plain
from tests.integration.live.world import price_rows
from tests.unit.feeds.examples import zipped

pytestmark = pytest.mark.moto_only
# 100, then 102, then a 2-for-1 split to 52.
TRADED = """timestamp,open,high,low,close,adjusted_close,volume,dividend_amount,split_coefficient
2024-01-02,1,1,1,100,50,10,0,1
2024-01-03,1,1,1,102,51,,0,1
2024-01-04,1,1,1,52,52,10,0,2
"""
ADJUSTED = """Date,Open,High,Low,Close,Adj Close,Volume
2024-01-02,1,1,1,50,50,20
2024-01-03,1,1,1,51,51,20
2024-01-04,1,1,1,52,52,10
"""
SPLITS = "Date,Stock Splits\n2024-01-04,2:1\n"
OWN_SPLIT = "security,type,ex_date,ratio\nALDR,split,2024-01-04,2\n"
END = date(2024, 1, 4)


@pytest.mark.parametrize(
    "files",
    [{"ALDR": TRADED}, {"ALDR": ADJUSTED, "ALDR_splits": SPLITS}, {"ALDR": ADJUSTED, "actions": OWN_SPLIT}],
    ids=["as traded", "with the vendor's splits", "with our own"],
)
def test_a_folder_of_downloads_is_the_same_backtested_uploaded_and_imported(live, tmp_path, files):
    (tmp_path / "raw").mkdir()
    raw = folder(tmp_path / "raw", **files)
    import_files(sorted(raw.iterdir()), tmp_path / "imported")
    folder(raw, notes="who,what\nme,nothing\n")
    assert both_ways(live, raw, plain(), END) == [100, 102, 104]
    for path in (raw, tmp_path / "imported"):
        assert read_folder(path).frames["prices"]["close"].tolist() == [100, 102, 52]
    (member,) = explain(live.store, "X", END).levels[0].members
    assert (member.origin.file, member.origin.line) == ("ALDR.csv", 4)
    assert "notes.csv" not in received_names(live.store.objects).values()


def test_one_file_gives_two_tables_withdraws_nothing_and_can_be_withdrawn(live):
    live.send("prices.csv", "date,security,close,volume\n2024-01-03,ALDR,101,7\n")
    live.send("ALDR.csv", TRADED)
    assert stored(live, "prices", "close", "volume") == [("100.0", "10.0"), ("102.0", "7.0"), ("52.0", "10.0")]
    assert stored(live, "actions", "type", "ratio") == [("split", "2.0")]
    withdraw(live.store, "ALDR.csv", "me", "a test")
    live.settle()
    assert (stored(live, "prices", "close"), stored(live, "actions", "type")) == ([("101.0",)], [])


def test_adjusted_closes_are_set_aside(live):
    live.send("prices.csv", price_rows(("2024-01-02", "ALDR", 100)))
    receipt = read_receipt(live.store.table, live.send("ALDR.csv", ADJUSTED).id)
    assert (receipt.outcome, "would rewrite history" in receipt.problems[0]) == ("rejected", True)
    (sent,) = upload(live.store, "both.zip", zipped(**{"ALDR.csv": ADJUSTED, "BRCH.csv": TRADED}))
    live.settle()
    assert read_receipt(live.store.table, sent.id).outcome == "partly"
    assert [row for row in stored(live, "prices", "security", "close") if row[0] == "ALDR"] == [("ALDR", "100.0")]


def test_files_named_one_by_one_are_reconciled(live, tmp_path):
    upload_paths(live.store, sorted(folder(tmp_path, ALDR=ADJUSTED, ALDR_splits=SPLITS).iterdir()))
    live.settle()
    assert stored(live, "prices", "close") == [("100.0",), ("102.0",), ("52.0",)]


def test_a_vendors_identifier_is_spelt_as_securities_has_it(tmp_path):
    frames = read_folder(folder(tmp_path, ALDR=TRADED, securities="date,security\n2024-01-02,Aldr\n")).frames
    assert {*frames["prices"]["security"], *frames["actions"]["security"]} == {"Aldr"}


def test_an_index_history_named_as_levels_stays_levels(tmp_path):
    (tmp_path / "levels").mkdir()
    folder(tmp_path / "levels", SPX=ADJUSTED)
    assert read_folder(tmp_path).frames["levels"]["level"].tolist() == [50, 51, 52]


@pytest.mark.parametrize("name", ["../../state/prices.csv", "a/..\\prices.csv", "prices\r\n.csv", "a../prices.csv"])
def test_a_name_puts_no_parent_folder_or_line_end_into_a_key(live, name):
    sent = live.send(name, price_rows(("2024-01-02", "A", 1)))
    assert read_receipt(live.store.table, sent.id).outcome == "accepted"
    live.store.objects.put(INBOX + name, price_rows(("2024-01-02", "A", 2)).encode())
    live.settle()
    kept = list(received_names(live.store.objects).values())
    assert len(kept) == 2
    assert not any(mark in key for key in (sent.name, *kept) for mark in ("..", "\r", "\n"))
