"""However late or wrong rows first come, the live indices end as a backtest on the stack's own data.

This is what checks that no change is ever wrongly judged not to concern an index.
"""

import logging
from collections import defaultdict
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from indexmill.admin.status import read_status
from indexmill.authoring.loading import load_family
from indexmill.emulator.arrivals import Arrivals
from indexmill.research.backtest import backtest
from indexmill.sample import Sample, generate
from indexmill.store.catalogue import newest_version
from indexmill.store.partitions import open_source
from tests.integration.live.faults import SEEDS
from tests.integration.live.world import GUIDELINES

pytestmark = [pytest.mark.moto_only, pytest.mark.extra]
FIRST, LAST = date(2024, 9, 11), date(2024, 10, 1)
VALUES = {
    "prices": "close",
    "actions": "amount",
    "fx": "spot",
    "rates": "percent",
    "securities": "shares",
    "fundamentals": "net_income",
    "taxes": "percent",
}


@pytest.mark.parametrize("seed", SEEDS)
def test_late_and_wrong_rows_leave_no_trace(live, vendor, seed, caplog):
    caplog.set_level(logging.WARNING)
    random = np.random.default_rng(seed)
    frames = generate(Sample(seed=seed, start=date(2023, 11, 1), banks=14, euro_stocks=40))
    families = [load_family(name).rebased(date(2024, 8, 16)) for name in GUIDELINES]
    live.launch(families, FIRST, frames)
    arrivals, owed = Arrivals(frames), defaultdict(list)

    def mangled(table, rows, share):
        """Some rows are left out or are a little wrong, and come right up to four days later."""
        chosen = random.random(len(rows)) < share
        owed[min(LAST, day + timedelta(int(random.integers(5))))].append((table, rows[chosen]))
        if table not in VALUES or random.random() < 0.5:
            return rows[~chosen]
        return rows.assign(**{VALUES[table]: rows[VALUES[table]] * np.where(chosen, 0.97, 1)})

    for day in pd.date_range(FIRST, LAST).date:
        live.evening(day)
        files = [(table, mangled(table, rows, 0.02 if table == "prices" else 0.3)) for table, rows in arrivals.on(day)]
        table, past = list(arrivals.before(day))[random.integers(len(frames))]
        recent = past.tail(300)
        files.append((table, mangled(table, recent, 2 / max(len(recent), 2))))
        for place in random.permutation(len(files)):
            live.upload(*files[place])
            live.settle()
        live.night(day)
        for table, rows in owed.pop(day, ()):
            live.upload(table, rows, "late")
            live.settle()
    while waiting := [head for head in read_status(live.store).heads if head.proposal]:
        live.decide("approve", waiting[0].proposal.first, index=waiting[0].id)

    assert read_status(live.store).held == []
    source = open_source(live.store, newest_version(live.store.table).number)
    levels = {level[:3] for each in families for level in backtest(each, source, LAST).levels if level.published}
    assert live.levels() == vendor.levels() == sorted(levels)
    assert len(vendor.messages("correction")) > 20
