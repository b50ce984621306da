import shlex

import pytest

from indexmill.cli import audit as audit_commands
from indexmill.cli import main
from tests.integration.audit import states
from tests.integration.live.conftest import live, memory  # noqa: F401


@pytest.fixture
def told(live):  # noqa: F811
    """A stack at the end of the story."""
    states.restore(states.NEWEST, live)
    return live


@pytest.fixture
def type_in(live, monkeypatch, capsys, tmp_path):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(audit_commands, "open_store", lambda stack, local: live.store)

    def run(line, status=0):
        capsys.readouterr()
        monkeypatch.setattr("sys.argv", ["indexmill", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main.main()
        out, err = capsys.readouterr()
        assert ended.value.code == status, out + err
        return out + err

    return run
