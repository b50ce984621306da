"""Which of an event's invented messages stands, in whatever order they are read or imported."""

from itertools import permutations

import pytest

from indexmill.feeds.local.folder import read_folder
from indexmill.research.importing import import_files
from tests.unit.feeds.importers.messages.made import (
    RIGHTS,
    SHARE,
    cancellation,
    cash,
    dividend,
    mt564,
    option,
    outcome,
    shares,
)

NEW, LATER = dividend(), "20240302090000"
REPLACED = dividend("2,", function="REPL", at=LATER, ex="20250306")
RHDI = mt564("RHDI", option("SECU", shares("ADEX//1,/49,", RIGHTS)))
EXERCISE = option("EXER", shares("NEWO//49,/1,"), cash(":90B::PRPP//ACTU/USD3,", direction="DEBT"), default="N")
EXRI = mt564("EXRI", EXERCISE, option("LAPS"), id="E2", isin=RIGHTS, ex=None)


def paid(amount, day="2024-03-06"):
    return [("dividend", day, amount, "USD")]


@pytest.mark.parametrize(
    ("messages", "actions", "waiting"),
    [
        ([NEW, REPLACED], paid(2, "2025-03-06"), ""),
        ([NEW, REPLACED, cancellation()], [], ""),
        ([NEW, cancellation(function="WITH", sender=None)], [], ""),
        ([cancellation()], [], ""),
        ([NEW, cancellation(), dividend("3,", at="20240305090000")], paid(3), ""),
        ([NEW, dividend(function="REPL", at=LATER, ex="UKWN")], [], "ex-date is unknown"),
        ([NEW, dividend(function="REPL", at=LATER, status="PREU")], [], "not confirmed"),
        ([NEW, dividend("1.5", function="REPL", at=LATER)], [], "refused"),
        ([dividend(status="PREU"), dividend(function="REPE", at=LATER)], paid(1), ""),
        ([NEW, mt564("DVCA", function="RMDR", at=LATER)], paid(1), ""),
        ([cancellation(), dividend(function="RMDR", at="20240305090000")], [], ""),
        # 10:00 two hours east of Greenwich is before 09:00 UTC.
        ([dividend("2,", function="REPL", at="20240301100000/02"), dividend(function="REPL")], paid(1), ""),
        ([NEW, dividend("2,", function="REPL", at="20240301")], paid(2), ""),
        ([dividend(function="REPL", at=None), dividend("2,", function="REPL", at=None)], [], "which is the later"),
        (
            [
                dividend(function="REPL", at=None),
                dividend("2,", function="REPL", at=None, reference="B", previous="REPL"),
            ],
            paid(2),
            "",
        ),
        ([NEW, dividend(sender=None)], paid(1), ""),
        ([NEW, dividend(sender="BANKUS30", id="X")], paid(1), ""),
        ([NEW, dividend("2,", sender="BANKUS30", id="X")], [], "different terms"),
        ([NEW, dividend(sender="BANKUS30", ex="20240313")], [], "different terms"),
        ([NEW, dividend(sender="BANKUS30", details=":22F::DIVI//SPEC")], [], "different terms"),
        ([NEW, dividend(sender="BANKUS30"), dividend(id="E2", ex="20240313")], paid(1) + paid(1, "2024-03-13"), ""),
        ([NEW, cancellation(sender="BANKUS30")], paid(1), ""),
        ([NEW, dividend(isin=RIGHTS, at=LATER)], [], "its id is used for"),
        # As floats, 1/49 times 49 is not 1.
        ([RHDI, EXRI], [("rights", "2024-03-06", "USD", 1, 3)], ""),
        ([RHDI], [], "no EXRI"),
        ([EXRI], [], "no RHDI"),
        ([RHDI, EXRI, mt564("EXRI", function="WITH", id="E2", isin=RIGHTS, at=LATER)], [], "is cancelled"),
    ],
)
def test_what_stands(messages, actions, waiting):
    for order in (messages, messages[::-1]):
        found, said = outcome(*order)
        assert found == actions and (waiting in said if waiting else not said)


@pytest.mark.parametrize("last", [cancellation(), dividend(function="REPL", at="20240304090000", ex="UKWN")])
@pytest.mark.extra
def test_separate_imports_end_the_same_in_any_order(tmp_path, last):
    for number, text in enumerate([NEW, REPLACED, last]):
        (tmp_path / f"{number}.fin").write_text(text)
    results = set()
    for order in list(permutations("012"))[::2]:
        into = tmp_path / "".join(order)
        for name in order:
            import_files([tmp_path / f"{name}.fin"], into)
        results.add((into / "actions.csv").read_text())
    (text,) = results
    assert (
        text.splitlines()[1].startswith(f"{SHARE},dividend,2025-03-06,CUSTGB20:E1,cancelled,") and text.count("\n") == 2
    )


def test_a_message_in_the_folder_replaces_an_import_and_a_persons_row_overrules_both(tmp_path):
    (tmp_path / "new.fin").write_text(NEW)
    data = tmp_path / "data"
    import_files([tmp_path / "new.fin"], data)
    (data / "prices-notice.564").write_text(REPLACED)
    assert read_folder(data).frames["actions"]["amount"].tolist() == [2]
    (data / "actions.csv").write_text(f"security,type,ex_date,amount,id\n{SHARE},dividend,2025-03-06,3,CUSTGB20:E1\n")
    found = read_folder(data)
    assert found.frames["actions"]["amount"].tolist() == [3] and "other terms in `actions`" in found.warnings[-1].cause
    (data / "cancelled.fin").write_text(cancellation())
    assert read_folder(data).frames["actions"]["status"].tolist() == ["cancelled"]
