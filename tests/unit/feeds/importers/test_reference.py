"""Real downloads and data sets, against the figures that come with them."""

from datetime import date

import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.local.folder import read_folder
from indexmill.feeds.quality.suspects import find_suspects
from indexmill.research.importing import import_files
from tests.unit.feeds.examples import values

NEW_YEARS_EVE = "2019-12-31"


@pytest.fixture
def imported(reference, tmp_path):
    def imported(name):
        result = import_files([reference / "data/vendor-files" / name], tmp_path)
        return read_folder(tmp_path).frames, result

    return imported


def spot(fx, base, quote):
    return fx.set_index(["date", "base", "quote"]).sort_index().loc[(NEW_YEARS_EVE, base, quote), "spot"].item()


def test_citigroups_reverse_split_explains_its_move(imported):
    frames, result = imported("alphavantage_C.csv")
    assert ("C", "split", date(2011, 5, 9), 0.1) in values(frames["actions"], "security", "type", "ex_date", "ratio")
    assert not any("2011-05-09" in warning.cause for warning in result.warnings)


def test_eagle_bancorps_stock_dividend_is_flagged(imported):
    _, result = imported("alphavantage_EGBN.csv")
    assert any("2013-05-29" in each.cause and "both as shares and as cash" in each.cause for each in result.warnings)


def test_yahoos_implied_dividends_are_whole_cents_each_quarter(imported):
    frames, result = imported("yahoo_CFG.csv")
    actions = frames["actions"]
    assert actions["amount"].equals(actions["amount"].round(2))
    assert actions.groupby(actions["ex_date"].dt.year).size().loc[2015:2023].tolist() == [4] * 9
    assert (result.sources[0].adjusted, result.warnings) == ("splits", [])


def test_yfinances_closes_are_said_to_be_adjusted(imported):
    frames, result = imported("yfinance_multiheader_JPM.csv")
    assert (frames.keys(), set(frames["prices"]["security"])) == ({"prices"}, {"JPM"})
    assert "adjusted for dividends" in result.sources[0].notes[0]


def test_nasdaq(imported):
    prices = imported("nasdaq_com_JPM.csv")[0]["prices"]
    assert values(prices[prices["date"] == NEW_YEARS_EVE], "security", "close") == [("JPM", 139.40)]


@pytest.mark.parametrize(("name", "rate"), [("boc_valet_FX_RATES_DAILY.csv", 1.2988), ("fred_DEXCAUS.csv", 1.2962)])
def test_usd_cad(imported, name, rate):
    frames, result = imported(name)
    assert (spot(frames["fx"], "USD", "CAD"), result.warnings) == (rate, [])


def test_the_ecbs_cross(imported):
    fx = imported("ecb_eurofxref-hist.zip")[0]["fx"]
    assert spot(fx, "EUR", "CAD") / spot(fx, "EUR", "USD") == pytest.approx(1.29945, abs=5e-6)


def test_euribors_two_conflicts_are_refused_with_both_lines(imported):
    with pytest.raises(InvalidInput) as caught:
        imported("euribor_6m.csv")
    first, _ = caught.value.problems
    assert (first.line, "2019-10-28" in first.cause, "line 2513" in first.cause) == (2514, True, True)


@pytest.mark.parametrize("folder", ["cases/us-market", "cases/euro-market", "data/top-three"])
def test_clean_data_raises_no_alarm(reference, folder):
    assert find_suspects(read_folder(reference / folder).frames) == []


def test_the_exercises_wide_prices_are_read_as_they_are(reference):
    prices = read_folder(reference / "data/top-three/stock_prices.csv").frames["prices"]
    assert prices["security"].nunique() == 10
    assert (prices["date"].min().date(), prices["date"].max().date()) == (date(2019, 12, 30), date(2020, 12, 31))


def test_an_adjusted_download_given_with_its_dividends_is_caught(reference, imported):
    frames = imported("yfinance_multiheader_JPM.csv")[0]
    actions = read_folder(reference / "data/us-banks/actions.csv").frames["actions"]
    assert "adjusted" in [suspect.kind for suspect in find_suspects(frames | {"actions": actions})]
