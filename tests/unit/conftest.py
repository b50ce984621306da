import shutil
from typing import NamedTuple

import pytest

from indexmill.cli.main import main
from tests.template import ROOT


class Said(NamedTuple):
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, in a folder that holds a copy of the examples, and insists on its status."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")

    def run(*arguments, status=0):
        monkeypatch.setattr("sys.argv", ["indexmill", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        said = Said(*capsys.readouterr())
        assert ended.value.code == status, said
        return said

    return run
