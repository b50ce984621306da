"""Both of Excel's formats give what a cell shows, and name a cell that has no value."""

import io
from datetime import date

import pytest
import xlwt

from benchmarks.runaways import workbook as with_rows
from indexmill.errors import InvalidInput
from tests.unit.feeds.examples import JAN15, read, values, workbook


def xls(*rows):
    """A cell may be a value with its number format."""
    book, out = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("Data")
    for line, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            value, shown = cell if isinstance(cell, tuple) else (cell, "General")
            if value == "#DIV/0!":
                page.row(line).set_cell_error(column, value)
            else:
                page.write(line, column, value, xlwt.easyxf(num_format_str=shown))
    book.save(out)
    return out.getvalue()


def test_an_xls_file_keeps_dates_percentages_and_leading_zeros():
    day = (date(2024, 1, 15), "dd/mm/yyyy")
    rates = read("rates.xls", xls(["date", "name", "percent"], [day, "ESTR", (0.039, "0.00%")]))
    assert values(rates.rows, "date", "percent") == [(JAN15, 3.9)]
    prices = read("prices.xls", xls(["date", "security", "close"], [day, (5, "0000"), 1.234]))
    assert values(prices.rows, "security", "close") == [("0005", 1.234)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(A=[["date", "security", "close"], [JAN15, "A", "=1+1"]]), "never calculated"),
        (workbook(A=[["date", "security", "close"], [JAN15, "A", "#N/A"]]), "the error #N/A"),
        (xls(["date", "security", "close"], ["2024-01-15", "A", "#DIV/0!"]), "the error #DIV/0!"),
        (xls(["date", "security", "close"], ["2024-01-15", "A", xlwt.Formula("1+1")]), "never calculated"),
    ],
    ids=["formula", "error", "xls error", "xls formula"],
)
def test_a_cell_without_a_value_is_named(content, cause):
    with pytest.raises(InvalidInput, match=cause) as refused:
        read("prices.xlsx", content)
    assert [(each.line, each.column) for each in refused.value.problems] == [(2, "close")]


def test_it_refuses_a_wide_table_and_in_an_unused_column_it_only_warns():
    with pytest.raises(InvalidInput, match="column BBB: the cell holds a formula"):
        read("prices.xlsx", workbook(A=[["date", "AAA", "BBB"], [JAN15, 1, "=1+1"]]))
    long = read("prices.xlsx", workbook(A=[["date", "security", "close", "check"], [JAN15, "A", 1, "=1+1"]]))
    assert (len(long.rows), long.problems) == (1, ())
    assert "never calculated" in long.warnings[0].cause


def test_a_formula_gives_its_saved_value_unless_that_is_a_writers_placeholder():
    row = '<row><c><v>45294</v></c><c t="str"><v>A</v></c><c{}><f>1+1</f><v>{}</v></c></row>'
    assert read("prices.xlsx", with_rows(row.format("", 2))).rows["close"].tolist() == [1, 2]
    assert read("prices.xlsx", with_rows(row.format(' t="str"', ""))).rows["close"].tolist() == [1]
    with pytest.raises(InvalidInput, match="never calculated"):
        read("prices.xlsx", with_rows(row.format("", 0)))
