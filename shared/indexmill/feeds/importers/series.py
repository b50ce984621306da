"""The sources of exchange rates, interest rates, index levels and holdings, and the terminals, which give any."""

from indexmill.feeds.importers.central_banks import bank_of_canada_series, bank_of_england_series, new_york_fed_series
from indexmill.feeds.importers.ecb import ecb_series
from indexmill.feeds.importers.euribor import euribor_series
from indexmill.feeds.importers.fred import fred_series
from indexmill.feeds.importers.holdings import HoldingsImporter
from indexmill.feeds.importers.importer import Importer
from indexmill.feeds.importers.layout import VendorLayout, unused
from indexmill.feeds.importers.price_histories import investing_series, refinitiv_series
from indexmill.feeds.importers.series_reader import SeriesImporter
from indexmill.feeds.importers.terminals import bloomberg_series, datastream_series

_NO_FIXINGS = {"fx": "The rates are the vendor's last of each day, not closing fixings; no forwards."}
_PADDED = "Datastream repeats the last value on holidays and after a delisting, unless the datatype ends in #S or #T."
_ANY = ("prices", "fx", "rates", "levels")

_ISHARES = [
    VendorLayout(
        "weights",
        {ticker: "security", "Name": "name", "Weight (%)": "weight"},
        {"Asset Class": "class", "Sector": "sector"}
        | unused(
            "Type,Market Value,Notional Value,Quantity,Shares,Nominal,Par Value,Price,Location,Exchange,Currency,"
            "FX Rate,Market Currency,Accrual Date,CUSIP,ISIN,SEDOL"
        ),
    )
    for ticker in ("Ticker", "Issuer Ticker")
]
_SPDR = VendorLayout(
    "weights",
    {"Ticker": "security", "Name": "name", "Weight": "weight"} | unused("Identifier,Shares Held"),
    {"Sector": "sector"} | unused("SEDOL,Local Currency"),
)
_INVESCO = VendorLayout(
    "weights",
    {"Fund Ticker": "list", "Holding Ticker": "security", "Weight": "weight", "Name": "name", "Date": "date"},
    {"Class of Shares": "class", "Sector": "sector"}
    | unused("Security Identifier,Shares/Par Value,Shares,MarketValue"),
    dates="month-first",
)

SERIES_IMPORTERS: tuple[Importer, ...] = (
    SeriesImporter(
        "the ECB",
        "The euro's daily reference rates, and daily series from the data portal, such as the euro short-term rate.",
        {"fx": "Each rate is what one euro costs. They are set at about 14:10 in Frankfurt; no forwards."},
        find=ecb_series,
    ),
    SeriesImporter(
        "the Bank of Canada",
        "Daily average exchange rates and CORRA, with a column for each series.",
        {"fx": "The rates are daily averages, not closing fixings; no forwards."},
        find=bank_of_canada_series,
    ),
    SeriesImporter(
        "FRED",
        "Exchange rates, interest rates and index levels, with a column for each series.",
        {"fx": "The rates are noon buying rates in New York, not closing fixings; no forwards."},
        find=fred_series,
    ),
    SeriesImporter(
        "the Bank of England",
        "SONIA, Bank Rate and spot exchange rates, with a column for each series.",
        {"fx": "The rates are indicative, not official fixings; no forwards."},
        find=bank_of_england_series,
    ),
    SeriesImporter("the New York Fed", "SOFR, EFFR and its other reference rates.", find=new_york_fed_series),
    SeriesImporter("Euribor", "The history of one tenor, or a year of every tenor.", find=euribor_series),
    SeriesImporter("Investing.com", "The history of one instrument.", _NO_FIXINGS, _ANY, find=investing_series),
    SeriesImporter("Refinitiv", "The price history of one instrument.", _NO_FIXINGS, _ANY, find=refinitiv_series),
    SeriesImporter("Bloomberg", "Histories from the Excel add-in.", _NO_FIXINGS, find=bloomberg_series),
    SeriesImporter("Datastream", "Time series from the Excel add-in.", {"prices": _PADDED}, find=datastream_series),
    HoldingsImporter("iShares", "A fund's holdings on one day.", _ISHARES),
    HoldingsImporter("SPDR", "A fund's holdings on one day.", [_SPDR]),
    HoldingsImporter("Invesco", "A fund's holdings on one day.", [_INVESCO]),
)
