"""Whatever the bytes, a reader gives rows that keep the engine's promises, or an error written for the user."""

import contextlib
import csv
import io
import random
import zipfile

import numpy as np
import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.delivery import read_alone
from indexmill.feeds.files.options import parse_options
from indexmill.feeds.importers import read_vendor_files
from indexmill.feeds.quality.merge import superseded
from indexmill.feeds.quality.suspects import find_suspects
from indexmill.feeds.tables.dataset import assemble
from indexmill.feeds.tables.reader import read_tables
from indexmill.market.tables import TABLES
from tests.unit.feeds.examples import EXAMPLES, FORMS, as_bytes, delimited, read, zipped
from tests.unit.feeds.files.test_workbook import xls
from tests.unit.feeds.importers.downloads import DOWNLOADS
from tests.unit.feeds.importers.stock_history import LAYOUTS, history

BYTES = [
    b",",
    b";",
    b"\t",
    b'"',
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"\xef\xbb\xbf",
    b"-",
    b".",
    b"{",
    b"[",
    b":",
    b"9" * 30,
]
CELLS = [
    *(
        "",
        " ",
        "NA",
        "TRUE",
        "nan",
        "-inf",
        "1e400",
        "1e308",
        "1e-320",
        "0",
        "-0",
        "1,234",
        "1.234",
        "٣",
        "²",
        "%",
        "()",
    ),
    *("1:0", "0:1", "7:1", "9999-12-31", "0000-00-00", "2024-01-15", "2024-01-16", "2024-01-15T23:59:59+99:99"),
    *("01/02/03", "99999", "9999999999", "split", "dividend", "spin_off", "cancelled", "USD", "date", "close", "=1+1"),
    *("a\nb", "_line", "x" * 300, None, 1e300, -1, 2**70),
]
OPTIONS = b"dates: day-first\nencoding: cp1252\ntimezone: Asia/Tokyo\nfiles:\n  'a*':\n    columns: {A: close}\n"
SEEDS = [*range(2), *(pytest.param(seed, marks=pytest.mark.extra) for seed in range(2, 8))]


def damaged(chance, content):
    content = bytearray(as_bytes(content))
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        stop = start + chance.choice([0, 0, 1, 1, 5, 40, len(content)])
        content[start:stop] = chance.choice([b"", chance.choice(BYTES), chance.randbytes(1), content[start:stop] * 2])
    return bytes(content)


def garbled(chance, rows):
    rows = [list(row) for row in (*rows, chance.choice(rows[1:]))]
    for _ in range(chance.randint(1, 3)):
        line, cell = chance.randrange(len(rows)), chance.choice(CELLS)
        rows[line][chance.randrange(len(rows[line]))] = cell if line else str(cell)
    return rows


@pytest.fixture(scope="module")
def clean():
    return {table: read(f"{table}.csv", delimited(EXAMPLES[table])) for table in ("prices", "actions")}


@pytest.mark.parametrize("seed", SEEDS)
def test_tables(seed, clean):
    chance = random.Random(seed)
    for _ in range(50):
        table = chance.choice([*EXAMPLES, "prices", "actions"])
        if chance.random() < 0.5:
            form = chance.choice(list(FORMS))
            content = damaged(chance, FORMS[form](EXAMPLES[table]))
        else:
            form = chance.choice(["plain.csv", "lines.jsonl", "excel.xlsx"])
            content = as_bytes(FORMS[form](garbled(chance, EXAMPLES[table])))
        try:
            readings = read_tables(f"{table}_{form}", content)
        except InvalidInput as error:
            assert all(problem.file and problem.cause for problem in error.problems)
            continue
        for reading in readings:
            rows = reading.rows
            assert rows[list(TABLES[table].required)].notna().all(axis=None)
            assert not np.isinf(rows.select_dtypes("float").to_numpy()).any()
            assert not superseded(table, rows).any()
            assert bool(reading.problems) == bool(len(reading.set_aside))
        if table in ("prices", "actions", "fx", "rates", "decisions"):
            find_suspects(assemble([*readings, *(each for name, each in clean.items() if name != table)], {})[0].frames)


@pytest.mark.parametrize("seed", SEEDS)
def test_downloads(seed):
    chance = random.Random(seed)
    for _ in range(25):
        name, content = chance.choice(list(DOWNLOADS.items()))
        if chance.random() < 0.5 or '"' in content:
            content = damaged(chance, content)
        else:
            content = delimited(garbled(chance, [line.split(",") for line in content.splitlines()])).encode()
        with contextlib.suppress(InvalidInput):
            for imported in read_vendor_files([(name, content)]):
                assert imported.frames.keys() <= TABLES.keys()
                assert not any(
                    np.isinf(rows.select_dtypes("float")).any(axis=None) for rows in imported.frames.values()
                )


@pytest.mark.parametrize("seed", SEEDS)
def test_every_sources_layout_as_ingest_reads_it(seed):
    chance = random.Random(seed)
    stocks = [file for layout in LAYOUTS.values() for file in layout.files(history(seed)).items()]
    for name, content in [*stocks, *DOWNLOADS.items()]:
        if chance.random() < 0.3 or isinstance(content, bytes) or content.count("\n") < 2:
            content = damaged(chance, content)
        else:
            rows = list(csv.reader(content.splitlines()))
            width = max(map(len, rows))
            content = delimited(garbled(chance, [row + [""] * (width - len(row)) for row in rows])).encode()
        with contextlib.suppress(InvalidInput):
            for reading in read_alone(name, content):
                assert reading.rows[[*TABLES[reading.table].required, "_file", "_line"]].notna().all(axis=None)
                assert not np.isinf(reading.rows.select_dtypes("float").to_numpy()).any()


@pytest.mark.parametrize("seed", SEEDS)
def test_workbooks(seed):
    chance = random.Random(seed)
    with zipfile.ZipFile(io.BytesIO(FORMS["excel.xlsx"](EXAMPLES["prices"]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    old = xls(["date", "security", "close"], ["2024-01-15", "A", 1.5])
    for _ in range(25):
        part, at = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 9]), chance.randrange(512, 2048)
        for content in (
            zipped(**parts | {part: damaged(chance, parts[part])}),
            old[:at] + chance.randbytes(2) + old[at + 2 :],
        ):
            with contextlib.suppress(InvalidInput):
                assert all((each.rows["close"] > 0).all() for each in read_alone("prices.xls", content))


@pytest.mark.parametrize("seed", SEEDS)
def test_options(seed):
    chance = random.Random(seed)
    for _ in range(100):
        try:
            parse_options(damaged(chance, OPTIONS)).for_file("a.csv")
        except InvalidInput as error:
            assert all(problem.file == "options.yaml" for problem in error.problems)
