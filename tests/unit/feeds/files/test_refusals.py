"""Bad files are refused with their place and cause, and past a limit, before the work is done."""

import gzip

import pytest

from indexmill.errors import ErrorCode, InvalidInput
from indexmill.feeds.files.limits import ReadLimits
from indexmill.feeds.files.options import parse_options
from indexmill.feeds.tables.reader import read_file
from tests.unit.feeds.examples import EXAMPLES, FORMS, as_bytes, problems, read, values, zipped

HEADERS = {
    "prices": "date,security,close,volume",
    "securities": "date,security,currency,free_float",
    "members": "parent,security,from,to",
    "actions": "security,type,ex_date,amount,ratio,price",
    "fx": "date,base,quote,spot",
    "taxes": "country,percent",
    "fundamentals": "date,security,period_end,sales",
    "decisions": "date,type,security,who,when,why",
}
PRICES = "date,security,close\n"


@pytest.mark.parametrize(
    ("table", "row", "column", "cause"),
    [
        ("prices", "2024-01-15,A,-1,", "close", "is negative"),
        ("prices", "2024-01-15,A,0,", "close", "is zero"),
        ("prices", "2024-01-15,A,inf,", "close", "is infinite"),
        ("prices", "2024-01-15,A,1e999,", "close", "is infinite"),
        ("prices", "2024-01-15,A,1e-320,", "close", "beyond any real value"),
        ("fx", "2024-01-15,USD,CAD,1e300", "spot", "beyond any real value"),
        ("prices", "2024-01-15,A,#DIV/0!,", "close", "is not a number"),
        ("prices", "2024-01-15,A,5%,", "close", "is not a number"),
        ("prices", "2024-01-15,A,1,-5", "volume", "is negative"),
        ("prices", "2023-02-29,A,1,", "date", "is not a date"),
        ("prices", "0024-01-15,A,1,", "date", "between 1800 and 2199"),
        ("prices", "2024-01-15,,1,", "security", "is missing"),
        ("prices", "2024-01-15,A,1,234.5,100", None, "more cells"),
        ("prices", "2024-01-15,A,1", None, "fewer cells"),
        ("securities", "2024-01-15,A,USD,85", "free_float", "is above 1"),
        ("securities", "2024-01-15,A,Dollar,1", "currency", "not a currency code"),
        ("members", "P,A,2024-01-15,2024-01-14", "to", "is before"),
        ("actions", "A,split,2024-01-15,,0,", "ratio", "is zero"),
        ("actions", "A,split,2024-01-15,,1:0,", "ratio", "is not a number"),
        ("actions", "A,dividend,2024-01-15,,,", "amount", "needs its amount"),
        ("actions", "A,rights,2024-01-15,,0.5,", "price", "needs its price"),
        ("actions", "A,buyback,2024-01-15,,10,5", "ratio", "is not below 1"),
        ("fx", "2024-01-15,USD,USD,1.3", "quote", "is also the base"),
        ("taxes", "US,130", "percent", "between 0 and 100"),
        ("fundamentals", "2024-01-15,A,2024-03-31,1", "period_end", "is after"),
        ("decisions", "2024-01-15,price,A,committee,today,why", "price", "needs `price`"),
    ],
)
def test_an_impossible_value_is_named(table, row, column, cause):
    (problem,) = problems(f"{table}.csv", f"A title\n\n{HEADERS[table]}\n{row}\n")
    assert (problem.file, problem.line, problem.column) == (f"{table}.csv", 4, column)
    assert cause in problem.cause
    assert problem.remedy


@pytest.mark.parametrize("blank_line", ["", "\n"])
def test_lines_are_right_in_a_long_file(blank_line):
    rows = [f"2024-01-15,S{number},{-1 if number == 1500 else 1}\n" for number in range(2000)]
    (problem,) = problems("prices.csv", "Date,Ticker,Last\n" + blank_line + "".join(rows))
    assert (problem.line, problem.column) == (1502 + len(blank_line), "Last")


@pytest.mark.parametrize("count", [2, 2000])
def test_the_end_of_a_long_file_is_judged_like_that_of_a_short_one(count):
    rows = PRICES + "".join(f"2024-01-15,S{number},1\n" for number in range(count))
    reading = read("prices.csv", rows + "\nSource: invented\n# the end")
    assert (len(reading.rows), [warning.line for warning in reading.warnings]) == (count, [count + 3])
    for end, cause in (('2024-01-15,Z,"1', "never closed"), ("2024-01-15,Z", "stops before")):
        (problem,) = problems("prices.csv", rows + end)
        assert (problem.line, cause in problem.cause) == (count + 2, True)


def test_dates_in_two_orders_are_refused():
    (problem,) = problems("prices.csv", PRICES + "13/01/2024,A,1\n14/01/2024,A,1\n01/15/2024,A,1\n")
    assert (problem.line, "is not day-first" in problem.cause) == (4, True)


def test_a_bad_row_sets_aside_its_security_and_no_other():
    reading = read("prices.csv", PRICES + "2024-01-15,A,1\n2024-01-16,A,-1\n2024-01-15,B,2\n2024-01-15,C,x\n")
    assert values(reading.rows, "security") == [("B",)]
    assert [problem.line for problem in reading.problems] == [3, 5]
    reasons = dict(values(reading.set_aside, "_line", "_problem"))
    assert reasons.keys() == {2, 3, 5}
    assert "negative" in reasons[2]
    assert "not a number" in reasons[5]


def test_part_of_a_sponsors_list_is_not_taken():
    with pytest.raises(InvalidInput, match="negative"):
        read("weights.csv", "date,list,security,weight\n2024-01-15,L,A,1\n2024-01-15,L,B,-1\n")


@pytest.mark.parametrize(
    "form", ["packed.csv.gz", "packed.zip", "excel.xlsx", "typed.parquet", "lines.jsonl", "utf16.txt"]
)
def test_a_truncated_file_is_refused(form):
    (problem,) = problems(f"prices_{form}", as_bytes(FORMS[form](EXAMPLES["prices"]))[:-11])
    assert "truncated" in problem.cause or "cut short" in problem.cause


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PRICES + "2024-01-15,A,1\n2024-01-16,A", "stops before its last column"),
        (PRICES + '2024-01-15,A,"1', "never closed"),
        ("", "empty"),
        ("date,security,Close (m)\n2024-01-15,A,1\n", "in thousands, millions"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\xd0\xcf\x11\xe0 and so on", "damaged, cut short or encrypted"),
        ("date,security,close,Close\n2024-01-15,A,1,2\n", "both stand for close"),
        ("date,security,Adj Close\n2024-01-15,A,1\n", "needs the column close"),
        ((PRICES + "2024-01-15,éüö,1\n").encode() + b"2024-01-15,\xe9,1\n", "a byte on this line is not"),
    ],
)
def test_an_unreadable_file_is_refused_whole(content, cause):
    with pytest.raises(InvalidInput, match=cause):
        read("prices.csv", content)


def test_a_last_number_that_is_shorter_than_the_others_may_be_cut():
    whole = PRICES + "2024-01-15,A,120.25\n2024-01-16,A,121.50\n2024-01-17,A,122.75"
    assert read("prices.csv", whole).warnings == ()
    assert "may be cut short" in read("prices.csv", whole[:-1]).warnings[0].cause


@pytest.mark.parametrize(
    ("limit", "value", "form"),
    [
        ("file_bytes", 50, "plain.csv"),
        ("unpacked_bytes", 50, "packed.csv.gz"),
        ("unpacked_bytes", 50, "packed.zip"),
        ("unpacked_bytes", 50, "excel.xlsx"),
        ("unpacked_bytes", 50, "typed.parquet"),
        ("archive_members", 1, "packed.zip"),
        ("rows", 2, "typed.parquet"),
        ("rows", 2, "plain.csv"),
        ("rows", 2, "lines.jsonl"),
        *(("columns", 3, form) for form in ("plain.csv", "excel.xlsx", "typed.parquet", "lines.jsonl")),
        *(("cells", 11, form) for form in ("plain.csv", "excel.xlsx", "typed.parquet", "lines.jsonl")),
    ],
)
def test_each_limit_is_kept(limit, value, form):
    with pytest.raises(InvalidInput, match=f"limit of {value} ") as refused:
        read_file(f"prices_{form}", as_bytes(FORMS[form](EXAMPLES["prices"])), limits=ReadLimits(**{limit: value}))
    assert [problem.code for problem in refused.value.problems] == [ErrorCode.OVER_LIMIT]


def test_a_file_that_packs_too_well_to_be_a_table_is_refused():
    content = gzip.compress(b"\n" * 2**20) * 10
    with pytest.raises(InvalidInput, match="unpacked bytes"):
        read_file("prices.csv.gz", content, limits=ReadLimits(packed_freely=2**20))


def test_only_so_many_rows_with_one_fault_are_listed():
    content = PRICES + "".join(f"2024-01-15,{name},-1\n" for name in "ABCDE")
    found = read_file("prices.csv", content.encode(), limits=ReadLimits(listed=2)).problems
    assert [problem.line for problem in found] == [2, 3]
    assert "3 more rows like it" in found[-1].cause


@pytest.mark.parametrize(
    ("text", "code", "option"),
    [
        (PRICES + "01/02/2024,A,1\n", ErrorCode.AMBIGUOUS_DATE, "dates"),
        (PRICES + "2024-01-02T23:00:00Z,A,1\n", ErrorCode.AMBIGUOUS_DATE, "timezone"),
        (PRICES + '2024-01-02,A,"1,234"\n', ErrorCode.AMBIGUOUS_NUMBER, "decimal"),
        (PRICES + "2024-01-02,A,1\n2024-01-02,A,2\n", ErrorCode.CONFLICTING_ROWS, "duplicates"),
        ("date,security,worth\n2024-01-02,A,1\n", ErrorCode.MISSING_COLUMN, "columns"),
        (PRICES + "2024-01-02,,1\n", ErrorCode.MISSING_VALUE, None),
        (PRICES + "2024-01-02,A,-1\n", ErrorCode.INVALID_VALUE, None),
    ],
)
def test_a_problem_has_a_code_and_the_option_that_mends_it(text, code, option):
    (problem,) = problems("prices.csv", text)
    assert (problem.code, problem.option) == (code, option)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ('"B,1\n2024-01-03,C,1\n', "a quote opens here and is never closed"),
        ('"B"x,1\n', "text follows a closing quote"),
        ('"B\nC"x,1', "text follows a closing quote"),
        ('"B,1\n' + "2024-01-03,C,1\n" * 10_000, "a cell is longer than the limit of 131,072 characters"),
    ],
    ids=["open", "text", "text on a later line", "long"],
)
def test_a_row_that_does_not_parse_gets_its_own_cause(rest, cause):
    (problem,) = problems("prices.csv", PRICES + "2024-01-02,A,1\n2024-01-02," + rest)
    assert (problem.line, problem.cause) == (3, cause)


def test_archives_nest_only_so_deep():
    content = PRICES
    for _ in range(4):
        content = zipped(inner=content)
    assert "nested" in problems("prices.zip", content)[0].cause


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("decimal: point\ndatse: day-first", "line 2.*no such option"),
        ("dates: european", "day-first"),
        ("timezone: Mars/Olympus", "not a time zone"),
        ("encoding: rot13", "not an encoding"),
        ("table: quotes", "the tables are"),
        ("columns: {a: b", "not valid YAML"),
        ("".join(f"k{n}: &k{n} [{f'*k{n - 1},' * 9 if n else 1}]\n" for n in range(12)), "aliases written out"),
        ("columns: " + "[" * 30 + "]" * 30, "nested deeper"),
        ("dates: day-first\ndates: month-first", "twice"),
        ("#" * (2**20 + 1), "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_options_are_refused(text, cause):
    with pytest.raises(InvalidInput, match=cause):
        parse_options(text.encode())
