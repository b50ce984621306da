"""A stack's bucket and table as files, one folder for each stored format. Every later release must open them all.

When the format changes, add its folder with `python -m tests.integration.records.states`, and keep the others.
"""

import io
import json
import lzma
import sys
import tarfile
from contextlib import redirect_stdout

import pytest

import tests.conftest  # noqa: F401  It puts any real AWS account out of reach.
from indexmill.report.backtest_files import write_levels
from indexmill.report.spreadsheet import write_csv
from indexmill.store.definitions import read_definition
from indexmill.store.formats import FORMAT
from indexmill.store.registry import read_registry
from indexmill.store.stack import disconnect
from tests.integration.audit import story
from tests.integration.harness import Live
from tests.integration.memory import Memory
from tests.template import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
NEWEST = FIXTURES / f"state-{FORMAT}"


def write(folder):
    """`market` is all the data as it finally stands, with the days that the stack has yet to get."""
    with pytest.MonkeyPatch.context() as monkeypatch, redirect_stdout(io.StringIO()):
        memory = Memory(monkeypatch)
        live = Live(memory)
        story.tell(live, monkeypatch)
        levels = live.levels()
    disconnect()

    (folder / "market").mkdir(parents=True)
    for table, frame in story.corrected().items():
        filled = frame.dropna(axis="columns", how="all")
        write_csv(folder / "market" / f"{table}.csv", {name: filled[name] for name in filled if name[0] != "_"})
    write_levels(folder / "levels.csv", levels)
    items = (item for _, items in sorted(memory.items.items()) for _, item in sorted(items.items()))
    (folder / "table.jsonl.xz").write_bytes(lzma.compress("".join(f"{json.dumps(item)}\n" for item in items).encode()))
    with tarfile.open(folder / "bucket.tar.xz", "w:xz") as archive:
        for key, versions in sorted(memory.versions.items()):
            if versions and not key.startswith(("signals/", "vendor/")):
                entry = tarfile.TarInfo(key)
                entry.size = len(content := versions[0][1])
                archive.addfile(entry, io.BytesIO(content))


def restore(folder, live):
    """Into an empty stack."""
    store = live.store
    with tarfile.open(folder / "bucket.tar.xz") as archive:
        for entry in archive:
            store.objects.put(entry.name, archive.extractfile(entry).read())
    for line in lzma.decompress((folder / "table.jsonl.xz").read_bytes()).splitlines():
        store.table.client.put_item(TableName=store.table.name, Item=json.loads(line))
    if isinstance(live.aws, Memory):
        live.aws.a_second_passes()
    heads = [live.head(each.id) for each in read_registry(store.table)]
    live.definitions = [read_definition(store, head.id, head.definition_version) for head in heads]


if __name__ == "__main__":
    if NEWEST.exists():
        sys.exit(f"{NEWEST} exists. A released format's fixture is never written again: raise FORMAT first.")
    write(NEWEST)
    print(f"Wrote {NEWEST}")
