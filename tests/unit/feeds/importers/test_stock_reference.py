"""Real downloads of share prices, against the figures that come with them."""

import pytest

from indexmill.feeds.importers import read_vendor_files
from indexmill.feeds.quality.merge import stack
from tests.unit.feeds.examples import values

TABLES = ("prices", "actions")
LONDON = [("2000-03-13", "dividend", 5), ("2000-10-02", "dividend", 3.3), ("2001-04-18", "dividend", 5.2)]


@pytest.mark.parametrize(
    ("name", "close", "period", "actions"),
    [
        ("WIKI-AAPL.csv", ("AAPL", "2014-06-06", 645.57), "2014-06", [("2014-06-09", "split", 7)]),
        ("tiingo_AAPL.csv", ("AAPL", "2005-01-03", 63.29), "", [("2005-02-28", "split", 2)]),
        ("BA.L.csv", ("BA.L", "2000-01-04", 408.5), "", LONDON),
        ("ISP.MI.csv", ("ISP.MI", "2000-01-03", 3.46), "", []),
        (
            "4063-T-1d-bad-div.csv",
            ("4063-T", "2023-03-30", 4161),
            "2023-03",
            [("2023-03-30", "dividend", 275), ("2023-03-30", "split", 5)],
        ),
        ("aapg.us.txt", ("ABAT.US", "2023-09-22", 10.85), "", []),
        ("crsp.csv", ("59328", "1972-12-29", 49.75), "", []),
    ],
)
def test_each_file_gives_its_values_with_no_options(reference, name, close, period, actions):
    parts = read_vendor_files([(name, (reference / "data/vendor-files" / name).read_bytes())])
    prices, found = (stack(table, [each.frames[table] for each in parts if table in each.frames]) for table in TABLES)
    closes = [(security, str(day), value) for security, day, value in values(prices, "security", "date", "close")]
    assert close in closes
    rows = values(found, "ex_date", "type", "amount", "ratio")
    rows = [(str(day), kind, round(amount or ratio, 5)) for day, kind, amount, ratio in rows]
    assert sorted(row for row in rows if row[0].startswith(period)) == actions
