"""The examples, unchanged, through the deployed functions: a split, a rebalance and a spin-off are played live."""

from datetime import date

import pytest

from indexmill.authoring.loading import load_family
from indexmill.emulator.plan import ReplayPlan
from indexmill.emulator.rehearsal import rehearsal
from indexmill.emulator.replay import Replay
from indexmill.emulator.results import Results
from indexmill.feeds.local.folder import read_folder
from tests.e2e.backtests import backtested
from tests.template import ROOT

LIVE_FROM, END = date(2024, 3, 13), date(2024, 3, 19)
# The capped index is the decrement's underlying.
PATHS = [ROOT / "examples" / name for name in ("decrement.yaml", "price-weighted.yaml")]


@pytest.mark.extra
def test_the_vendor_receives_the_levels_of_the_backtests(tmp_path):
    frames, results = read_folder(ROOT / "examples" / "data").frames, Results(tmp_path / "out")
    plan = ReplayPlan(list(map(load_family, PATHS)), frames, LIVE_FROM, END)
    results.prepare()
    with rehearsal(results.received, {"DailyFiles": "false", "Factsheets": "false"}) as stack:
        replay = Replay(stack, plan)
        replay.launch()
        for day in plan.days:
            replay.play(day)
        replay.finish()
        results.write(stack)
    expected = [row for path in PATHS for row in backtested(tmp_path, path, frames, None, END)[1].splitlines()[1:]]
    assert len(expected) == 4 * 17
    assert results.levels.read_bytes().splitlines()[1:] == sorted(expected)
