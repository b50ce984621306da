"""CPU time and peak memory of each command on small files that unpack to far too much.

    python benchmarks/runaways.py [--commands check import backtest ingest] [--files NAME ...]

Each run has a process of its own, and its figures include starting Python and the imports. `ingest` is that function's
sizing and reading, without AWS.
"""

import argparse
import gzip
import io
import os
import random
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

HEADER = b"date,security,close\n"
INGEST = """
import sys, pathlib
from indexmill.errors import InvalidInput
from indexmill.feeds.delivery import read_alone
from indexmill.live.ingest.intake import excess
from indexmill.store.settings import WorkLimits
file = pathlib.Path(sys.argv[1])
try:
    print(excess(file.name, file.read_bytes(), WorkLimits()) or len(read_alone(file.name, file.read_bytes())))
except InvalidInput as error:
    print(error)
"""


def workbook(rows: str, shared: str = "") -> bytes:
    """A workbook with a header and one close, then these rows of XML. `shared` is its shared string number 0."""
    import openpyxl
    from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

    book, plain, out = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["date", "security", "close"])
    book.active.append(["2024-01-02", "A", 1])
    book.save(plain)
    with zipfile.ZipFile(plain) as source:
        parts = {name: source.read(name).decode() for name in source.namelist()}
    page, types = "xl/worksheets/sheet1.xml", "[Content_Types].xml"
    parts[page] = parts[page].replace("</sheetData>", f"{rows}</sheetData>")
    if shared:
        listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
        parts[types] = parts[types].replace("</Types>", listed)
        parts["xl/sharedStrings.xml"] = f'<sst xmlns="{SHEET_MAIN_NS}"><si><t>{shared}</t></si></sst>'
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return out.getvalue()


def far_column(rows: int = 95_000, value: str = "") -> bytes:
    return workbook("".join(f'<row r="{n}"><c r="XFD{n}">{value}</c></row>' for n in range(3, rows)))


def shared_string(rows: int = 100_000) -> bytes:
    return workbook(('<row><c t="s"><v>0</v></c><c t="s"><v>0</v></c></row>') * rows, "x" * 32_000)


def repeated_gzip(block: bytes, times: int, start: bytes = HEADER) -> bytes:
    """Gzip files may be joined end to end, so the block is packed only once."""
    return gzip.compress(start) + gzip.compress(block) * times


def constant_parquet(millions: int, security: str = "A", rows: int = 1_000_000) -> bytes:
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    first = np.zeros(rows, np.int32)
    values = {"date": "2024-01-02", "security": security, "close": "1"}
    table = pa.table({name: pa.DictionaryArray.from_arrays(first, [value]) for name, value in values.items()})
    out = io.BytesIO()
    with pq.ParquetWriter(out, table.schema, store_schema=False) as writer:
        for _ in range(millions):
            writer.write_table(table)
    return out.getvalue()


def understated_zip(method: int, size: int) -> bytes:
    """A zip file whose member declares 100 bytes."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        archive.writestr("prices.csv", b"\n" * size)
        archive.infolist()[0].file_size = 100
    return out.getvalue()


def tiny_tables(count: int) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(count):
            archive.writestr(f"prices/{number}.csv", HEADER + b"2024-01-02,S%d,1\n" % number)
    return out.getvalue()


def noise(size: int) -> bytes:
    return random.Random(1).randbytes(size).hex().encode()


FILES = {
    "far_column.xlsx": far_column,
    "shared_string.xlsx": shared_string,
    "short_lines.csv.gz": lambda: repeated_gzip(b"a\n" * 8_000_000, 1),
    "11_gb.csv.gz": lambda: repeated_gzip(b"2024-01-02,A,1\n" * 1_000_000, 730),
    "150_million.parquet": lambda: constant_parquet(150),
    "filled_far_column.xlsx": lambda: far_column(value="<v>1</v>"),
    "empty_cells.xlsx": lambda: workbook("<row>" + "<c/>" * 8_000_000 + "</row>"),
    "most_empty_cells.xlsx": lambda: workbook("<row>" + "<c/>" * 490_000 + "</row>"),
    "after_noise.csv.gz": lambda: repeated_gzip(b"a" * 2**24, 100, noise(20_000_000)),
    "commas.csv.gz": lambda: repeated_gzip(b"," * 2**24, 3),
    "one_cell.csv.gz": lambda: repeated_gzip(b"a" * 2**24, 3),
    "objects.json.gz": lambda: repeated_gzip(b"{}," * 2**22, 4, b"["),
    "most_short_lines.csv.gz": lambda: repeated_gzip(b"a\n" * 199_000, 1),
    "most_repeats.csv.gz": lambda: repeated_gzip(b"2024-01-02,A,1\n2024-01-02,A,2\n" * 99_000, 1),
    "padded_rows.csv": lambda: HEADER[:-1] + b"," * 40_000 + b"\n" + b"1\n" * 100_000,
    "long_text.parquet": lambda: constant_parquet(1, "x" * 100_000, 400_000),
    "tiny_tables.zip": lambda: tiny_tables(1_000),
    "most_tiny_tables.zip": lambda: tiny_tables(200),
    "understated.zip": lambda: understated_zip(zipfile.ZIP_BZIP2, 2**28),
}


def measure(command: str, file: Path) -> tuple[float, float, str]:
    indexmill = [sys.executable, "-c", "from indexmill.cli.entry import run; run()", command]
    arguments = {
        "check": [*indexmill, "--data", file],
        "import": [*indexmill, file, "--into", file.with_name("into")],
        "backtest": [*indexmill, "big-banks", "--data", file, "--out", file.with_name("out")],
        "ingest": [sys.executable, "-c", INGEST, file],
    }[command]
    process = subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    said = process.stdout.read()
    usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, "TRACEBACK" if "Traceback" in said else said


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commands", nargs="+", default=["check", "import", "backtest", "ingest"])
    parser.add_argument("--files", nargs="+", choices=FILES, default=list(FILES))
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.write:
        arguments.write.write_bytes(FILES[arguments.files[0]]())
        return
    print(f"| File | KB | {' | '.join(f'{each}: s, MiB' for each in arguments.commands)} | The first says |")
    print("|---" * (len(arguments.commands) + 3) + "|")
    for name in arguments.files:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, f"prices_{name}")
            # A child's peak starts at its parent's size, so the parent builds nothing.
            subprocess.run([sys.executable, __file__, "--files", name, "--write", file], check=True)
            runs = [measure(command, file) for command in arguments.commands]
            figures = " | ".join(f"{seconds:.1f}, {peak:.0f}" for seconds, peak, _ in runs)
            said = "TRACEBACK" if any(run[2] == "TRACEBACK" for run in runs) else runs[0][2].partition("\n")[0]
            print(f"| {name} | {file.stat().st_size / 1000:,.0f} | {figures} | {said[:150]} |", flush=True)


if __name__ == "__main__":
    main()
