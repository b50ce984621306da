"""Replays of real prices equal the backtests."""

import pytest

pytestmark = pytest.mark.extra


@pytest.mark.parametrize(
    ("name", "live_from", "end"),
    [
        pytest.param("big-banks", "2019-08-28", "2019-09-24", id="a review, dividends and a rebalance"),
        pytest.param("regional-banks", "2019-12-27", "2020-01-02", id="a rebalance and a holiday"),
        pytest.param("bank-hedged", "2019-09-27", "2019-10-01", id="a month end"),
    ],
)
def test_a_replay_equals_the_backtest_byte_for_byte(indexmill, reference, tmp_path, name, live_from, end):
    arguments = [name, "--data", reference / "data" / "us-banks", "--end", end]

    indexmill("backtest", *arguments, "--out", tmp_path / "backtest")
    indexmill("replay", *arguments, "--out", tmp_path / "replay", "--live-from", live_from)

    levels = (tmp_path / "replay" / "levels.csv").read_bytes()
    assert levels == (tmp_path / "backtest" / "levels.csv").read_bytes()
    assert levels.splitlines()[-1].startswith(end.encode())
