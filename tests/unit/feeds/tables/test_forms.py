"""Ordinary files give the same rows as clean ones."""

import random
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.files.options import ReadOptions
from indexmill.feeds.tables.frames import read_frames
from indexmill.feeds.tables.reader import read_tables
from indexmill.market.tables import TABLES
from tests.unit.feeds.examples import EXAMPLES, FORMS, JAN2, JAN15, parquet, problems, read, values, workbook


def test_every_table_has_an_example():
    assert EXAMPLES.keys() == TABLES.keys()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("table", EXAMPLES)
def test_every_form_of_every_table(table, form):
    header, *rows = EXAMPLES[table]
    reading = read(f"{table}_{form}", FORMS[form](EXAMPLES[table]))
    assert reading.problems == ()
    assert len(reading.rows) == len(rows)
    assert set(values(reading.rows, *header)) == set(rows)


@pytest.mark.parametrize("form", [form for form in FORMS if not form.endswith("xlsx")])
def test_every_form_of_a_file_long_enough_for_the_fast_parser(form):
    header = EXAMPLES["prices"][0]
    rows = [(day, f"S{number}", 1000.25 + number, 5000 + number) for day in (JAN2, JAN15) for number in range(400)]
    reading = read(f"prices_{form}", FORMS[form]([header, *rows]))
    assert (reading.problems, len(reading.rows)) == ((), 800)
    assert set(values(reading.rows, *header)) == set(rows)


def one_column(table, column, cells, delimiter=","):
    start = {"prices": "date,security", "fundamentals": "date,security,period_end", "actions": "ex_date,security,type"}
    third = {"prices": [], "fundamentals": ["2023-12-31"], "actions": ["split"]}[table]
    lines = [[*start[table].split(","), column]]
    lines += [["2024-01-15", f"S{number}", *third, f'"{cell}"'] for number, cell in enumerate(cells)]
    return f"{table}.csv", "".join(delimiter.join(line) + "\n" for line in lines)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1 234,5", "1\u202f000"], [1234.5, 1000]),
        (["12,34,567.5"], [1234567.5]),
        (["(1,234.5)", "\u22125", "12-"], [-1234.5, -5, -12]),
        (["€ 12.50", "12.50 EUR", "-$3", "US$4"], [12.5, 12.5, -3, 4]),
        (["1.5E+3", ".5", "+2"], [1500, 0.5, 2]),
        (["n/a", "#N/A", "-", "null", "7"], [None, None, None, None, 7]),
    ],
)
def test_numbers_as_people_write_them(cells, expected):
    assert [value for (value,) in values(read(*one_column("fundamentals", "sales", cells)).rows, "sales")] == expected


@pytest.mark.parametrize("mark", [".", ","])
def test_numbers_are_correctly_rounded(mark):
    chance = random.Random(7)
    texts = [f"{chance.randrange(10**6)}.{chance.randrange(10**19):019}" for _ in range(1000)]
    texts.append("9007199254740993.0000000000000000001")  # Just above the midpoint of two floats.
    rows = read(*one_column("prices", "close", [text.replace(".", mark) for text in texts])).rows
    assert rows["close"].tolist() == [float(text) for text in texts]


@pytest.mark.parametrize(
    ("text", "ratio"), [("7:1", 7), ("1-for-7", 1 / 7), ("3 for 2", 1.5), ("1/3", 1 / 3), ("1.1:1", 1.1), ("5%", 0.05)]
)
def test_ratios_are_exact(text, ratio):
    assert read(*one_column("actions", "ratio", [text])).rows["ratio"].tolist() == [ratio]


@pytest.mark.parametrize(("cell", "delimiter"), [("1,234", ","), ("1,234", ";"), ("1.234", ";")])
def test_a_mark_that_the_file_cannot_settle_is_refused_until_an_option_does(cell, delimiter):
    file = one_column("prices", "close", [cell], delimiter)
    (problem,) = problems(*file)
    assert (problem.line, problem.column) == (2, "close")
    assert "ambiguous" in problem.cause
    assert "decimal: comma" in problem.remedy
    settled = {read(*file, decimal=mark).rows["close"][0] for mark in ("point", "comma")}
    assert settled == {1.234, 1234}


@pytest.mark.parametrize("form", ["excel.xlsx", "lines.jsonl", "typed.parquet"])
def test_a_stored_number_is_not_taken_for_thousands_under_a_decimal_comma(form):
    content = FORMS[form]([("date", "security", "close"), (JAN15, "A", 1.234)])
    assert read(f"prices_{form}", content, decimal="comma").rows["close"].tolist() == [1.234]


def test_a_stored_number_among_text_with_decimal_commas_is_not_taken_for_thousands():
    content = workbook(A=[("date", "security", "close"), (JAN15, "A", 1.234), (JAN15, "B", "2,5"), (JAN15, "C", "3,5")])
    assert 1234 not in read("prices.xlsx", content).rows["close"].tolist()


@pytest.mark.parametrize("closes", [pa.array([10.1], pa.float32()), pa.array([Decimal("10.100")])])
def test_single_precision_and_decimals_keep_their_digits(closes):
    content = parquet({"date": [datetime(2024, 1, 15, 16)], "security": [5], "close": closes})
    assert values(read("prices.parquet", content).rows, "date", "security", "close") == [(JAN15, "5", 10.1)]


@pytest.mark.parametrize(
    "text",
    ["20240115", "2024/1/15", "15 January 2024", "Jan 15th, 2024", "Mon, 15 Jan 2024", "15JAN2024", "1/15/24 4:00 PM"],
)
def test_dates_as_people_write_them(text):
    assert values(read("prices.csv", f'date,security,close\n"{text}",A,1\n').rows, "date") == [(JAN15,)]


def test_the_order_of_a_date_is_settled_by_the_whole_column_or_by_an_option():
    doubtful = "date,security,close\n01/02/2024,A,1\n"
    assert values(read("prices.csv", doubtful + "13/02/2024,A,1\n").rows, "date")[0] == (date(2024, 2, 1),)
    assert values(read("prices.csv", doubtful + "02/13/2024,A,1\n").rows, "date")[0] == (JAN2,)
    assert values(read("prices.csv", doubtful, dates="month-first").rows, "date") == [(JAN2,)]
    (problem,) = problems("prices.csv", doubtful)
    assert (problem.line, problem.column) == (2, "date")
    assert "dates: day-first" in problem.remedy


@pytest.mark.parametrize(
    ("name", "content", "columns", "rows"),
    [
        (
            "prices.csv",
            "Date,NA,LOW\n2024-01-02,1.5,\n2024-01-15,2,3\n",
            ("date", "security", "close"),
            [(JAN2, "NA", 1.5), (JAN15, "NA", 2), (JAN15, "LOW", 3)],
        ),
        ("prices.csv", ",A,B\n2024-01-02,1,2\n", ("security", "close"), [("A", 1), ("B", 2)]),
        ("prices.csv", "Date,A,B,C,Remarks\n2024-01-02,1,2,3,fine\n", ("security",), [("A",), ("B",), ("C",)]),
        ("fx.csv", "date,USDCAD,eur/usd\n2024-01-02,1.3,1.1\n", ("base", "spot"), [("USD", 1.3), ("EUR", 1.1)]),
        ("rates.csv", "date,Euribor3M\n2024-01-02,3.9\n", ("name", "percent"), [("EURIBOR3M", 3.9)]),
        ("levels.csv", "date,OUT\n2024-01-02,99\n", ("index", "level"), [("OUT", 99)]),
        ("prices/BRK.B.csv", "Date,Open,Close,Volume\n2024-01-02,1,2,3\n", ("security", "close"), [("BRK.B", 2)]),
        ("prices/ticker=A%2FB/part-0.csv", "date,close\n2024-01-02,2\n", ("security", "close"), [("A/B", 2)]),
        ("prices/date=2024-01-02/part-0.csv", "security,close\nA,2\n", ("date", "security"), [(JAN2, "A")]),
        ("actions/0005.csv", "Ex Date,Type,Amount\n2024-01-02,Cash Dividend,1\n", ("security",), [("0005",)]),
    ],
)
def test_wide_tables_and_a_file_for_each_security(name, content, columns, rows):
    assert values(read(name, content).rows, *columns) == rows


def test_an_unknown_name_for_the_close_is_not_taken_for_a_security():
    (problem,) = problems("prices/A.csv", "Date,Kurs,Volume\n2024-01-02,1,2\n")
    assert "needs the column" in problem.cause
    assert "security named 'Kurs'" in read("prices/A.csv", "Date,Kurs\n2024-01-02,1\n").warnings[0].cause


def test_a_workbook_may_hold_several_tables():
    readings = read_tables("data.xlsx", workbook(Prices=EXAMPLES["prices"], FX=EXAMPLES["fx"]))
    assert {reading.table: len(reading.rows) for reading in readings} == {"prices": 3, "fx": 2}


def test_guards_against_spreadsheets_are_taken_off():
    content = 'date,security,close\n2024-01-02,"=""0005""",1\n2024-01-02,\'=A,1\n2024-01-02,\'B,1\n'
    assert read("prices.csv", content).rows["security"].tolist() == ["0005", "=A", "'B"]


def test_composed_and_decomposed_accents_are_one_identifier():
    rows = read("prices.csv", "date,security,close\n2024-01-02,\u00e9,1\n2024-01-15,e\u0301,1\n").rows
    assert list(rows["security"].cat.categories) == ["\u00e9"]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Газпром", "cp1251"), ("蝦駒表カクジア", "cp932"), ("中国银行", "gbk")]
)
def test_another_code_page_is_refused_until_it_is_named(name, encoding):
    content = f"date,security,name\n2024-01-02,A,{name}\n".encode(encoding)
    assert "`encoding`" in problems("securities.csv", content)[0].remedy
    assert read("securities.csv", content, encoding=encoding).rows["name"].tolist() == [name]


def test_frames_get_the_same_reading_and_are_not_changed():
    wide = pd.DataFrame({"A": [1.0, None], "B": [3, 4]}, pd.to_datetime([JAN2, JAN15]))
    before = wide.copy()
    rows = read_frames({"prices": wide}).frames["prices"]
    assert values(rows, "date", "security", "close") == [(JAN2, "A", 1), (JAN2, "B", 3), (JAN15, "B", 4)]
    assert isinstance(rows["security"].dtype, pd.CategoricalDtype)
    pd.testing.assert_frame_equal(wide, before)


@pytest.mark.parametrize("names", [["A", "B", "LOW"], ["b ", "NA", "0005"], ["A", "a", "B"]])
@pytest.mark.parametrize("first", [1.5, np.nan])
def test_a_matrix_of_numbers_gives_the_same_rows_as_the_usual_way(names, first):
    wide = pd.DataFrame([[first, 2, 3], [4, 5, 6]], pd.to_datetime([JAN2, JAN15]), names, float)
    listed = pd.DataFrame({"date": [JAN2], "security": ["B"]})
    quick, usual = (
        read_frames({"prices": wide, "securities": listed}, options).frames["prices"]
        for options in (None, ReadOptions(layout="wide"))
    )
    pd.testing.assert_frame_equal(quick, usual.sort_values(["date", "security"], ignore_index=True))
    wide.iloc[1, 1] = 99
    assert 99 not in quick["close"].tolist()


@pytest.mark.parametrize(
    ("close", "second_day", "cause"),
    [(0, JAN15, "is zero"), (np.inf, JAN15, "infinite"), (7, JAN2, "conflicting"), (7, None, "date is missing")],
)
def test_a_matrix_of_numbers_is_checked_too(close, second_day, cause):
    wide = pd.DataFrame([[np.nan, 2.0], [3, close]], pd.to_datetime([JAN2, second_day]), ["A", "B"])
    with pytest.raises(InvalidInput, match=cause):
        read_frames({"prices": wide})
