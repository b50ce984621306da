import csv
import io
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.template import ROOT

PRICES = """date,security,close
2024-01-31,NA,10
2024-01-31,=CMD(),20
2024-02-01,NA,12
2024-02-01,=CMD(),20
2024-02-02,NA,6.6
"""


@pytest.fixture
def data(run):
    Path("data").mkdir()
    Path("data/prices.csv").write_text(PRICES)
    Path("data/actions.csv").write_text("security,type,ex_date,ratio\nNA,split,2024-02-02,2\n")


def rows(name, *columns):
    with Path("out", name).open(newline="") as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


def test_it_writes_every_file(run, data):
    said = run("backtest", "equal-weight", "--data", "data", "--out", "out")
    # Half gains 20%. Made equal again, half gains 10% across its split, and the other's price is carried.
    assert Path("out/levels.csv").read_text() == (
        "date,index,level\n2024-01-31,EQUAL,1000.00\n2024-02-01,EQUAL,1100.00\n2024-02-02,EQUAL,1155.00\n"
    )
    assert "+15.50%" in said.out
    assert rows("selections.csv", "selection_date", "index", "security", "weight")[2:] == [
        ("2024-02-01", "EQUAL", "'=CMD()", "0.5"),
        ("2024-02-01", "EQUAL", "NA", "0.5"),
    ]
    assert rows("compositions.csv", "price", "shares")[:2] == [("20", "25000000"), ("10", "50000000")]
    assert rows("journal.csv", "event", "price_before", "price_after") == [("rebalance", "", ""), ("split", "12", "6")]
    assert rows("flags.csv", "date", "flag") == [("2024-02-02", "carried_price")]
    assert rows("reviews.csv", "chosen", "reason") == [("true", "")] * 4
    assert rows("notices.csv") == []
    assert "1,155.00" in Path("out/factsheets/index.html").read_text()


def test_the_version_is_the_projects(run):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert run("--version").out == f"indexmill {project['version']}\n"


def test_start_and_end(run, data):
    run("backtest", "equal-weight", "--data", "data", "--out", "out", "--start", "2024-02-01", "--end", "2024-02-01")
    assert rows("levels.csv", "date", "level") == [("2024-02-01", "1000.00")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("big-bank --data data --out out", "Did you mean big-banks?"),
        ("examples/decrement --data data --out out", "Did you mean examples/decrement.yaml?"),
        ("examples/top-tree.yaml --data data --out out", "Did you mean examples/top-three.yaml?"),
        ("data --data data --out out", "data is a folder"),
        ("equal-weight --data loop --out out", "no such folder"),
        ("big-banks --data data --out out", "starts on 2013-03-15, but the prices begin on 2024-01-31"),
        ("equal-weight --data nowhere --out out", "no such folder"),
        ("equal-weight --data data --out data", "must not be the data folder"),
        ("equal-weight --data data --out data/prices.csv", "data/prices.csv is a file"),
        ("equal-weight --data data --out data/prices.csv/out", "data/prices.csv is a file"),
        ("equal-weight --data data --out data/levels/run", "or a table's"),
        ("equal-weight --data data/levels.csv --out data", "would overwrite data/levels.csv"),
        ("equal-weight --data data --out out --start 2024-02-03", "no business day; the next is 2024-02-05"),
        ("equal-weight --data data --out out --start 2024-03-01", "after the data ends on 2024-02-02"),
        ("equal-weight --data data --out out --start 2024-02-02 --end 2024-02-01", "after the end"),
        ("equal-weight --data data --out out --end 2024-02-05", "The data ends on 2024-02-02"),
        ("equal-weight --data data --out out --end 5/2/2024", "is not a date"),
    ],
)
def test_a_wrong_call_is_named(run, data, arguments, message):
    Path("loop").symlink_to("loop")
    assert message in run("backtest", *arguments.split(), status=2).err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("command", "file"),
    [("schema", "examples/decrement.yaml"), ("compare equal-weight official.csv --data data", "data/prices.csv")],
)
def test_no_input_is_overwritten(run, data, command, file):
    before = Path(file).read_bytes()
    assert f"would overwrite {file}" in run(*command.split(), "--out", file, status=2).err
    assert Path(file).read_bytes() == before


def test_a_named_stack_is_not_passed_over_for_the_local_one(run):
    assert "not both" in run("status", "--stack", "production", "--local", status=2).err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_a_full_disk_is_named(run, data):
    Path("out").mkdir()
    Path("out/levels.csv").symlink_to("/dev/full")
    assert "No space left" in run("backtest", "equal-weight", "--data", "data", "--out", "out", status=1).err


def test_a_name_that_the_terminal_cannot_show_does_not_stop_it(run, monkeypatch):
    Path("tokyo.yaml").write_text("extends: equal-weight\nname: \u6771 Index", encoding="utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
        run("show", "tokyo.yaml")
    assert terminal.buffer.getvalue().startswith(rb"\u6771 Index")


def test_a_bad_value_is_named_with_its_place(run, data):
    Path("data/prices.csv").write_text(PRICES.replace("NA,12", "NA,-12"))
    assert (
        "prices.csv, line 4, column close"
        in run("backtest", "equal-weight", "--data", "data", "--out", "out", status=2).err
    )


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"pandas", "numpy", "boto3"}),
        (["backtest", "equal-weight", "--data", "data", "--out", "out"], {"boto3"}),
    ],
)
def test_it_imports_only_what_it_needs(data, arguments, unwanted):
    script = "import sys, indexmill.cli.main as cli; cli.app(standalone_mode=False); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "typer" in loaded
    assert not loaded & unwanted
