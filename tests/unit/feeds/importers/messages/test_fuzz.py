"""Damaged messages are refused or read, and never crash a reader. INDEXMILL_FUZZ multiplies the number of cases."""

import os
import random
import re

import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.importers.importer import Content
from indexmill.feeds.importers.messages import MESSAGE_IMPORTERS
from indexmill.feeds.local.splitting import write_piece
from indexmill.feeds.quality.merge import stack
from indexmill.feeds.tables.message_actions import open_events, with_message_actions
from indexmill.feeds.tables.reader import read_file
from indexmill.market.tables import blank
from tests.unit.feeds.importers.messages.made import SAMPLES

CASES = 200 * int(os.environ.get("INDEXMILL_FUZZ", "1"))
PIECES = [
    b"",
    b"0",
    b"N",
    b",",
    b"/",
    b"\n",
    b"9" * 40,
    b"UKWN",
    b"-}",
    b"{1:",
    b"<",
    b"&",
    b"\xff",
    b"\0",
    b"\xd9\xa1",
]


def damaged(data, rng):
    parts = re.split(rb"([\n<>/,:])" if rng.random() < 0.7 else rb"(\n)", data)
    for _ in range(rng.randint(1, 3)):
        parts[rng.randrange(len(parts))] = rng.choice(rng.choice([PIECES, parts]))
    return b"".join(parts)


def with_other_values(data, rng):
    """Well-formed XML, which gets past the parser."""
    values = [*re.findall(rb">([^<>\s]+)<", data), *PIECES[:8]]
    return re.sub(rb">[^<>\s]+<", lambda old: old[0] if rng.random() < 0.9 else b">%s<" % rng.choice(values), data)


def rows_of(importer, data):
    content = Content(data, FileOptions())
    try:
        return (
            [each.frames["messages"] for each in importer.read("f", content)]
            if importer.recognises("f", content)
            else []
        )
    except InvalidInput:
        return []


@pytest.mark.parametrize(
    ("importer", "ending"), [*zip(MESSAGE_IMPORTERS, ("fin", "xml"), strict=True)], ids=("mt", "xml")
)
def test_whatever_is_read_of_a_damaged_message_is_a_valid_row(importer, ending):
    rng, originals = random.Random(564), [path.read_bytes() for path in sorted(SAMPLES.glob(f"*.{ending}"))]
    frames = []
    for case in range(CASES):
        change = with_other_values if ending == "xml" and case % 2 else damaged
        data = change(rng.choice(originals), rng)
        frames += [rows.assign(event_id=str(case)) for rows in rows_of(importer, data) if len(rows)]
    messages = stack("messages", frames).drop_duplicates("message")
    actions = with_message_actions(blank("actions"), messages)
    assert len(messages) > 20 and len(actions) and open_events(messages, actions, None)
    for table, rows in (("messages", messages), ("actions", actions)):
        assert read_file(f"{table}.parquet", write_piece(table, rows)).problems == ()


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("made-*")), ids=lambda path: path.name)
def test_a_message_that_is_cut_short_gives_no_row(path):
    data = path.read_bytes().rstrip()
    cuts = [data[:length] for length in range(len(data) - 1, 0, -len(data) // 12)]
    assert not any(len(rows) for cut in cuts for importer in MESSAGE_IMPORTERS for rows in rows_of(importer, cut))
