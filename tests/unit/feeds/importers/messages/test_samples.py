"""Each sample message gives what `expected.csv` says. Those of other people are not in the repository."""

import csv
from fractions import Fraction

import pytest

from indexmill.errors import InvalidInput
from indexmill.research.importing import import_files
from tests.unit.feeds.importers.messages.made import SAMPLES

EARLIER = {
    "made-dvca-2-replaced.fin": ["made-dvca-1-new.fin"],
    "made-dvca-3-cancelled.fin": ["made-dvca-1-new.fin", "made-dvca-2-replaced.fin"],
    "finos-dvop-repl.xml": ["finos-dvop.xml"],
    "iso-dvop-withdrawn.xml": ["iso-dvop.xml"],
}


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def check(folder, expected, into):
    files = [folder / name for name in (expected["file"], *EARLIER.get(expected["file"], ()))]
    if expected["outcome"] == "refuse":
        with pytest.raises(InvalidInput, match=r"bare rate without a currency|over a year from its record date"):
            import_files(files, into)
        assert not into.exists()
        return
    result = import_files(files, into)
    actions, said = rows(into / "actions.csv"), " ".join(map(str, result.warnings))
    if expected["outcome"] == "ignore":
        assert actions == [] and f"1 of {expected['event']}" in result.sources[0].notes[0]
    elif expected["outcome"] == "cancel":
        assert [(row["security"], row["status"]) for row in actions] == [(expected["isin"], "cancelled")]
    else:
        waits = expected["outcome"] == "wait"
        assert ("is waiting" in said, len(actions)) == (waits, 0 if waits else 1)
        (row,) = rows(into / "messages.csv") if waits else actions
        assert (row["event_id"] if waits else row["id"]).endswith(expected["event_id"]) and not row.get("status")
        assert row["security"] == expected["isin"]
        for name in ("type", "ex_date", "currency", *(() if expected["event"] == "RHDI" else ("other",))):
            assert row.get(name, "") == expected[name]
        for name in ("amount", "ratio", "price"):
            assert float(row.get(name) or 0) == float(Fraction(expected[name] or 0))


@pytest.mark.parametrize("expected", rows(SAMPLES / "expected.csv"), ids=lambda row: row["file"])
def test_our_own_samples(expected, tmp_path):
    check(SAMPLES, expected, tmp_path / "data")


@pytest.mark.extra
def test_other_peoples_samples(reference, tmp_path):
    folder = reference / "data" / "messages"
    others = [row for row in rows(folder / "expected.csv") if not row["file"].startswith("made-")]
    assert len(others) >= 13
    for expected in others:
        check(folder, expected, tmp_path / expected["file"])
