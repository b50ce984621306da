"""Exchange rates, interest rates, levels, terminals' sheets and holdings. The figures are invented."""

from datetime import date

import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.files.options import given_options
from indexmill.feeds.importers import read_vendor_files
from tests.unit.feeds.examples import as_bytes, values
from tests.unit.feeds.importers.downloads import DOWNLOADS

SHOWN = {
    "prices": ("security", "close"),
    "fx": ("base", "quote", "spot"),
    "rates": ("name", "percent"),
    "levels": ("index", "level"),
    "weights": ("list", "security", "weight"),
}
BUILDER = """\
Start Date,5/2/2024,,,
End Date,,,,
,ALDR US Equity,,,BRCH LN Equity
,Volume,Last Price,Market Cap,Last Price
Dates,PX_VOLUME,PX_LAST,CUR_MKT_CAP,PX_LAST
2024-05-02,700,100,9,#N/A N/A
2024-05-03,800,101,9,51
"""
INVESTING = DOWNLOADS["EUR_USD Historical Data.csv"]
HOLDINGS = DOWNLOADS["holdings-daily.csv"]


def read(file, text=None, name=None, **options):
    options |= {"constants": {"name": name}} if name else {}
    return read_vendor_files([(file, as_bytes(text or DOWNLOADS[file]))], given_options(options))


def rows(results):
    """Return each row as text: its table, its date and its values."""
    found = [
        (table, *row)
        for imported in results
        for table, frame in imported.frames.items()
        for row in values(frame, "date", *SHOWN[table])
    ]
    return sorted(" ".join(f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in row) for row in found)


def warnings(results):
    return " ".join(str(warning) for imported in results for warning in imported.warnings)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("boe.csv", "fx 2024-03-05 GBP USD 1.25;rates 2024-03-04 SONIA 4.1201;rates 2024-03-05 SONIA 4.1234"),
        ("portal.csv", "fx 2024-03-04 EUR JPY 160.5;rates 2024-03-04 ESTR 3.811"),
        ("search.csv", "levels 2024-03-04 SOFRAI 1.125;rates 2024-03-04 EFFR 5.5;rates 2024-03-04 SOFR 5.25"),
        ("EUR_USD Historical Data.csv", "fx 2024-03-04 EUR USD 1.2;fx 2024-03-05 EUR USD 1.21"),
        ("Price History.csv", "levels 2024-03-04 .ALDR 4000;levels 2024-03-05 .ALDR 4010"),
        ("request.csv", "prices 2024-05-02 900001 100"),
        (
            "bdh.csv",
            "fx 2024-01-16 EUR USD 1.25;fx 2024-01-17 EUR USD 1.5;levels 2024-01-12 ALDR INDEX 100;"
            "levels 2024-01-16 ALDR INDEX 101;levels 2024-01-17 ALDR INDEX 102",
        ),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_download_needs_no_options(file, expected, ending):
    assert rows(read(file, DOWNLOADS[file].replace("\n", ending))) == expected.split(";")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Date,USD,GBP,\n2024-03-04,1.25,N/A,\n", {}, "fx 2024-03-04 EUR USD 1.25"),
        ("Date,CAD\n2024-03-04,1.5\n", {"source": "ecb"}, "fx 2024-03-04 EUR CAD 1.5"),
        ("KEY,FREQ,TIME_PERIOD,OBS_VALUE\nEXR.D.USD.EUR.SP00.A,D,2024-03-04,1.25\n", {}, "fx 2024-03-04 EUR USD 1.25"),
        ('"date","AVG.INTWO"\n"2024-03-04","5.03"\n', {}, "rates 2024-03-04 CORRA 5.03"),
        ("DATE,DEXUSEU\n2024-03-04,1.25\n", {"table": "levels", "name": "X"}, "levels 2024-03-04 X 1.25"),
        ("DATE,DEXUSEU,DFF\n2024-03-04,1.25,5\n", {"table": "rates"}, "rates 2024-03-04 DFF 5"),
        ("DATE,DEXUSEU,DFF\n2024-03-04,1.25,5\n", {"columns": {"DEXUSEU": "ignore"}}, "rates 2024-03-04 DFF 5"),
        ("Date,Fixing\n2024-03-04,1.25\n", {"table": "fx", "name": "EUR/USD"}, "fx 2024-03-04 EUR USD 1.25"),
        ("Date,Close\n2024-03-04,4000\n", {"table": "levels", "name": "X"}, "levels 2024-03-04 X 4000"),
        (
            "Exchange Date,Close,Net,%Chg,Open\n2024-03-04,4000,1,1,3990\n",
            {"table": "levels", "name": "X", "columns": {"Open": "level"}},
            "levels 2024-03-04 X 3990",
        ),
        (
            "Security,ALDR Index\nStart Date,3/4/2024\nPeriod,D\nDate,PX_LAST\n2024-03-04,4000\n",
            {},
            "levels 2024-03-04 ALDR INDEX 4000",
        ),
    ],
)
def test_other_layouts_and_the_options_that_win(text, options, expected):
    assert rows(read("download.csv", text, **options)) == [expected]


def test_a_file_that_is_named_after_a_table_keeps_its_meaning():
    assert rows(read("levels.csv", "date,SOFR\n2024-03-04,22\n")) == ["levels 2024-03-04 SOFR 22"]
    assert rows(read("rates/euribor_3m.csv", "date,rate\n2024-03-04,2\n")) == ["rates 2024-03-04 EURIBOR_3M 2"]
    assert rows(read("prices.csv", "date,DJIA\n2024-03-04,22\n")) == ["prices 2024-03-04 DJIA 22"]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("Date,JPY,USD\n2024-03-04,110,0.75\n", {}, "against which other currency"),
        ("DATE,TIME PERIOD,Dollar (EXR.M.USD.EUR.SP00.A)\n2024-03-31,2024Mar,1.1\n", {}, "each month"),
        ("Date,Monthly average    IUMSOIA\n31 Mar 24,5\n", {}, "each month"),
        ("date,FXMUSDCAD\n2024-03-01,1.3\n", {}, "each month"),
        ("Date,Another series    IUDABCD\n04 Mar 24,5\n", {}, "what the series IUDABCD is"),
        ("DATE,DEXUSEU\n2024-03-04,1.25\n2024-03-05,1.2x\n", {}, "line 3.*'1.2x' is not a number"),
        ("DATE,DEXUSEU,DFF\n2024-03-04,1.2\n2024-03-05,1.25,5\n", {}, "fewer cells"),
        (INVESTING, {}, "what the series in it is"),
        (INVESTING, {"table": "fx"}, "which pair"),
        (INVESTING.replace("Vol.", "Adjusted"), {}, "not that of a known source"),
        (
            INVESTING.replace("Mar 05", "Mar 11") + '"Feb 26, 2024",1.1,1,1,1,,1%\n',
            {"table": "levels", "name": "X"},
            "weekly",
        ),
        (BUILDER, {}, "whether its closes are as traded"),
        (BUILDER.replace("PX_LAST", "PX_BID"), {}, "no PX_LAST, only PX_BID of ALDR"),
        ("ALDR Index,1/16/2024,100,5\n,1/17/2024,101,6\n", {}, "two columns for ALDR Index"),
        ("Name,ALDER\nCode,900001(MV)\n2024-05-02,5\n", {}, r"only 900001\(MV\)"),
        (HOLDINGS.replace("BANK,CASH", "BANK,ALDR"), {}, "ALDR stands for both ALDER and CASHEW BANK"),
        (HOLDINGS.replace("8.2", ""), {}, "CASH has no weight"),
        (DOWNLOADS["search.csv"].replace("EFFR", ""), {}, "line 3: the row does not name its series"),
        (HOLDINGS.replace("8.2", "99"), {}, "sum to 190.80%"),
        (DOWNLOADS["FUND_holdings.csv"], {}, "--name"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(text, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        read("download.csv", text, **options)


def test_each_of_bloombergs_fields_goes_with_its_ticker():
    results = read("sheet.csv", BUILDER, adjusted="none")
    assert [values(each.frames["prices"], "security", "close", "volume") for each in results] == [
        [("ALDR US Equity", 100, 700), ("ALDR US Equity", 101, 800)],
        [("BRCH LN Equity", 51, None)],
    ]
    assert all(each.as_traded for each in results)
    assert "CUR_MKT_CAP of ALDR US Equity is not read" in warnings(results)


def test_each_of_bloombergs_tickers_keeps_its_own_dates():
    text = "A US Equity,,,B US Equity,\nDate,PX_LAST,,Date,PX_LAST\n2024-05-02,1,,2024-05-03,2\n,,,2024-05-06,3\n"
    assert rows(read("sheet.csv", text, adjusted="none")) == [
        "prices 2024-05-02 A US Equity 1",
        "prices 2024-05-03 B US Equity 2",
        "prices 2024-05-06 B US Equity 3",
    ]


@pytest.mark.parametrize(
    ("label", "kept", "warning"),
    [("my note", "AB", "'my note' above a ticker is taken for a remark"), ("CUR_MKT_CAP", "B", "is not read")],
)
def test_a_label_above_one_ticker_drops_its_column_only_if_it_is_a_field(label, kept, warning):
    results = read("sheet.csv", f",{label},\n,A US Equity,B US Equity\n2024-05-02,7,7\n", adjusted="none")
    assert rows(results) == [f"prices 2024-05-02 {letter} US Equity 7" for letter in kept]
    assert warning in warnings(results)


def test_a_history_named_after_a_well_known_index_gives_levels():
    text = "Exchange Date,Close,Net,%Chg\n2024-03-05,4010,10,0.0025\n"
    assert rows(read("refinitiv_CAC40.csv", text)) == ["levels 2024-03-05 CAC40 4010"]
    assert {row.split()[0] for row in rows(read("S&P 500 Historical Data.csv", INVESTING))} == {"levels"}
    with pytest.raises(InvalidInput, match="does not say what the series DAX is"):
        read("refinitiv_DAX.csv", text)


@pytest.mark.parametrize("file", ["BRK-B-1d.csv", "BRK-B_1d_2024.csv"])
def test_the_interval_in_a_files_name_is_no_part_of_the_ticker(file):
    text = "Date,Open,High,Low,Close,Adj Close,Volume\n2024-03-04,5,5,5,5,5,100\n"
    assert rows(read(file, text)) == ["prices 2024-03-04 BRK-B 5"]


def test_closes_that_may_be_adjusted_are_never_passed_as_traded():
    results = read("sheet.csv", BUILDER, table="prices")
    assert "taken to be adjusted for splits" in warnings(results)
    assert not any(each.as_traded for each in results)


@pytest.mark.parametrize(("datatype", "adjusted"), [("UP", None), ("P#T", "splits"), ("RI", "dividends")])
def test_datastreams_datatype_says_what_the_closes_allow_for(datatype, adjusted):
    (imported,) = read("sheet.csv", f"Name,ALDER\nCode,U:ALDR({datatype})\n2024-05-02,5\n", table="prices")
    assert imported.adjusted == adjusted


def test_investings_volumes_are_in_whole_shares():
    text = "Date,Price,Open,High,Low,Vol.,Change %\n03/14/2024,10.5,1,1,1,8.20M,1%\n03/13/2024,10.5,1,1,1,1.01K,1%\n"
    (imported,) = read("Alder Stock Price History.csv", text, adjusted="none")
    assert sorted(imported.frames["prices"]["volume"]) == [1010, 8_200_000]


@pytest.mark.parametrize("file", ["FUND_holdings.csv", "holdings-daily.csv", "invesco.csv"])
def test_holdings_are_shares_at_their_stated_weights(file):
    (imported,) = read(file)
    day = date(2024, 3, 4)
    assert values(imported.frames["weights"], "date", "list", "security", "weight") == [
        (day, "FUND", "ALDR", 0.915),
        (day, "FUND", "CASH", 0.082),
    ]
    assert "0.30% of the fund" in imported.notes[0]
    assert not imported.warnings
    (imported,) = read(file, table="members", name="PARENT")
    members = values(imported.frames["members"], "parent", "security", "from", "to")
    assert members == [("PARENT", "ALDR", day, None), ("PARENT", "CASH", day, None)]
    assert "ends no membership" in warnings([imported])


def test_the_sum_of_the_weights_tells_fractions_from_percentages_and_part_from_whole():
    fractions = HOLDINGS.replace("91.5", ".915").replace("8.2", ".082").replace("0.2,", ".002,").replace("0.1,", "0,")
    assert rows(read("fund.csv", fractions)) == rows(read("fund.csv", HOLDINGS))
    assert rows(read("fund.csv", HOLDINGS.replace("Past", "Total,,,,100,,,\nPast"))) == rows(read("fund.csv", HOLDINGS))
    assert "sum to only 18.00%" in warnings(read("fund.csv", HOLDINGS.replace("91.5", "9.5")))


@pytest.mark.parametrize(
    ("file", "options", "row"),
    [
        ("hist_EURIBOR_2013.csv", {}, "rates 2013-01-02 3M 0.188"),
        ("hist_EURIBOR_2013.xls", {}, "rates 2013-01-02 3M 0.188"),
        ("bloomberg_extend_tickers.csv", {}, "levels 1990-01-02 LMAHDS03 COMDTY 1632"),
        ("refinitiv_ftse100.xlsx", {}, "levels 2020-07-01 FTSE100 7679.020351"),
        ("boe_sonia.csv", {}, "rates 2020-09-01 SONIA 0.0552"),
        ("EUR_USD Historical Data.csv", {}, "fx 2020-03-06 EUR USD 1.1286"),
        ("QQQ_holdings.csv", {}, "weights 2020-07-02 QQQ AAPL 0.11822"),
        ("holdings-daily-us-en-spy.xlsx", {}, "weights 2024-05-10 SPY MSFT 0.07020973"),
    ],
)
def test_a_real_file_gives_its_known_value(reference, file, options, row):
    assert row in rows(read(file, (reference / "data/vendor-files" / file).read_bytes(), **options))
