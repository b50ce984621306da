"""A few invented rows of every table, and the ways in which people save them."""

import csv
import gzip
import io
import json
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.files.options import given_options
from indexmill.feeds.tables.reader import read_file

JAN2, JAN15, FEB1 = date(2024, 1, 2), date(2024, 1, 15), date(2024, 2, 1)
EXAMPLES = {
    "prices": [
        ("date", "security", "close", "volume"),
        (JAN2, "NA", 1234.5, 1200000),
        (JAN15, "TRUE", 0.125, None),
        (FEB1, "0005", 7.25, 900),
    ],
    "securities": [
        ("date", "security", "name", "currency", "exchange", "country", "shares", "free_float", "sector"),
        (JAN2, "NA", 'Société "A", Oslo; Ltd', "NOK", "XOSL", "NO", 1500000000, 0.85, "Banks"),
        (JAN15, "0005", "Müller €", "GBX", "XLON", "NA", 2000, 0.082, None),
    ],
    "members": [("parent", "security", "from", "to"), ("BROAD", "NA", JAN2, JAN15), ("BROAD", "TRUE", FEB1, None)],
    "actions": [
        ("security", "type", "ex_date", "amount", "currency", "ratio", "price", "other"),
        ("NA", "special_dividend", JAN2, 1.25, "CAD", None, None, None),
        ("TRUE", "spin_off", JAN15, None, None, 0.5, 1200.5, "0005"),
        ("0005", "delisting", FEB1, None, None, None, None, None),
    ],
    "fx": [
        ("date", "base", "quote", "spot", "forward_1m"),
        (JAN2, "USD", "CAD", 1.325, 1.3244),
        (JAN15, "USD", "KRW", 1320.5, None),
    ],
    "rates": [("date", "name", "percent"), (JAN2, "EURIBOR3M", 3.905), (JAN15, "EURIBOR6M", -0.346)],
    "taxes": [("country", "percent", "date"), ("NO", 25, None), ("DE", 26.375, JAN15)],
    "fundamentals": [
        ("date", "security", "period_end", "net_income", "sales", "staff"),
        (FEB1, "NA", JAN15, -1234567.5, 9876543210, 1200),
        (JAN15, "0005", JAN2, 12.5, None, 7),
    ],
    "levels": [("date", "index", "level"), (JAN2, "OUTSIDE", 1000), (JAN15, "OUTSIDE", 1010.25)],
    "weights": [("date", "list", "security", "weight"), (JAN15, "CORE", "NA", 0.25), (JAN15, "CORE", "0005", 0.75)],
    "decisions": [
        ("date", "type", "security", "price", "who", "when", "why"),
        (JAN15, "price", "NA", 1234.5, "committee", "after the close", "A bad print, confirmed"),
        (FEB1, "approve", "TRUE", None, "committee", "next morning", "Real"),
    ],
    "identifiers": [("identifier", "security", "from", "to"), ("OLD", "NA", None, JAN2), ("X", "0005", JAN15, None)],
    "messages": [
        ("message", "event_id", "event", "function", "security", "type", "ex_date", "amount"),
        ("first", "E1", "DVCA", "NEWM", "NA", "dividend", JAN15, 1.25),
        ("second", "E1", "DVCA", "CANC", "NA", "dividend", None, None),
    ],
}
CODES = ("type", "currency", "exchange", "country", "parent", "base", "quote", "list")
USUAL_NAMES = {"security": "Ticker", "close": "Close/Last", "ex_date": "Ex Date", "date": "As Of", "currency": "CCY"}


def delimited(rows, day=date.isoformat, number=str, text=lambda name, cell: cell, head=str, **dialect):
    def cell(name, value):
        if value is None:
            return ""
        return day(value) if isinstance(value, date) else text(name, value) if isinstance(value, str) else number(value)

    out = io.StringIO()
    writer = csv.writer(out, **{"lineterminator": "\n"} | dialect)
    writer.writerow(map(head, rows[0]))
    writer.writerows(map(cell, rows[0], row) for row in rows[1:])
    return out.getvalue()


def zipped(**files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def parquet(columns):
    out = io.BytesIO()
    pq.write_table(pa.table(columns), out)
    return out.getvalue()


def continental(value):
    return f"{value:,}".translate(str.maketrans(".,", ",."))


def dressed(rows):
    """With a sign on money, and a percent sign on percentages and fractions."""

    def cell(name, value):
        if value is None or name not in ("close", "price", "level", "percent", "free_float", "weight"):
            return value
        return {"percent": f"{value}%", "free_float": f"{value * 100:.1f}%", "weight": f"{value:.0%}"}.get(
            name, f"${value:,}"
        )

    return [rows[0], *(tuple(map(cell, rows[0], row)) for row in rows[1:])]


def json_lines(rows):
    return "".join(json.dumps(dict(zip(rows[0], row, strict=True)), default=str) + "\n" for row in rows[1:])


FORMS = {
    "plain.csv": delimited,
    "tabs.tsv": lambda rows: delimited(rows, delimiter="\t"),
    "pipes.txt": lambda rows: delimited(rows, delimiter="|"),
    "packed.csv.gz": lambda rows: gzip.compress(delimited(rows).encode(), mtime=0),
    "packed.zip": lambda rows: zipped(**{"export.csv": delimited(rows), "__MACOSX/._export.csv": b"\0\5"}),
    "excel.xlsx": lambda rows: workbook(Sheet1=rows),
    "excel_with_title.xlsx": lambda rows: workbook(Notes=[["Invented"]], Data=[["Report"], [], *rows]),
    "typed.parquet": lambda rows: parquet({name: list(cells) for name, *cells in zip(*rows, strict=True)}),
    "lines.jsonl": json_lines,
    "marked.csv": lambda rows: delimited(rows).encode("utf-8-sig"),
    "utf16.txt": lambda rows: delimited(rows, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf16_unmarked.csv": lambda rows: delimited(rows).encode("utf-16-be"),
    "windows.csv": lambda rows: delimited(rows, lineterminator="\r\n").encode("cp1252"),
    "old_mac.csv": lambda rows: delimited(rows, lineterminator="\r"),
    "no_last_line_end.csv": lambda rows: delimited(rows).rstrip("\n"),
    "continental.csv": lambda rows: delimited(rows, lambda day: f"{day:%d.%m.%Y}", continental, delimiter=";"),
    "thousands.csv": lambda rows: delimited(rows, number=lambda value: f"{value:,.4f}"),
    "swiss.csv": lambda rows: delimited(rows, number=lambda value: f"{value:,}".replace(",", "'")),
    "signs.csv": lambda rows: delimited(dressed(rows)),
    "all_quoted.csv": lambda rows: delimited(rows, quoting=csv.QUOTE_ALL),
    "shouted_headers.csv": lambda rows: delimited(rows, head=lambda name: f" {name.upper().replace('_', ' ')} "),
    "usual_names.csv": lambda rows: delimited(rows, head=lambda name: USUAL_NAMES.get(name, name)),
    "loose_codes.csv": lambda rows: delimited(
        rows, text=lambda n, cell: f" {cell.swapcase() if n in CODES else cell} "
    ),
    "empty_rows.csv": lambda rows: "\n" + delimited(rows).replace("\n", "\n\n,,\n"),
    "preamble.csv": lambda rows: "Daily report\nSource,invented\n\n" + delimited(rows) + "\nSource: invented\n",
    "reversed.csv": lambda rows: delimited([row[::-1] for row in (rows[0], *rows[:0:-1])]),
    "repeated.csv": lambda rows: delimited(rows) * 2,
    "month_first.csv": lambda rows: delimited(rows, lambda day: f"{day.month}/{day.day}/{day.year}"),
    "month_names.csv": lambda rows: delimited(rows, lambda day: f"{day:%d-%b-%y}"),
    "excel_serials.csv": lambda rows: delimited(rows, lambda day: str((day - date(1899, 12, 30)).days)),
    "midnights.csv": lambda rows: delimited(rows, lambda day: f"{day} 00:00:00-05:00"),
}


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


def read(name, content, securities=None, **options):
    return read_file(name, as_bytes(content), options=given_options(options), securities=securities)


def values(frame, *columns):
    """Rows as tuples of plain values, with None for a blank."""

    def plain(value):
        return None if pd.isna(value) else value.date() if isinstance(value, pd.Timestamp) else value

    return [tuple(map(plain, row)) for row in frame[list(columns)].itertuples(index=False)]


def problems(name, content, **options):
    """All that is wrong with a file, whether it is refused whole or in part."""
    try:
        found = read(name, content, **options).problems
    except InvalidInput as error:
        found = error.problems
    if not found:
        pytest.fail(f"{name} was accepted")
    return found


def write(folder, **files):
    """`prices` is written as prices.csv, unless the name has an extension."""
    for name, content in files.items():
        path = folder / (name if "." in name else f"{name}.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(as_bytes(content))
    return folder
