import subprocess
import sys
from datetime import date
from importlib import import_module
from pkgutil import iter_modules

import pytest
from typer.testing import CliRunner

import indexmill.decisions
from indexmill.cli.main import app
from indexmill.decisions import DECISION_TYPES, effects_of
from indexmill.decisions.base import DecisionType, StatusDecision
from indexmill.decisions.record import Decision
from indexmill.errors import InputError
from indexmill.market.decisions import Decisions
from indexmill.market.tables import TABLES

DAY = date(2024, 3, 15)
VALUES = {"index": "X", "security": "A", "other": "B", "action": "split", "exchange": "XNYS", "price": 5.0, "to": DAY}


@pytest.mark.parametrize("name", DECISION_TYPES)
def test_a_decision_with_the_columns_that_it_declares_changes_exactly_one_thing(name):
    kind = DECISION_TYPES[name]
    assert set(kind.columns) <= TABLES["decisions"].columns.keys()
    given = {"scope" if column == "index" else column: VALUES[column] for column in (*kind.columns, "security")}
    running = Decision(date(2024, 3, 1), "disruption")
    before, after = vars(effects_of([running])), vars(effects_of([running, Decision(DAY, name, **given)]))
    assert sum(before[part] != after[part] for part in before) == 1


def test_every_type_in_the_package_is_listed():
    modules = [import_module(each.name) for each in iter_modules(indexmill.decisions.__path__, "indexmill.decisions.")]
    classes = [each for module in modules for each in vars(module).values() if isinstance(each, type)]
    written = {each for each in classes if issubclass(each, DecisionType) and isinstance(each.name, str)}
    assert written == {type(kind) for kind in DECISION_TYPES.values()}


@pytest.mark.parametrize("missing", ["name", "columns", "help", "apply"])
def test_a_type_that_lacks_a_piece_cannot_be_listed(missing):
    pieces = {"name": "pause", "columns": (), "help": "Pause.", "apply": lambda self, decision, status: None}
    del pieces[missing]
    with pytest.raises(TypeError, match=missing):
        type("Pause", (StatusDecision,), pieces)()


def test_an_unknown_type_is_an_error_and_is_never_skipped():
    with pytest.raises(InputError, match="'pause' is not a type of decision"):
        Decisions([Decision(DAY, "pause")], ["X"])


@pytest.mark.parametrize(
    ("turns", "disrupted"),
    [
        ([(2, "disruption", None)], [2, 3, 4, 5, 6]),
        ([(2, "disruption", 3)], [2, 3]),
        ([(2, "disruption", None), (4, "resumption", None)], [2, 3]),
        ([(2, "disruption", 2), (5, "resumption", None)], [2]),
        ([(2, "disruption", None), (3, "disruption", 4)], [2, 3, 4]),
        ([(2, "disruption", None), (2, "resumption", None), (5, "disruption", None)], [5, 6]),
    ],
)
def test_the_latest_disruption_or_resumption_decides_whether_a_day_has_a_level(turns, disrupted):
    rows = [Decision(DAY.replace(day=day), kind, to=to and DAY.replace(day=to)) for day, kind, to in turns]
    decisions = Decisions(rows, ["X"])
    assert [day for day in range(1, 7) if decisions.disruption(DAY.replace(day=day))] == disrupted


def test_only_a_change_to_the_calendar_reaches_back_before_its_date():
    first_days = {name: kind.first_day(DAY, date(2024, 3, 11)) for name, kind in DECISION_TYPES.items()}
    # 11 March less 70 days: 11 in March, 29 in February and 30 in January.
    earlier = dict.fromkeys(
        ("closure", "session", "holidays_complete", "move_selection", "move_adjustment"), date(2024, 1, 1)
    )
    assert {name: day for name, day in first_days.items() if day != DAY} == earlier


def test_the_help_of_decide_describes_every_type():
    text = " ".join(CliRunner().invoke(app, ["decide", "--help"]).output.split())
    assert [name for name, kind in DECISION_TYPES.items() if f"{name}: {kind.help}" not in text] == []
    assert "Needs --security and --price." in text


def test_the_registry_and_its_use_by_dispatch_load_no_large_library():
    script = (
        "import sys, indexmill.decisions; assert not {'pydantic', 'numpy'} & sys.modules.keys();"
        "import indexmill.live.dispatch; assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
