"""Each source of share prices, on invented files."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import indexmill
from indexmill.errors import InvalidInput
from indexmill.feeds.files.options import given_options
from indexmill.feeds.importers import read_vendor_files
from indexmill.feeds.quality.merge import stack
from indexmill.research.importing import import_files
from tests.unit.feeds.examples import values, write
from tests.unit.feeds.importers.stock_history import LAYOUTS, YAHOO, history

YFINANCE = f"{YAHOO},Dividends,Stock Splits"
DAYS = ("2024-03-04", "2024-03-05", "2024-03-06", "2024-03-07", "2024-03-08", "2024-03-11", "2024-03-12")


class Reading:
    def __init__(self, files, **options):
        files = {"AAA.csv": files} if isinstance(files, str) else files
        self.parts = read_vendor_files([(name, text.encode()) for name, text in files.items()], given_options(options))
        self.warnings = " ".join(str(warning) for part in self.parts for warning in part.warnings)
        self.notes = " ".join(note for part in self.parts for note in part.notes)

    def table(self, name):
        return stack(name, [part.frames[name] for part in self.parts if name in part.frames])

    @property
    def closes(self):
        return self.table("prices")["close"].tolist()

    @property
    def actions(self):
        found = values(self.table("actions"), "ex_date", "type", "amount", "ratio")
        return sorted((f"{day:%m-%d}", kind, amount or ratio) for day, kind, amount, ratio in found)

    def gross_levels(self):
        """Return what one share grows to, with dividends reinvested at the close."""
        closes, actions = self.table("prices").set_index("date")["close"].sort_index(), self.table("actions")
        terms = actions.groupby("ex_date").agg({"amount": "sum", "ratio": "prod"}).reindex(closes.index)
        growth = (closes * terms["ratio"].fillna(1) + terms["amount"].fillna(0)) / closes.shift()
        return growth.fillna(1).cumprod().tolist()


def bars(header, *rows, days=DAYS):
    """Return a file whose rows start with a date, an open, a high and a low."""
    return "\n".join([header, *(f"{day},1,1,1,{row}" for day, row in zip(days, rows, strict=False))]) + "\n"


@pytest.mark.parametrize("name", LAYOUTS)
@settings(max_examples=4, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10_000))
def test_one_history_in_each_layout_gives_the_same_gross_level(name, seed):
    rows, layout = history(seed), LAYOUTS[name]
    reading = Reading(layout.files(rows), adjusted=layout.adjusted)
    assert (reading.parts[0].source, reading.warnings) == (layout.source, "")
    assert reading.gross_levels() == pytest.approx(rows["gross"].tolist(), rel=1e-5)
    assert reading.parts[0].as_traded == layout.as_traded
    if layout.as_traded:
        assert reading.closes == pytest.approx(rows["close"].tolist(), abs=1e-5)
        assert set(reading.table("prices")["volume"]) == {42_000}
        assert [kind for _, kind, _ in reading.actions].count("dividend") == 3


@pytest.mark.filterwarnings("ignore::indexmill.IndexmillWarning")
@pytest.mark.parametrize("name", ["yfinance", "tiingo", "eodhd", "polygon", "crsp"])
def test_a_backtest_of_what_is_imported_gives_that_level(name, tmp_path):
    rows = history(3)
    files = LAYOUTS[name].files(rows)
    write(tmp_path, **files)
    import_files([tmp_path / each for each in files], tmp_path / "data")
    rules = {"name": "One", "currency": "USD", "calendar": "weekdays", "rounding": {"level": 6}}
    rules["indices"] = [{"symbol": "GR", "returns": "gross"}]
    rules["schedule"] = {"adjustment": {"nth": "first", "months": ["dec"]}}
    levels = indexmill.backtest(rules, tmp_path / "data").levels["GR"]
    # The index reinvests at the previous close less the dividend, as `at_open` does.
    assert levels.iloc[-1] / levels.iloc[0] == pytest.approx(rows["at_open"].iloc[-1] / rows["at_open"].iloc[0], 1e-5)


def test_a_stated_dividend_beats_the_adjusted_closes_and_the_day_is_named():
    reading = Reading(bars(f"{YAHOO},Dividend", "800,799.8,1,0", "800,799.8,1,0", "780,780,1,20"))
    assert reading.actions == [("03-06", "dividend", 20)]
    assert "on 2024-03-06, the closes, with a dividend of 20, return +0.00%" in reading.warnings


@pytest.mark.parametrize("stated", [250, 50])
def test_a_dividend_on_a_splits_day_is_for_the_share_that_the_adjusted_closes_show(stated):
    reading = Reading(bars(YFINANCE, "4000,3950,1,0,0", f"3950,3950,1,{stated},5"))
    assert (reading.closes, reading.warnings) == ([20_000, 3950], "")
    assert reading.actions == [("03-05", "dividend", 250), ("03-05", "split", 5)]


def test_such_a_dividend_is_doubted_if_nothing_proves_it():
    assert "Nothing in the files proves" in Reading("Date,Dividends,Stock Splits\n2024-03-05,50,5\n").warnings


def test_a_blank_column_states_nothing():
    assert Reading(bars(YFINANCE, "50,49,1,,", "49,49,1,,")).actions == [("03-05", "dividend", 1)]


def test_rounding_gives_no_dividends():
    rows = ["2.53,0.53,1", "2.56,0.54,1", "2.51,0.53,1", "2.48,0.52,1", "2.59,0.55,1", "2.62,0.55,1", "2.608,0.551,1"]
    reading = Reading(bars(YAHOO, *rows))
    assert (reading.actions, reading.warnings) == ([], "")


@pytest.mark.parametrize(
    ("adjusted", "days"),
    [(("49.001", "49.501", "49.001"), DAYS), (("45.001", "49.001", "49.001"), ("2020-01-02", *DAYS))],
    ids=["taken back", "after a gap"],
)
def test_a_step_that_is_no_one_days_dividend_is_only_warned_of(adjusted, days):
    reading = Reading(bars(YAHOO, *(f"50,{each},1" for each in adjusted), days=days))
    assert reading.actions == []
    assert "with no dividend" in reading.warnings


def test_closes_as_traded_under_yahoos_header_ask_for_the_option():
    text = bars(YAHOO, "200,50,1", "50,50,1")
    with pytest.raises(InvalidInput, match=r"2024-03-05.*split of 4.*adjusted: none"):
        Reading(text)
    assert Reading(text, adjusted="none").actions == [("03-05", "split", 4)]
    with pytest.raises(InvalidInput, match=r"2024-03-05, the split of 4 does not fit"):
        Reading(bars(YFINANCE, "200,50,1,0,0", "50,50,1,0,4"))


def test_a_step_too_large_for_a_dividend_is_refused():
    with pytest.raises(InvalidInput, match="may be a split or a spin-off"):
        Reading(bars(YAHOO.replace("Adj Close", "Adjusted_close"), "200,47.31,1", "50,50,1"))


@pytest.mark.parametrize(
    "text",
    [
        bars("Date,Open,High,Low,Close,Volume", "50,1", "49,1"),
        bars("Date,Open,High,Low,Close,Volume,Dividends,Stock Splits", "50.25,1,0,0", "49,1,1,0"),
    ],
)
def test_closes_of_an_unknown_kind_ask_for_the_option(text):
    with pytest.raises(InvalidInput, match="does not show whether its closes are as traded"):
        Reading(text)
    assert Reading(text, adjusted="none").parts[0].as_traded
    assert not Reading(text, adjusted="dividends").parts[0].as_traded


@pytest.mark.parametrize(
    ("period", "days"),
    [
        ("weekly", ("2024-03-04", "2024-03-11", "2024-03-18", "2024-03-20")),
        ("monthly", ("2024-01-01", "2024-02-01", "2024-03-01")),
        ("intraday", [f"2024-03-04 1{hour}:30:00-05:00" for hour in range(4)]),
    ],
)
def test_bars_that_are_not_daily_are_refused(period, days):
    with pytest.raises(InvalidInput, match=f"its bars are {period}"):
        Reading(bars(YAHOO, *["50,50,1"] * 4, days=days))


def test_an_unknown_column_stops_the_guess_until_the_source_is_named():
    text = bars(f"{YAHOO},Factor", "50,49,1,1", "49,49,1,1")
    with pytest.raises(InvalidInput, match=r"'Factor' may change what it means.*--source yahoo"):
        Reading(text)
    assert Reading(text, source="yahoo").actions == [("03-05", "dividend", 1)]
    plain = Reading(text, table="prices", constants={"security": "AAA"})
    assert "If it is from yahoo, name that source" in plain.notes
    with pytest.raises(InvalidInput, match="not one of tiingo's"):
        Reading(text, source="tiingo")
    with pytest.raises(InvalidInput, match="there is no source 'yaho'"):
        Reading(text, source="yaho")


def test_the_options_win_over_the_layout():
    text = bars(YAHOO, "50,49,1", "49,49,1")
    assert Reading(text, columns={"Adj Close": "ignore"}).actions == []
    adjusted = Reading(text, columns={"Adj Close": "close"})
    assert (adjusted.closes, adjusted.actions, adjusted.parts[0].adjusted) == ([49, 49], [], "dividends")
    assert Reading(text, table="actions").parts[0].frames.keys() == {"actions"}


@pytest.mark.parametrize(
    ("name", "options", "table", "row"),
    [
        ("EURUSD=X.csv", {}, "fx", {"base": "EUR", "quote": "USD", "spot": 1.2}),
        ("JPY=X.csv", {"table": "fx"}, "fx", {"base": "USD", "quote": "JPY", "spot": 1.2}),
        ("^ALDR.csv", {"constants": {"name": "ALDR"}}, "levels", {"index": "ALDR", "level": 1.2}),
        ("^IRX.csv", {}, "rates", {"name": "^IRX", "percent": 1.2}),
        ("^ALDR.csv", {"table": "prices"}, "prices", {"security": "^ALDR", "close": 1.2}),
    ],
)
def test_a_ticker_that_is_no_stock_goes_to_its_own_table(name, options, table, row):
    (part,) = Reading({name: bars(YAHOO, "1.2,1.2,0")}, **options).parts
    assert (list(part.frames), values(part.frames[table], *row)) == ([table], [tuple(row.values())])


def test_polygons_special_dividend_stays_apart_from_the_regular_one():
    header = "cash_amount,dividend_type,ex_dividend_date,id,ticker"
    reading = Reading(f"{header}\n0.5,CD,2024-03-07,E1,A\n2,SC,2024-03-07,E2,A\n", table="actions")
    assert reading.actions == [("03-07", "dividend", 0.5), ("03-07", "special_dividend", 2)]


def test_sharadars_other_actions_are_named():
    assert "1 of spinoff" in Reading("date,action,ticker,value,contraticker\n2024-03-07,spinoff,A,0.5,B\n").warnings


def test_bars_stamped_in_another_zone_are_not_dated_a_day_early_in_silence():
    def imported(days, **options):
        # Each is midnight in Tokyo on the next day. 3 March 2024 is a Sunday.
        bars = "".join(f"2024-03-{day:02} 10:00:00-05:00,5,5,5,5,5,100\n" for day in days)
        content = f"Date,Open,High,Low,Close,Adj Close,Volume\n{bars}".encode()
        return read_vendor_files([("9998.T.csv", content)], given_options(options))[0]

    with pytest.raises(InvalidInput, match="is a Sunday and no bar is on a Friday"):
        imported([3, 4, 5])
    assert [warning.option for warning in imported([4, 5]).warnings] == ["timezone"]
    placed = imported([3, 4, 5], timezone="Asia/Tokyo")
    assert (placed.frames["prices"]["date"].dt.day.tolist(), placed.warnings) == ([4, 5, 6], [])
