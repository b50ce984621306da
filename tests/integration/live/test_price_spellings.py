"""With no `securities` table, a stack joins the spellings within `prices` as a backtest does."""

import pytest

from indexmill.feeds.local.folder import read_folder
from indexmill.store.clock import read_clock
from indexmill.store.partitions import open_source
from tests.integration.live.world import march, price_rows

pytestmark = pytest.mark.moto_only


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ([[(4, "ABC")], [(5, "abc")], [(6, "Abc")]], ["ABC", "ABC", "ABC"]),
        ([[(4, "abc"), (5, "ABC")]], ["ABC", "ABC"]),
        ([[(4, "BCPC")], [(4, "BCpC")], [(5, "BCpC")]], ["BCPC", "BCpC", "BCpC"]),
        ([[(4, "BCPC"), (4, "BCpC")]], ["BCPC", "BCpC"]),
    ],
)
def test_spellings_are_one_security_unless_they_share_a_day(live, tmp_path, files, expected):
    (tmp_path / "prices").mkdir()
    for number, rows in enumerate(files):
        text = price_rows(*((march(day), name, 10) for day, name in rows))
        (tmp_path / "prices" / f"{number}.csv").write_text(text)
        live.send("prices.csv", text)

    stored = open_source(live.store, read_clock(live.store.table).data.manifest).rows("prices").frame
    assert sorted(stored["security"]) == sorted(read_folder(tmp_path).frames["prices"]["security"]) == expected
