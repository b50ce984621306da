"""Finds the one series in a price history from Investing.com or Refinitiv, which may be of any kind."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from indexmill.feeds.files.headers import snake, squeeze, stem, table_of
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers.layout import VendorLayout, unused
from indexmill.feeds.importers.series_reader import DatedSeries
from indexmill.feeds.tables.text_columns import as_text

_INVESTING = VendorLayout(
    "prices", {"Date": "date", "Price": "close"} | unused("Open,High,Low,Change %"), {"Vol.": "volume"}
)
_INVESTING_NAME = re.compile(r"(.+?)[ _](Historical[ _]Data|Stock[ _]Price[ _]History)( ?\(\d+\))?", re.I)
_REFINITIV = VendorLayout(
    "prices",
    {"Exchange Date": "date", "Close": "close"} | unused("Net,%Chg"),
    {"Volume": "volume"} | unused("Open,Low,High,Bid,Ask,Flow,Approx VWAP,VWAP,O-C,H-L,%CVol,Turnover"),
)
_RICS = {"levels": r"\.[A-Z0-9]+", "prices": r"[A-Z0-9][A-Za-z0-9]*\.[A-Z]{1,2}"}
_WELL_KNOWN_INDEX = re.compile(
    r"(ftse|sp|spasx|nasdaq|russell|dax|cac|ibex|stoxx|eurostoxx|nikkei|nifty|csi|kospi)\d{2,4}|"
    r"dowjonesindustrialaverage|nasdaqcomposite|hangseng|ftsemib|bsesensex30"
)
"""Names, squeezed, that no share has. A bare DAX is also a fund's ticker."""
_MEASURES = ("level", "spot", "percent")


def investing_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return the series. The file's name may say what it is: `EUR_USD Historical Data.csv`."""
    if (series := _only_series(_INVESTING, sheet, options)) is None:
        return []
    if series.volumes is not None:
        series = replace(series, volumes=_in_whole_units(series.volumes))
    if not (named := _INVESTING_NAME.fullmatch(stem(sheet.file))):
        return [series]
    if pair := re.fullmatch("([A-Z]{3})[_ ]([A-Z]{3})", named[1]):
        return [replace(series, table="fx", name=f"{pair[1]}/{pair[2]}")]
    table = "prices" if squeeze(named[2]) == "stockpricehistory" else "rates" if "Bond Yield" in named[1] else None
    return [replace(series, table=table or _table_of_name(named[1], sheet), name=named[1])]


def refinitiv_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return the series. A RIC in its title says what it is; otherwise it is named after the file."""
    header = [re.sub(r"^\s*Turnover - [A-Za-z]{3}\s*$", "Turnover", header) for header in sheet.header]
    if (series := _only_series(_REFINITIV, replace(sheet, header=header), options)) is None:
        return []
    titles = [row[0].strip() for row in sheet.preamble if row]
    found = {(table, title) for title in titles for table, ric in _RICS.items() if re.fullmatch(ric, title)}
    if len(found) == 1:
        table, ric = found.pop()
        return [replace(series, table=table, name=ric)]
    words = re.sub(r"refinitiv|eikon|lseg|price|history|\d{8}_?\d*|\(\d+\)", " ", stem(sheet.file), flags=re.I)
    names = re.findall(r"[^\s_]+", words.strip("- _"))
    if len(names) != 1:
        return [series]
    return [replace(series, table=_table_of_name(names[0], sheet), name=names[0])]


def _table_of_name(name: str, sheet: Sheet) -> str | None:
    """Return `levels` for a well-known index, unless the file is kept under another table's name."""
    return "levels" if _WELL_KNOWN_INDEX.fullmatch(squeeze(name)) and not table_of(sheet.path) else None


def _only_series(layout: VendorLayout, sheet: Sheet, options: FileOptions) -> DatedSeries | None:
    given = {theirs: "close" if snake(ours) in _MEASURES else ours for theirs, ours in options.columns.items()}
    options = options.model_copy(update={"columns": given})
    if layout.lacks(sheet, options) or (layout.unknown(sheet, options) and not options.source):
        return None
    picked = layout.pick(sheet, options)
    if not {"date", "close"} <= picked.keys() <= {"date", "close", "volume"}:
        return None
    return DatedSeries(None, None, picked["date"], picked["close"], picked.get("volume"), adjusted=None)


def _in_whole_units(volumes: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return volumes such as 1.25M with an exponent in place of the letter."""
    volumes = as_text(volumes)
    for letter, exponent in (("K", 3), ("M", 6), ("B", 9)):
        volumes = pc.replace_substring_regex(volumes, rf"(\d){letter}\s*$", rf"\1e{exponent}")
    return volumes
