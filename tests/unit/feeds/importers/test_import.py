from datetime import date

import pytest
from typer.testing import CliRunner

from indexmill.cli.data import app
from indexmill.errors import InputError
from indexmill.feeds.local.folder import read_folder
from tests.unit.feeds.examples import values, write
from tests.unit.feeds.importers.downloads import DOWNLOADS


@pytest.fixture
def into(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def run(tmp_path, into):
    def run(*names, flags=(), **own):
        files = {name: DOWNLOADS[name] for name in names} | own
        write(tmp_path / "downloads", **files)
        paths = [str(tmp_path / "downloads" / (name if "." in name else f"{name}.csv")) for name in files]
        return CliRunner().invoke(app, ["import", *paths, "--into", str(into), *flags], catch_exceptions=False).output

    return run


def table(folder, name, *columns):
    return values(read_folder(folder).frames[name], *columns)


def test_alpha_vantage_gives_closes_as_traded_with_dividends_and_exact_splits(run, into):
    assert "as traded" in run("daily_adjusted_AAA.csv")
    assert (into / "prices.csv").read_text() == (
        "date,security,close,volume\n2024-01-02,AAA,10.25,800\n2024-01-03,AAA,10,700\n2024-01-04,AAA,70,100\n"
    )
    assert table(into, "actions", "type", "ex_date", "amount", "ratio") == [
        ("dividend", date(2024, 1, 3), 0.25, None),
        ("split", date(2024, 1, 4), None, 1 / 7),
    ]


def test_yahoo_gives_the_dividends_that_its_adjusted_close_implies(run, into):
    assert "adjusted for splits, so give no splits" in run("BBB.csv")
    assert table(into, "prices", "close") == [(51,), (50,), (49.5,)]
    assert table(into, "actions", "security", "ex_date", "amount") == [("BBB", date(2024, 1, 4), 1)]


def test_yahoo_with_its_splits_gives_closes_as_traded(run, into):
    assert "That is undone" in run("BBB.csv", "BBB_splits.csv")
    assert table(into, "prices", "close", "volume") == [(102, 50), (50, 200), (49.5, 300)]
    assert table(into, "actions", "amount", "ratio") == [(None, 2), (1, None)]


def test_stated_dividends_are_used_in_place_of_implied_ones(run, into):
    run("BBB.csv", BBB_dividends="Date,Dividends\n2024-01-04,1.01\n")
    assert table(into, "actions", "amount") == [(1.01,)]


def test_yfinance_dividends_before_a_split_are_scaled_back(run, into):
    run("CCC.csv")
    assert table(into, "prices", "close") == [(102,), (100,), (26,)]
    assert table(into, "actions", "amount", "ratio") == [(2, None), (None, 4)]


def test_actions_are_left_out_where_the_closes_allow_for_them(run, into):
    assert "really a gross return" in run("DDD.csv", DDD_dividends="Date,Dividends\n2024-01-03,0.5\n")
    assert read_folder(into).frames.keys() == {"prices"}


def test_yfinance_with_several_tickers(run, into):
    assert "adjusted for dividends" in run("several.csv")
    assert table(into, "prices", "security", "close") == [("EEE", 10.5), ("EEE", 11.5), ("NA", 20.5)]


def test_nasdaq_is_month_first(run, into):
    assert "no dividends" in run("nasdaq_FFF.csv")
    assert table(into, "prices", "date", "security", "close", "volume") == [
        (date(2024, 1, 2), "FFF", 12.25, None),
        (date(2024, 1, 3), "FFF", 12.5, 1200),
    ]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("eurofxref.csv", [("EUR", "JPY", 160.5), ("EUR", "USD", 1.125)]),
        ("valet.csv", [("USD", "CAD", 1.325)]),
        ("fredgraph.csv", [("EUR", "USD", 1.125), ("USD", "JPY", 142.5)]),
    ],
)
def test_each_banks_rates_come_the_right_way_up(run, into, name, rows):
    run(name)
    assert table(into, "fx", "base", "quote", "spot") == rows


def test_interest_rates_are_named_by_series_or_tenor(run, into):
    run("euribor-rates-3m.csv", "fredgraph.csv")
    assert table(into, "rates", "name", "percent") == [("DGS3MO", 5.25), ("EURIBOR3M", 3.875)]


@pytest.mark.parametrize(
    ("name", "content", "flags", "rows"),
    [
        ("HistoricalData_1709500000.csv", DOWNLOADS["nasdaq_FFF.csv"], ["--security", "0005"], "prices"),
        ("euribor.csv", "date,rate\n2024-01-02,3.5\n", ["--name", "EURIBOR1M"], "rates"),
        ("euribor_1m.csv", "date,rate\n2024-01-02,3.5\n2024-01-02,3.6\n", ["--duplicates", "last"], "rates"),
        ("XYZ1.csv", "observation_date,XYZ1\n2024-01-02,3.5\n", ["--table", "levels"], "levels"),
        ("export.csv", "Date,Ticker,Last\n2024-01-02,A,3.5\n", ["--table", "prices"], "prices"),
        ("prices.csv", "Date,Ticker,Last\n01/02/2024,A,3.5\n", ["--dates", "day-first"], "prices"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_refusal_names_the_flag_that_settles_it(run, into, name, content, flags, rows):
    with pytest.raises(InputError, match=flags[0]):
        run("valet.csv", **{name: content})
    assert not into.exists()
    run(flags=flags, **{name: content})
    assert read_folder(into).frames.keys() == {rows}


def test_imports_add_up_and_a_later_one_replaces_a_row(run, into):
    run("nasdaq_FFF.csv")
    run("several.csv")
    assert "0 rows added, 0 replaced" in run("nasdaq_FFF.csv")
    assert "0 rows added, 1 replaced" in run(nasdaq_FFF=DOWNLOADS["nasdaq_FFF.csv"].replace("12.50", "12.75"))
    assert sorted(table(into, "prices", "close")) == [(10.5,), (11.5,), (12.25,), (12.75,), (20.5,)]


def test_the_users_own_file_is_neither_rewritten_nor_contradicted(run, into):
    theirs = "Date,Ticker,Close,Comment\n2024-01-02,FFF,12.25,checked\n"
    write(into, prices=theirs)
    run("nasdaq_FFF.csv")
    assert (into / "prices.csv").read_text() == theirs
    assert table(into, "prices", "close", "_file") == [(12.25, "prices.csv"), (12.5, "prices/imported.csv")]
    with pytest.raises(InputError, match=r"12\.3 here and 12\.25 on line 2 of prices\.csv"):
        run(nasdaq_FFF=DOWNLOADS["nasdaq_FFF.csv"].replace("12.25", "12.30"))


def test_the_folders_options_must_not_change_what_is_imported(run, into):
    write(into, **{"options.yaml": "decimal: comma"})
    with pytest.raises(InputError, match=r"fx\.csv would be misread"):
        run("valet.csv")


def test_text_that_a_spreadsheet_would_run_is_guarded_and_reads_back(run, into):
    run("nasdaq_FFF.csv", flags=["--security", "=SUM(A1)"])
    assert ",'=SUM(A1)," in (into / "prices.csv").read_text()
    assert set(table(into, "prices", "security")) == {("=SUM(A1)",)}
