"""Ctrl-C while the command loads, and an `--out` that looks like a file."""

import subprocess
import sys
from pathlib import Path

import pytest

INTERRUPTED_IMPORT = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(self, name, *rest):
        if name == "typer":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise {}
sys.meta_path.insert(0, Finder())
from indexmill.cli.entry import run
run()
"""


@pytest.mark.parametrize("raised", ["KeyboardInterrupt", "ImportError"])
def test_an_early_interrupt_shows_no_traceback(raised):
    ended = subprocess.run([sys.executable, "-c", INTERRUPTED_IMPORT.format(raised)], capture_output=True)
    assert (ended.returncode, ended.stderr) == (130, b"")


@pytest.mark.parametrize("command", [("backtest", "big-banks", "--data", "data"), ("demo",)])
@pytest.mark.parametrize("name", ["results.xlsx", "LEVELS.CSV"])
def test_no_folder_is_made_with_a_files_name(run, command, name):
    assert "looks like one file" in run(*command, "--out", name, status=2).err
    assert not Path(name).exists()


def test_an_unknown_ending_is_warned_of(run):
    assert "makes a folder" in run("backtest", "big-banks", "--data", "data", "--out", "run.feather", status=2).err
