"""The demo is one replay of all five guidelines, so it also shows that each equals its backtest."""

import json
from datetime import date
from types import SimpleNamespace

import pytest

from indexmill.sample import DEMO_END, DEMO_LIVE_FROM, DEMO_START, Sample, generate
from tests.e2e.backtests import backtested

SYMBOLS = {
    "big-banks": {"SOLUSBBP", "SOLUSBBN", "SOLUSBBT"},
    "regional-banks": {"SOLRBKP", "SOLRBK"},
    "bank-2": {"SOBKSE2"},
    "bank-hedged": {"SOLBKSCH", "EWUSBANK"},
    "euro-premia": {"SOLEURP", "SLERPL", "SLA326"},
}


@pytest.fixture(scope="module")
def demo(indexmill, tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    done = indexmill("demo", "--out", out)
    received = [json.loads(line) for line in (out / "received.jsonl").read_text().splitlines()]
    return SimpleNamespace(out=out, lines=done.stdout.splitlines(), received=received, frames=generate())


@pytest.mark.parametrize("name", SYMBOLS)
def test_a_replay_across_a_rebalance_equals_the_backtest_byte_for_byte(demo, name, tmp_path):
    result, expected = backtested(tmp_path, name, demo.frames, DEMO_START)
    for definition in result.family.definitions:
        if definition.kind == "basket":
            reviews = result.ledgers[definition.id].reviews
            assert any(DEMO_LIVE_FROM <= each.adjustment_date < DEMO_END for each in reviews)

    header, *rows = (demo.out / "levels.csv").read_bytes().splitlines(keepends=True)
    assert header + b"".join(row for row in rows if row.split(b",")[1].decode() in SYMBOLS[name]) == expected


def test_the_hedge_has_no_level_on_the_day_without_fx_and_goes_on_over_the_month_end(demo):
    live = [each for each in demo.received if each["type"] == "level" and each["level"]]
    days = {
        index: {date.fromisoformat(each["date"]) for each in live if each["index"] == index}
        for index in SYMBOLS["bank-hedged"]
    }
    assert days["EWUSBANK"] - days["SOLBKSCH"] == {Sample().day_without_fx}
    assert {date(2024, 9, 30), date(2024, 10, 1)} <= days["SOLBKSCH"]


def test_a_day_on_which_nothing_goes_wrong_needs_no_correction(demo):
    assert [each for each in demo.received if each["type"] == "correction"] == []


def test_a_source_brings_each_weekdays_fx_and_a_message_brings_a_members_dividend(demo):
    source, message = (next(line for line in demo.lines if line.startswith(word)) for word in ("Source:", "MT564:"))
    assert "pulled 13 files" in source  # The weekdays from 13 September to 1 October.
    assert "SOLUSBBT" in message


def test_it_says_that_the_data_is_invented_shows_the_levels_and_ends_with_the_factsheets(demo):
    assert "invented" in demo.lines[0]

    (symbols,) = [line.split() for line in demo.lines if line.split()[:1] == ["SOLUSBBP"]]
    (levels,) = [line.split()[1:] for line in demo.lines if line.startswith(str(DEMO_END))]
    last = {
        each["index"]: each["level"]
        for each in demo.received
        if each["type"] == "level" and each["date"] == str(DEMO_END)
    }
    assert dict(zip(symbols, levels, strict=True)) == last
    assert set(last) == set().union(*SYMBOLS.values())

    front = demo.out / "factsheets" / "index.html"
    assert demo.lines[-1].endswith(str(front))
    for name in SYMBOLS:
        assert f'href="./{name}.html"' in front.read_text()
        assert "Invented data" in front.with_name(f"{name}.html").read_text()
