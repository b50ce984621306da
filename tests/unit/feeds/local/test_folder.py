import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.local.folder import read_folder
from tests.unit.feeds.examples import EXAMPLES, FEB1, JAN15, delimited, values, workbook, write, zipped

PRICES = "date,security,close\n2024-01-15,A,10\n"


def test_a_folder_holds_each_table_as_a_file_or_a_folder_of_files(tmp_path):
    files = {"prices/2024/a b+c=1.csv": PRICES, "prices/B.csv": "date,close\n2024-01-15,20\n", "README.md": "Ours"}
    dataset = read_folder(write(tmp_path, fx=delimited(EXAMPLES["fx"]), **files))
    assert values(dataset.frames["prices"], "security", "close", "_file") == [
        ("A", 10, "prices/2024/a b+c=1.csv"),
        ("B", 20, "prices/B.csv"),
    ]
    assert (len(dataset.frames["fx"]), dataset.warnings) == (2, ())


def test_one_file_of_any_name_is_the_prices(tmp_path):
    write(tmp_path, closes="Date,A,B\n15/01/2024,1,2\n")
    assert values(read_folder(tmp_path / "closes.csv").frames["prices"], "security", "close") == [("A", 1), ("B", 2)]


def test_a_file_that_is_not_read_is_named(tmp_path):
    dataset = read_folder(write(tmp_path, prices=PRICES, old_prices=PRICES.replace("10", "9"), divs="x"))
    assert dataset.frames["prices"]["close"].tolist() == [10]
    assert {warning.file for warning in dataset.warnings} == {"old_prices.csv", "divs.csv"}


def test_options_map_columns_and_settle_doubts_for_the_files_that_they_name(tmp_path):
    options = """
files:
  "cours*":
    table: prices
    dates: Day-First
    decimal: comma
    columns: {Jour: date, Clôture: close, Price: ignore}
    constants: {security: 0005}
  taxes.csv:
    constants: {country: NO}
"""
    files = {"options.yaml": options.encode("cp1252"), "cours": "Jour;Clôture;Price\n01/02/2024;1,234;9\n"}
    frames = read_folder(write(tmp_path, taxes="percent\n25\n", **files)).frames
    assert values(frames["prices"], "date", "security", "close") == [(FEB1, "0005", 1.234)]
    assert values(frames["taxes"], "country", "percent") == [("NO", 25)]


def test_identifiers_take_the_spelling_of_securities_and_unlisted_ones_are_named(tmp_path):
    write(tmp_path, securities="date,security\n2024-01-15,Abc\n", prices=PRICES + "2024-01-15, ABC ,1\n")
    dataset = read_folder(tmp_path)
    assert values(dataset.frames["prices"], "date", "security") == [(JAN15, "A"), (JAN15, "Abc")]
    assert "does not list A," in dataset.warnings[0].cause


def test_the_problems_of_all_files_come_at_once(tmp_path):
    write(
        tmp_path,
        prices=PRICES + "2024-01-16,B,-1\n",
        fx="",
        actions="security,type,ex_date,amount\nA,dividend,2024-01-16,10\n",
    )
    with pytest.raises(InvalidInput) as caught:
        read_folder(tmp_path)
    found = {problem.file: problem for problem in caught.value.problems}
    assert found.keys() == {"prices.csv", "fx.csv", "actions.csv"}
    assert (found["actions.csv"].line, found["actions.csv"].column) == (2, "amount")
    assert "at or above the price of 10" in found["actions.csv"].cause


@pytest.mark.parametrize(
    ("amount", "currency", "refused"), [(12, "CAD", False), (14, "CAD", True), (500, "JPY", False)]
)
def test_a_dividend_is_set_against_the_price_in_one_currency(tmp_path, amount, currency, refused):
    write(
        tmp_path,
        prices=PRICES,
        securities="date,security,currency\n2024-01-15,A,USD\n",
        fx="date,base,quote,spot\n2024-01-15,USD,CAD,1.3\n",
        actions=f"security,type,ex_date,amount,currency\nA,dividend,2024-01-16,{amount},{currency}\n",
    )
    if refused:
        with pytest.raises(InvalidInput, match="at or above the price"):
            read_folder(tmp_path)
    else:
        assert read_folder(tmp_path).frames["actions"]["amount"].tolist() == [amount]


@pytest.mark.parametrize(("name", "cause"), [("", "no table is in this folder"), ("absent", "no such folder")])
def test_nothing_to_read_is_an_error(tmp_path, name, cause):
    with pytest.raises(InvalidInput, match=cause):
        read_folder(tmp_path / name)


def test_headers_alone_are_nothing_to_read(tmp_path):
    with pytest.raises(InvalidInput, match="no table has any rows"):
        read_folder(write(tmp_path, prices="date,security,close\n"))


def test_a_currency_beside_the_closes_is_not_passed_over_in_silence(tmp_path):
    (warning,) = read_folder(
        write(tmp_path, prices="date,security,Close (MXN),currency\n2024-01-15,A,1,MXN\n")
    ).warnings
    assert "currencies are not read" in warning.cause


def test_options_in_capitals_with_windows_paths_and_emptied_groups(tmp_path):
    options = "Columns:\nFiles:\n  .\\Securities\\*.csv:\n    Constants: {Currency: EUR, Free Float: 50%}\n"
    write(tmp_path, **{"options.yaml": options, "securities/a.csv": "date,security\n2024-01-15,A\n"})
    assert values(read_folder(tmp_path).frames["securities"], "currency", "free_float") == [("EUR", 0.5)]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("options.yaml", "constants: {curency: EUR}", r"no table has the column 'curency'\. Did you mean currency"),
        ("options.yaml", "columns: {Kurs: clsoe}", r"map 'Kurs' to clsoe, .* Did you mean close"),
        ("options.yaml", "dates: day-first\nDates: month-first", "given twice"),
        ("options.yml", "columns: {Kurs: close}", "Call it options.yaml"),
        ("options.yaml.txt", "columns: {Kurs: close}", "Call it options.yaml"),
    ],
)
def test_options_that_would_do_nothing_are_refused(tmp_path, name, options, cause):
    write(tmp_path, prices="date,security,Price,Kurs\n2024-01-15,A,9,10\n", **{name: options})
    with pytest.raises(InvalidInput, match=cause):
        read_folder(tmp_path)


def test_a_pattern_that_matches_no_file_is_named(tmp_path):
    options = "files: {price.csv: {decimal: comma}, prices.csv: {decimal: point}, old.csv: {ignore: true}}"
    (warning,) = read_folder(write(tmp_path, prices=PRICES, old="x", **{"options.yaml": options})).warnings
    assert "no file matches 'price.csv'" in warning.cause


@pytest.mark.parametrize(
    ("headers", "meant"),
    [("Curency,sector", ["currency"]), ("Trading CCY,Free Flot", ["currency", "free_float"]), ("CCY,Report CCY", [])],
)
def test_a_misnamed_column_of_securities_is_not_just_an_attribute(tmp_path, headers, meant):
    warnings = read_folder(write(tmp_path, securities=f"date,security,{headers}\n2024-01-15,A,EUR,1\n")).warnings
    assert [warning.cause.rpartition("Did you mean ")[2] for warning in warnings] == [f"{name}?" for name in meant]


def test_one_file_names_the_tables_beside_it_that_are_left_out(tmp_path):
    write(tmp_path, prices=PRICES, actions="security,type,ex_date,ratio\nA,split,2024-01-16,2\n")
    (warning,) = read_folder(tmp_path / "prices.csv").warnings
    assert "not actions.csv beside it" in warning.cause


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("closes.xlsx", workbook(Sheet1=[["Date", "A", "B"], [JAN15, 1, 2]])),
        ("closes.xlsx", workbook(A=[["Date", "Close"], [JAN15, 1]], B=[["Date", "Close"], [JAN15, 2]])),
        ("closes.zip", zipped(**{"A.csv": "date,close\n2024-01-15,1\n", "B.csv": "date,close\n2024-01-15,2\n"})),
    ],
    ids=["a wide sheet", "a sheet for each", "a file for each"],
)
def test_a_workbook_or_archive_given_alone_is_the_prices(tmp_path, name, content):
    write(tmp_path, **{name: content})
    assert values(read_folder(tmp_path / name).frames["prices"], "security", "close") == [("A", 1), ("B", 2)]


@pytest.mark.parametrize("given", ["", "market.xlsx"])
def test_a_stray_sheet_among_tables_is_refused_by_its_name(tmp_path, given):
    rows = [["Date", "A", "B"], [JAN15, 1, 2]]
    write(tmp_path, **{"market.xlsx": workbook(prices=rows, Scratch=rows)})
    with pytest.raises(InvalidInput, match=r"market.xlsx\[Scratch\]: its name does not say"):
        read_folder(tmp_path / given)


def test_a_column_of_totals_does_not_join_the_index_in_silence(tmp_path):
    (warning,) = read_folder(write(tmp_path, prices="Date,A,B,Total\n2024-01-15,1,2,3\n")).warnings
    assert "'Total' is taken for the closes of a security" in warning.cause


def test_a_bloomberg_sheet_whose_headers_are_all_ours_is_still_bloombergs(tmp_path):
    text = "A US Equity,,,B US Equity,\nDate,PX_LAST,,Date,PX_LAST\n2024-05-02,1,,2024-05-03,2\n"
    (tmp_path / "prices.csv").write_text(text)
    (tmp_path / "options.yaml").write_text("table: prices")
    rows = read_folder(tmp_path).frames["prices"]
    found = zip(rows["date"].dt.day, rows["security"], rows["close"], strict=True)
    assert list(found) == [(2, "A US Equity", 1), (3, "B US Equity", 2)]
