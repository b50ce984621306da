"""The bundled indices against published figures on real prices, and against independently calculated scores."""

from datetime import date
from functools import cache

import pandas as pd
import pytest

from indexmill.authoring.loading import load_family
from indexmill.definition import Family
from indexmill.feeds.local.folder import read_folder
from indexmill.market.source import FrameSource
from indexmill.research.backtest import backtest
from tests.markets import Outcome, bundled, day


@cache
def source(folder):
    return FrameSource(read_folder(folder).frames)


@cache
def run(name, folder, start=None):
    return Outcome(backtest(load_family(name).rebased(start), source(folder)))


@pytest.fixture
def banks(reference):
    return lambda name: run(name, reference / "data" / "us-banks")


@pytest.mark.parametrize(
    ("name", "start", "level"),
    [
        ("big-banks", "2013-03-15", "1000.00"),
        ("regional-banks", "2010-03-31", "100.00"),
        ("bank-2", "2020-06-29", "248.82"),
        ("bank-hedged", "2010-03-19", "100.00"),
    ],
)
def test_each_bank_index_runs_from_its_own_start_to_the_end_of_the_data(banks, name, start, level):
    first, *_, last = banks(name).records().values()
    assert (str(first.day), first.published, str(last.day)) == (start, level, "2020-12-11")
    assert float(last.published) > 0


def test_big_banks_holds_the_ten_published_members_in_2019(banks):
    published = ["BAC", "C", "GS", "JPM", "MS", "PNC", "SCHW", "TFC", "USB", "WFC"]
    assert [members for on, members in banks("big-banks").members().items() if on.startswith("2019")] == [
        published
    ] * 12


def test_big_banks_gains_the_published_10_13_percent(banks):
    first, last = (float(banks("big-banks").level(on, "SOLUSBBT")) for on in ("2019-08-16", "2019-09-20"))
    assert f"{last / first - 1:.2%}" == "10.13%"


def test_regionals_lowest_close_is_within_2_percent_of_the_published_70_95(banks):
    assert min(map(float, banks("regional-banks").levels("SOLRBK"))) == pytest.approx(70.95, rel=0.02)


@pytest.mark.parametrize(
    ("selection", "adjustment", "count"), [("2023-08-11", "2023-08-18", 150), ("2024-03-08", "2024-03-15", 142)]
)
def test_euro_premias_screens_keep_every_published_pick_but_one(reference, selection, adjustment, count):
    """The data has no fundamentals, so nothing is ranked."""
    rules = bundled("euro-premia-long").selection.model_dump(include={"screens", "tie_break"}, exclude_unset=True)
    screens = bundled("euro-premia-long", start=adjustment, selection=rules)
    result = backtest(Family((screens,)), source(reference / "data" / "euro-stocks"), day(adjustment))
    eligible = Outcome(result).members()[selection]
    picks = pd.read_csv(reference / "data" / "euro-stocks-published-picks.csv", keep_default_na=False)
    picked = set(picks.loc[picks["selection_date"] == selection, "security"])
    assert len(eligible) == count
    assert picked
    assert picked - set(eligible) == picked & {"AC FP"}


def test_euro_premias_intermediate_scores(reference):
    """The file has six places and a row for each stock of the universe, with a value score only for the eligible."""
    folder = reference / "cases"
    expected = pd.read_csv(folder / "expected" / "euro-premia" / "scores.csv", index_col=["selection_date", "security"])
    found = {}
    for review in run("euro-premia-long", folder / "euro-market", date(2018, 1, 19)).ledger.reviews:
        scores = pd.DataFrame(review.universe.scores, review.universe.securities).loc[review.universe.admitted]
        scores["total_value_score"] = scores["total_value_score"].where(scores["piotroski"].notna())
        found[str(review.selection_date)] = scores.assign(
            quality_weight=scores["global_rank.quality_rank_weight"].max()
        )
    ours = pd.concat(found, names=expected.index.names)[expected.columns]
    pd.testing.assert_frame_equal(ours, expected, check_dtype=False, check_index_type=False, rtol=0, atol=5.1e-7)
