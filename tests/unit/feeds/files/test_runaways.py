"""Small files that unpack to far too much are refused, or read without the work. benchmarks/runaways.py times them."""

import gzip
import zipfile

import pytest

from benchmarks import runaways
from indexmill.errors import ErrorCode, InvalidInput
from indexmill.feeds.delivery import read_alone
from indexmill.feeds.files.limits import ReadLimits
from indexmill.feeds.importers import read_vendor_files
from indexmill.feeds.local.splitting import write_piece
from indexmill.feeds.tables.reader import read_file
from tests.unit.feeds.examples import zipped

REFUSED = {
    "filled.xlsx": (lambda: runaways.far_column(300, "<v>1</v>"), "cells for a file of this size"),
    "shared.xlsx": (lambda: runaways.shared_string(1_200), "unpacked bytes for a file of this size"),
    "empty.xlsx": (lambda: runaways.workbook("<row>" + "<c/>" * 600_000 + "</row>"), "XML elements"),
    "lines.csv.gz": (lambda: runaways.repeated_gzip(b"a\n" * 100_000, 80), "rows for a file of this size"),
    "huge.csv.gz": (lambda: runaways.repeated_gzip(b"2024-01-02,A,1\n" * 100_000, 7_300), "for each packed one"),
    "commas.csv.gz": (lambda: runaways.repeated_gzip(b"," * 100_000, 50), "cells for a file of this size"),
    "rows.parquet": (lambda: runaways.constant_parquet(2), "rows for a file of this size"),
    "text.parquet": (lambda: runaways.constant_parquet(1, "x" * 100_000, 2_000), "bytes of text"),
    "tables.zip": (lambda: runaways.tiny_tables(1_000), "tables for a file of this size"),
    "members.zip": (
        lambda: zipped(**dict.fromkeys(map(str, range(40)), zipped(**{f".{n}": "" for n in range(40)}))),
        "archive members",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_small_file_that_holds_too_much_is_refused(name):
    build, cause = REFUSED[name]
    file = f"prices_{name}", build()
    for read in (lambda: read_alone(*file), lambda: read_vendor_files([file])):
        with pytest.raises(InvalidInput, match=cause) as refused:
            read()
        assert [problem.code for problem in refused.value.problems] == [ErrorCode.OVER_LIMIT]


def test_conflicting_rows_beyond_those_listed_are_set_aside_with_a_reason():
    content = runaways.HEADER + b"2024-01-02,A,1\n2024-01-02,A,2\n2024-01-02,B,1\n2024-01-02,B,2\n2024-01-02,C,1\n"
    reading = read_file("prices.csv", content, limits=ReadLimits(listed=1))
    (named,) = map(str, reading.problems)
    assert "A has close 2 here and 1 on line 2" in named
    assert (
        reading.set_aside["_problem"].tolist() == [named] * 2 + [f"one of several bad rows; the first is {named}"] * 2
    )
    assert reading.rows["security"].tolist() == ["C"]


def test_empty_cells_far_to_the_right_are_nothing():
    (reading,) = read_alone("prices.xlsx", runaways.far_column(2_000))
    assert (reading.rows["close"].tolist(), reading.problems) == ([1], ())


def test_bytes_that_do_not_pack_earn_no_room_for_those_after_them():
    content = runaways.repeated_gzip(b"a" * 2**22, 3, runaways.noise(200_000))
    with pytest.raises(InvalidInput, match="for each packed one"):
        read_file("prices.csv.gz", content, limits=ReadLimits(packed_freely=2**20))


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_member_that_understates_its_size_is_damaged(method):
    with pytest.raises(InvalidInput, match="damaged"):
        read_alone("prices.zip", runaways.understated_zip(method, 2**20))


def test_a_piece_is_read_however_well_it_packs():
    rows = read_file("prices.csv", runaways.HEADER + b"2024-01-02,A,1\n").rows
    piece = write_piece("prices", rows.iloc[[0] * 20_000])
    assert len(piece) * 2 < 20_000
    assert len(read_file("prices.parquet", piece, limits=ReadLimits(rows_freely=0)).rows) == 1


def test_a_real_table_needs_none_of_the_free_allowance():
    rows = (f"2024-01-{day:02},S{n},{100 + day * n % 997 / 100}\n" for day in range(2, 30) for n in range(500))
    content = gzip.compress(runaways.HEADER + "".join(rows).encode())
    limits = ReadLimits(rows_freely=0, cells_freely=0, packed_freely=2**16)
    assert len(read_file("prices.csv.gz", content, limits=limits).rows) == 28 * 500
