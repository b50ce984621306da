from datetime import date

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from indexmill.cli.main import app
from indexmill.errors import InputError
from indexmill.market.actions import ACTION_TYPES, REMOVAL_TYPES
from indexmill.market.tables import FIGURES, TABLES, conform
from indexmill.sample import DEMO_END, DEMO_LIVE_FROM, Sample, generate


@pytest.fixture(scope="module")
def frames():
    return generate()


@pytest.fixture(scope="module")
def closes(frames):
    return frames["prices"].pivot(index="date", columns="security", values="close")


def test_tables_are_in_the_readers_form_with_unique_keys(frames):
    assert set(frames) == {"prices", "securities", "members", "actions", "fx", "rates", "fundamentals", "taxes"}
    for name, frame in frames.items():
        pd.testing.assert_frame_equal(conform(name, frame), frame)
        assert not frame.duplicated(list(TABLES[name].key)).any(), name
        assert frame[list(TABLES[name].required)].notna().all().all(), name
    assert frames["securities"]["name"].str.startswith("Invented ").all()


def test_the_seed_decides_and_one_region_does_not_disturb_the_other(frames):
    banks = frames["prices"][frames["prices"]["security"].str.startswith("B")].reset_index(drop=True)
    pd.testing.assert_frame_equal(generate(Sample(euro_stocks=0))["prices"], banks)
    assert not generate(Sample(seed=2, euro_stocks=0))["prices"].equals(banks)


@pytest.mark.parametrize("region", ["B", "E"])
def test_the_demo_window_has_every_type_of_action(frames, region):
    actions = frames["actions"]
    live = actions["ex_date"].between(pd.Timestamp(DEMO_LIVE_FROM), pd.Timestamp(DEMO_END))
    assert set(actions.loc[live & actions["security"].str.startswith(region), "type"]) == set(ACTION_TYPES)


def test_prices_move_as_the_actions_say_and_never_jump_otherwise(frames, closes):
    expected = closes.ffill().shift()
    for action in frames["actions"].itertuples():
        at = action.ex_date, action.security
        p, r, s = expected.loc[at], action.ratio, action.price
        if action.type in (*REMOVAL_TYPES, "suspension"):
            assert closes.loc[action.ex_date :, action.security].isna().all()
            continue
        assert closes.loc[at] > 0
        expected.loc[at] = {
            "dividend": p - action.amount,
            "special_dividend": p - action.amount,
            "return_of_capital": p - action.amount,
            "takeover_bid": p,
            "split": p / r,
            "stock_dividend": p / (1 + r),
            "rights": (p + r * s) / (1 + r),
            "buyback": (p - r * s) / (1 - r),
            "spin_off": p - r * s,
        }[action.type]
        if action.type == "spin_off":
            assert closes.loc[action.ex_date, action.other] == pytest.approx(s, abs=0.02)
    moves = np.log(closes / expected)
    assert moves.abs().max().max() < 0.12
    # Had the dividends been left out of the prices, their days would show a gain of the yield, over 1% on average.
    paid = frames["actions"].query("type == 'dividend'")
    assert abs(np.mean([moves.loc[row.ex_date, row.security] for row in paid.itertuples()])) < 0.003


def test_each_exchange_keeps_its_own_holidays(frames, closes):
    exchange = frames["securities"].drop_duplicates("security").set_index("security")["exchange"]

    def trading(day):
        return set(exchange[closes.loc[day].dropna().index])

    assert trading("2024-05-01") == {"XNYS"}
    assert "XNYS" not in trading("2024-07-04")
    assert trading("2024-08-15") == {"XNYS", "XETR", "XPAR", "XAMS", "XHEL", "XSWX"}
    assert pd.Timestamp("2024-03-29") not in closes.index


def test_one_fixing_is_missing(frames):
    weekdays = pd.bdate_range("2022-11-01", "2024-10-01")
    assert list(weekdays.difference(frames["fx"].query("quote == 'CAD'")["date"])) == [pd.Timestamp("2024-09-17")]


def test_accounts_come_out_weeks_after_their_period_with_some_blanks(frames):
    accounts = frames["fundamentals"]
    assert (accounts["date"] - accounts["period_end"]).dt.days.between(30, 90).all()
    assert 0.005 < accounts[list(FIGURES)].isna().to_numpy().mean() < 0.05


@pytest.mark.parametrize("size", [4, 16])
def test_the_smallest_samples_work(size):
    frames = generate(Sample(start=date(2024, 12, 2), end=date(2024, 12, 31), banks=size, euro_stocks=size))
    assert (frames["prices"]["date"] == pd.Timestamp("2024-12-02")).sum() == 2 * size
    assert (frames["prices"]["close"] > 0).all()


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"seed": -1}, "negative"),
        ({"start": date(1980, 1, 1)}, "between 1999-01-01"),
        ({"end": date(2022, 1, 1)}, "after the start"),
        ({"banks": -3}, "number of banks"),
        ({"banks": 0, "euro_stocks": 0}, "both"),
    ],
)
def test_an_impossible_sample_is_refused(asked, cause):
    with pytest.raises(InputError, match=cause):
        Sample(**asked)


def test_the_command_writes_the_tables_and_never_over_other_data(tmp_path):
    call = ["sample", str(tmp_path), "--euro-stocks", "0", "--banks", "5"]
    assert "Invented data" in CliRunner().invoke(app, call).output
    before = (tmp_path / "prices.csv").read_text()
    assert before.startswith("date,security,close,volume\n2022-11-01,B001,")
    again = CliRunner().invoke(app, [*call, "--seed", "2"])
    assert isinstance(again.exception, InputError)
    assert (tmp_path / "prices.csv").read_text() == before
