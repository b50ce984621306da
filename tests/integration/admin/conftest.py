import shlex

import pytest

from indexmill.admin import uploading
from indexmill.cli import main
from tests.integration.live.conftest import live, memory, receiver, vendor  # noqa: F401


@pytest.fixture
def type_in(live, monkeypatch, capsys, tmp_path):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    for module in main._COMMANDS:
        monkeypatch.setattr(module, "open_store", lambda stack, local: live.store, raising=False)
    # While a command waits for a receipt, the functions run.
    monkeypatch.setattr(uploading.time, "sleep", lambda seconds: live.settle())

    def run(line, status=0):
        live.settle()
        capsys.readouterr()
        monkeypatch.setattr("sys.argv", ["indexmill", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main.main()
        out, err = capsys.readouterr()
        assert ended.value.code == status, out + err
        return "\n".join(line for line in (out + err).splitlines() if not line.startswith('{"'))

    return run
