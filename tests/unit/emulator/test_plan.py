"""What a replay refuses before it deploys anything, and when each row arrives."""

import sys
from datetime import date

import pandas as pd
import pytest

from indexmill.cli.main import main
from indexmill.emulator import embedded
from indexmill.emulator.arrivals import Arrivals
from indexmill.emulator.results import Results
from indexmill.market.tables import conform


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(embedded, "start", lambda *_, **__: pytest.fail("it started the embedded AWS"))
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "prices.csv").write_text("date,security,close\n2024-07-01,A,1\n2024-07-02,A,1\n")
    for name in ("prices-late.csv", "notes.csv", "a-file"):
        (tmp_path / name).touch()

    def run(*changes):
        usual = ["replay", "equal-weight", "--data", "data", "--out", "out", "--live-from", "2024-07-02"]
        monkeypatch.setattr(sys, "argv", ["indexmill", *usual, *changes])
        with pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == 2
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (["--live-from", "2024-07-08"], "after the end, 2024-07-02"),
        (["--live-from", "07/02/2024"], "not a date"),
        (["--end", "2024-07-31"], "The data ends on 2024-07-02"),
        (["--start", "2025-01-02"], "after the data ends"),
        (["--late", "prices-late.csv"], "takes DATE:FILE"),
        (["--late", "2024-07-02:"], "takes DATE:FILE"),
        (["--late", "2024-07-02:prices-lost.csv"], "no such file"),
        (["--late", "2024-07-02:notes.csv"], "must start with a table's"),
        (["--late", "2024-07-01:prices-late.csv"], "the live days are 2024-07-02 to 2024-07-02"),
        (["--data", "nowhere"], "no such folder"),
        (["--out", "data"], "must not be the data folder"),
        (["--out", "a-file"], "a-file"),
    ],
)
def test_a_wrong_call_is_refused_with_its_cause(refusal, changes, cause):
    assert cause in refusal(*changes)


def test_without_the_emulator_it_names_the_extra(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "ministack", None)
    assert "indexmill[local]" in refusal()


def test_an_earlier_runs_published_files_go_and_the_users_own_stay(tmp_path):
    old, own = tmp_path / "files/A/2024-07-02/close-r2/manifest.json", tmp_path / "files/A/notes.txt"
    old.parent.mkdir(parents=True)
    old.touch()
    own.touch()
    Results(tmp_path).prepare()
    assert (old.parent.exists(), own.exists()) == (False, True)


def test_an_action_arrives_when_it_is_announced_or_else_on_the_eve_of_its_ex_date():
    actions = pd.DataFrame({"security": ["A", "B"], "ex_date": "2024-07-08", "announced": ["2024-06-20", None]})
    arrivals = Arrivals({"actions": conform("actions", actions)})

    def securities(tables):
        return dict(tables)["actions"]["security"].tolist()

    assert securities(arrivals.before(date(2024, 6, 20))) == []
    assert securities(arrivals.on(date(2024, 6, 20))) == ["A"]
    assert securities(arrivals.before(date(2024, 7, 7))) == ["A"]
    assert securities(arrivals.on(date(2024, 7, 7))) == ["B"]


def test_undated_taxes_and_all_decisions_come_with_the_history_and_prices_come_last():
    tables = {
        "prices": {"date": ["2024-07-01", "2024-07-02"]},
        "taxes": {"date": [None, "2024-07-02"]},
        "decisions": {"date": ["2024-12-20"], "type": ["disruption"]},
    }
    arrivals = Arrivals({name: conform(name, pd.DataFrame(columns)) for name, columns in tables.items()})

    history = [(name, len(rows)) for name, rows in arrivals.before(date(2024, 7, 2))]
    assert history == [("taxes", 1), ("decisions", 1), ("prices", 1)]
    assert [len(rows) for _, rows in arrivals.on(date(2024, 7, 2))] == [1, 0, 1]
