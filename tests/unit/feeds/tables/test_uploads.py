"""Later uploads replace earlier rows, and a big history is cut into pieces."""

from datetime import date, timedelta

import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.local.splitting import split_file, write_piece
from indexmill.feeds.quality.merge import changes, upsert
from tests.unit.feeds.examples import EXAMPLES, JAN2, JAN15, delimited, read, values


def prices(rows):
    return read("prices.csv", "date,security,close\n" + rows).rows


def actions(rows):
    return read("actions.csv", "security,type,ex_date,amount,id,status\n" + rows).rows


def test_a_later_row_replaces_the_one_with_its_key():
    old, new = prices("2024-01-02,A,1\n2024-01-02,B,2\n"), prices("2024-01-02,B,3\n2024-01-02,A,1\n2024-01-02,C,4\n")
    assert sorted(values(upsert("prices", old, new), "security", "close")) == [("A", 1), ("B", 3), ("C", 4)]
    changed = values(changes("prices", old, new), "security", "close", "_replaced")
    assert changed == [("B", 3, False), ("C", 4, False), ("B", 2, True)]
    assert changes("prices", new, new).empty
    assert len(changes("prices", None, new)) == 3


def test_an_id_moves_an_action_and_both_dates_count_as_changed():
    old, new = actions("A,dividend,2024-01-02,1,D1,\n"), actions("A,dividend,2024-01-15,1,D1,\n")
    assert values(upsert("actions", old, new), "ex_date") == [(JAN15,)]
    assert values(changes("actions", old, new), "ex_date", "_replaced") == [(JAN15, False), (JAN2, True)]


def test_a_cancellation_needs_no_terms():
    old, new = actions("A,dividend,2024-01-02,1,,\n"), actions("A,dividend,2024-01-02,,,Canceled\n")
    assert values(upsert("actions", old, new), "status") == [("cancelled",)]


@pytest.mark.parametrize("table", EXAMPLES)
def test_a_piece_reads_back_as_it_was_whatever_the_options(table):
    header, *rows = EXAMPLES[table]
    piece = write_piece(table, read(f"{table}.csv", delimited(EXAMPLES[table])).rows)
    back = read(f"{table}/piece.parquet", piece, decimal="comma", layout="wide", columns={"date": "ignore"}).rows
    assert values(back, *header) == rows
    assert values(back, "_file", "_line")[-1] == (f"{table}.csv", len(rows) + 1)


def test_a_big_history_is_cut_into_whole_days_oldest_first():
    days = [date(2024, 1, 1) + timedelta(number) for number in range(5)]
    rows = [(day, security, 1.5) for security in "ABC" for day in reversed(days)]
    content = delimited([("date", "security", "close"), *rows]).encode()
    assert list(split_file("prices.csv", content, max_rows=15)) == [("prices.csv", content)]
    pieces = [read(name, piece).rows for name, piece in split_file("prices.csv", content, max_rows=7)]
    assert [sorted(set(piece["date"].dt.day)) for piece in pieces] == [[1, 2], [3, 4], [5]]
    assert sorted(row for piece in pieces for row in values(piece, "date", "security", "close")) == sorted(rows)
    with pytest.raises(InvalidInput, match="line 17"):
        list(split_file("prices.csv", content + b"2024-01-09,A,-1\n", max_rows=7))


def test_a_piece_of_prices_without_volumes_reads_back():
    piece = write_piece("prices", prices("2024-01-02,A,1\n2024-01-02,B,2\n"))
    assert values(read("prices/piece.parquet", piece).rows, "close", "volume") == [(1, None), (2, None)]
