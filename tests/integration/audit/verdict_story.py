"""An invented day on which release 0.1 took verdicts without values. `tests/fixtures/verdicts-1` is what it stored.

Only that release can write it. With a checkout of it, and from that folder:

    PYTHONPATH=shared:. python THIS_FILE FOLDER

`four` holds AAA to DDD, whose closes of 5 March all come halved:

    AAA  is approved once it is held
    BBB  is refused
    CCC  was approved before it came
    DDD  is refused, and then corrected, which that release ignored

A restatement of `four` from 6 February is approved, though none waits. One of `lone`, which holds EEE, waits.
"""

import sys
from datetime import UTC, date, datetime
from pathlib import Path

from tests.integration.live.world import LIVE, amended, basket, close, family, market, only, price_rows

FEBRUARY_6 = date(2024, 2, 6)
HALVED = {"AAA": 50, "BBB": 40, "CCC": 30, "DDD": 25}


def families():
    return [family(basket("four", selection={"rank_by": "free_float_cap", "top": 4})), family(only("lone", "EEE"))]


def dividend(security):
    return f"security,type,ex_date,amount\n{security},dividend,{FEBRUARY_6},0.25\n"


def corrected():
    """The data as it is last uploaded, without the decisions."""
    closes = price_rows(*((LIVE, name, HALVED[name]) for name in ("AAA", "BBB", "CCC")))
    return market(prices=closes, actions=dividend("EEE"))


def tell(live, monkeypatch):
    live.store.wall_clock = lambda: datetime(2024, 3, 6, tzinfo=UTC)
    frames = amended(market(), prices=price_rows(*((LIVE, *each) for each in HALVED.items())))
    live.launch(families(), LIVE, frames)
    live.decide("approve", LIVE, security="CCC")
    live.day(LIVE, frames)
    assert live.head("four").waiting.on == "held"
    for verdict, security in (("approve", "AAA"), ("refuse", "BBB"), ("refuse", "DDD")):
        live.decide(verdict, LIVE, security=security)
    live.send("prices-corrected.csv", price_rows((LIVE, "DDD", close(market(), "DDD", LIVE))))
    unused = f"type,date,index,who,when,why\napprove,{FEBRUARY_6},four,the committee,2024-03-06T00:00:00Z,a test\n"
    live.send("decisions.csv", unused)
    live.send("actions.csv", dividend("EEE"))
    assert (live.head("four").published, live.head("lone").proposal.first) == (LIVE, FEBRUARY_6)


if __name__ == "__main__":
    from tests.integration.records import states

    states.story = sys.modules[__name__]
    states.write(Path(sys.argv[1]))
