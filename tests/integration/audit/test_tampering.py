"""An audit catches what has been changed in the table or the bucket since it was stored."""

import gzip
import json
from datetime import date
from pathlib import Path

import pytest

from indexmill.audit.auditing import audit
from indexmill.store.catalogue import read_manifest
from indexmill.store.heads import head_write
from indexmill.store.log import entry_write, put_record, read_log, read_record
from indexmill.store.partitions import put_frame, read_frame
from indexmill.store.table import Delete, Put
from tests.integration.live.world import LIVE, family, march, market

pytestmark = pytest.mark.moto_only


@pytest.fixture
def short(live):
    """A launch, the first live day's open and close, and the next open."""
    frames = market()
    live.launch(family(), LIVE, frames)
    live.day(LIVE, frames)
    return live


def findings(live):
    return [str(each) for each in audit(live.store, "trio")[0].differences]


def change_level(live, definition, day, symbol, /, **changes):
    """Its first revision. Gives the write that undoes this."""
    table = live.store.table
    for item in table.query(f"LEVELS#{definition}"):
        body = json.loads(item["body"])
        for level in body["levels"]:
            if (level["day"], level["symbol"], level["revision"]) == (str(day), symbol, 1):
                level |= changes
                table.write(Put(item | {"body": json.dumps(body)}))
                return Put(item)
    raise AssertionError("There is no such level")


def test_a_changed_level_fails_the_audit_of_all_that_is_built_on_it(told, type_in):
    right = next(level for *key, level in told.levels() if key == [march(1), "TRIOG"])
    change_level(told, "trio", march(1), "TRIOG", level="1014.00")
    change_level(told, "trio", march(6), "TRION", level="1.00")  # A correction has since replaced this one.

    said = type_in("audit spread", 1)
    assert f"TRIOG on 2024-03-01 is published as 1014.00, and rebuilds as {right}" in said
    assert "TRION on 2024-03-06 is published as 1.00" in said
    assert "SPREAD on 2024-03-01 is published as" in said
    assert "Run `indexmill audit trio`" in type_in("explain TRIOG 2024-03-01", 1)


def test_changes_in_the_table(short):
    table, log = short.store.table, list(read_log(short.store.table, "trio"))
    assert findings(short) == []

    for changes, finding in (
        ({"backtested": False}, "is marked as live, but the index went live on 2024-03-05"),
        ({"flags": ["carried_price"]}, "has the right level, but its flags"),
        ({"revision": 2}, "is marked as revision 2"),
        ({"day": "2024-02-03"}, "TRIOP on 2024-02-03 is published as"),
        ({"seq": 99}, "is published by log entry 99, which does not exist"),
    ):
        undo = change_level(short, "trio", date(2024, 2, 6), "TRIOP", **changes)
        assert finding in "\n".join(findings(short))
        table.write(undo)

    month = next(table.query("LEVELS#trio"))
    table.write(Delete(month["pk"], month["sk"]))
    assert "TRIOP on 2024-01-02 rebuilds as 1000.00, and nothing is published" in findings(short)[0]
    table.write(Put(month))

    table.write(Delete("LOG#trio", f"{log[1].seq:010d}"))
    assert "log entry 2 is missing" in findings(short)
    table.write(entry_write(log[1]))

    table.write(head_write(table, short.head("trio").but(latest={"TRIOP": "1.00", "TRIOG": "1.00"}))[1])
    (found,) = findings(short)
    assert found.startswith("its head gives")


def test_changes_in_the_bucket(short, type_in):
    store, objects = short.store, short.store.objects
    close = next(entry for entry in read_log(store.table, "trio") if entry.work == "close")
    original = objects.get(close.record)
    record = json.loads(gzip.decompress(original))
    record["state"]["holdings"]["shares"][0][1] *= 1.0001
    forged = gzip.compress(json.dumps(record).encode())
    wrong_shares = f"log entry {close.seq}: its record's state.holdings.shares[0][1] is stored as"

    objects.put(close.record, forged)
    seal, state = findings(short)
    assert seal == f"{close.record} has been changed since it was stored" and state.startswith(wrong_shares)

    objects.put(close.record, b"rubbish")
    assert "its record cannot be read" in findings(short)[1]
    assert "has been changed since it was stored" in type_in("explain trio 2024-03-05", 1)
    objects.put(close.record, original)

    # With the name and the log changed to match, only the calculation tells.
    renamed = close.but(record=objects.put_immutable("records/calculation/trio/", forged, ".json.gz"))
    store.table.write(Put(entry_write(renamed).item))
    (state,) = findings(short)
    assert state.startswith(wrong_shares)
    store.table.write(Put(entry_write(close.but(record="records/none")).item))
    assert findings(short) == [
        f"log entry {close.seq}: its record cannot be read: records/none is missing from the bucket"
    ]
    store.table.write(Put(entry_write(close).item))

    launch = next(read_log(store.table, "trio"))
    keeping = read_record(store, launch.record).but(implemented={date(2024, 2, 9): ("AAA", "BBB", "CCC")})
    store.table.write(Put(entry_write(launch.but(record=put_record(store, "calculation", "trio", 1, keeping))).item))
    assert findings(short) == ["log entry 1: it keeps members that no review of 2024-02-09 had chosen"]

    key = read_manifest(objects, close.data).tables["prices"].newest["2024-03"].key
    prices = read_frame(objects, [key])
    objects.put(key, objects.get(put_frame(objects, "other", prices.assign(close=prices["close"] + 1))))
    found = findings(short)
    assert found[0] == f"{key} has been changed since it was stored"
    assert any("TRIOP on 2024-03-05 is published as" in each for each in found)

    objects.put(key, b"rubbish")
    assert "it cannot be rebuilt" in type_in("audit trio --export evidence", 1)
    assert key in Path("evidence/differences.csv").read_text()
