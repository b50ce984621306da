"""Dates across the top, scaled figures and remarks. The figures are invented."""

from datetime import date

import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.files.options import given_options
from indexmill.feeds.tables.reader import read_file
from tests.unit.feeds.examples import values


def read(table, text, **options):
    return read_file(f"{table}.csv", text.encode(), options=given_options(options))


@pytest.mark.parametrize(
    "text",
    [
        ";13/03/2024;14/03/2024\nALDR;1,25;1,5\nBRCH;;20,5\n",
        "Closes\n\nTicker,Sector,2024-03-13,2024-03-14\nALDR,Wood,1.25,1.5\nBRCH,Wood,,20.5\n",
        "Stock\t14-Mar-24\t13-Mar-24\nBRCH\t20.5\tN/A\nALDR\t1.5\t1.25\n",
        "date,ALDR,BRCH,remarks\n2024-03-13,1.25,,2 checks\n2024-03-14,1.5,20.5,\n",
    ],
)
def test_a_wide_table_may_run_either_way_and_have_remarks(text):
    assert sorted(values(read("prices", text).rows, "security", "date", "close")) == [
        ("ALDR", date(2024, 3, 13), 1.25),
        ("ALDR", date(2024, 3, 14), 1.5),
        ("BRCH", date(2024, 3, 14), 20.5),
    ]


def test_a_bad_cell_below_dates_is_placed_on_its_own_line():
    reading = read("prices", ",2024-03-13,2024-03-14\nALDR,1,2\nBRCH,3,x\n")
    assert [(problem.line, problem.column) for problem in reading.problems] == [(3, "BRCH")]
    assert set(reading.rows["security"]) == {"ALDR"}


def test_a_ticker_that_looks_like_remarks_is_read():
    assert set(read("prices", "date,ALDR,NOTE\n2024-03-13,1,2\n").rows["security"]) == {"ALDR", "NOTE"}


@pytest.mark.parametrize(
    ("header", "shares"),
    [
        ("Shares (000s)", 8_200),
        ("Shares ('000)", 8_200),
        ("Shares [in thousands]", 8_200),
        ("Shares (m)", 8_200_000),
        ("Shares (millions of shares)", 8_200_000),
        ("Shares (crore)", 82_000_000),
        ("Shares (bn)", 8_200_000_000),
        ("Shares (total)", 8.2),
    ],
)
def test_figures_are_scaled_exactly(header, shares):
    assert 8.2 * 1e6 != 8_200_000
    assert read("securities", f"date,security,{header}\n2024-03-13,A,8.2\n").rows["shares"].tolist() == [shares]


def test_a_mapped_column_is_scaled_too():
    text = "date,security,period_end,Revenue in millions,Net Income (USD m)\n2024-03-13,A,2023-12-31,8.2,(1.1)\n"
    rows = read("fundamentals", text, columns={"Revenue in millions": "sales"}).rows
    assert values(rows, "sales", "net_income") == [(8_200_000, -1_100_000)]


def test_a_tenor_is_no_scale():
    text = "date,name,Fixing (3m)\n2024-03-13,X,3.5\n"
    assert read("rates", text, columns={"Fixing (3m)": "percent"}).rows["percent"].tolist() == [3.5]


@pytest.mark.parametrize(
    ("table", "text", "cause"),
    [
        ("prices", "date,security,Close (B)\n2024-03-13,A,1\n", "does not say so plainly"),
        ("securities", "date,security,Shares (10000s)\n2024-03-13,A,1\n", "does not say so plainly"),
        ("securities", "In millions\ndate,security,shares\n2024-03-13,A,1\n", "its title says 'In millions'"),
        ("prices", "date,ALDR,BRCH,by\n2024-03-13,1,2,Ann\n", "the column 'by' holds text"),
        ("prices", ",2024-03-13,2024-03-14\nClose,1,2\nVolume,3,4\n", "are fields and not securities"),
        ("prices", "A,B,2024-03-13,2024-03-14\nx,y,1,2\n", "no one column names each row's security"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(table, text, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(table, text)
