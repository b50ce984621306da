"""How often each gate would have spoken on eleven years of US banks' real closes and dividends. docs/data.md has it."""

from collections import Counter
from datetime import date
from itertools import pairwise

import pytest

from indexmill.feeds.quality.suspects import files, find_suspects
from tests.reference.test_guidelines import run, source


@pytest.fixture
def folder(reference):
    return reference / "data" / "us-banks"


@pytest.fixture
def frames(folder):
    return {table: source(folder).rows(table).frame for table in ("prices", "actions", "securities", "fx")}


def test_the_gates_on_single_values(frames):
    assert (len(frames["prices"]), (frames["actions"]["type"] == "dividend").sum()) == (306_400, 4351)
    assert Counter(each.kind for each in find_suspects(frames, first=date.min, split_like=True)) == {
        "move": 3,
        "outsized_dividend": 4,
        "paid_twice": 6,
        "repeated_action": 4,
        "action_without_move": 1,
        "split_like": 16,
    }


@pytest.mark.extra
def test_the_gates_on_whole_files_with_one_file_a_day(frames):
    closes = files.with_previous_close(frames["prices"]).assign(_upload="one")
    days = [rows for _, rows in closes.groupby("date")]
    assert len(days) == 2841
    assert not any(next(files.repeated_closes(rows), None) for rows in days)
    gaps = [(today, before, set(before["security"]) - set(today["security"])) for before, today in pairwise(days)]
    assert not any(next(files.short_files(*each), None) for each in gaps if each[2])
    # The days on which a security lacks a close that it has before and after would have raised `missing_data`.
    wide = closes.pivot(index="date", columns="security", values="close")
    assert (wide.isna() & wide.ffill().notna() & wide.bfill().notna()).any(axis=1).sum() == 2


def test_no_bank_index_moves_over_20_percent_in_a_day(folder):
    symbols = {
        "big-banks": ("SOLUSBBP", "SOLUSBBN", "SOLUSBBT"),
        "regional-banks": ("SOLRBK", "SOLRBKP"),
        "bank-2": ("SOBKSE2",),
        "bank-hedged": ("EWUSBANK", "SOLBKSCH"),
    }
    series = [run(name, folder).levels(symbol) for name, own in symbols.items() for symbol in own]
    moves = [abs(float(level) / float(before) - 1) for levels in series for before, level in pairwise(levels)]
    assert (len(moves), sum(move > 0.2 for move in moves), f"{max(moves):.1%}") == (16_959, 0, "17.6%")
