"""What an index and a stack cost for a year, from calls and CPU time that are metered on MiniStack.

python benchmarks/costs.py [close] [month] [factsheet] [intraday]
"""

import sys
from collections import Counter
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, timedelta

from metered import ROOT, Invocation, Metered, index, market, metered, prices_on
from tariff import A_MONTH, ONE_CORE_MB, PRICES, WAITS, Tariff, billed_seconds, dollars

from indexmill.admin.manual_clock import send_tick
from indexmill.store.settings import WorkLimits
from indexmill.store.wakes import QUEUED

INDICES = 20
START, EVE, DAY = date(2024, 4, 1), date(2024, 5, 14), date(2024, 5, 15)
CLOSES, HOURS, MINUTES = 252, 8760, 525_600
TRADING_MINUTES = 390 * CLOSES
LONGEST_INTRADAY = 105
"""Seconds from the start of one minute to the last tick of the next."""
POLLERS, POLLS_A_MINUTE = 5, 3
METRICS = 10
"""Ticks, Closes, and an allowance for the kinds of Files and Alerts."""
ORDINARY_DAY = ("ingest", "dispatch", "calculation", "corporate_actions", "publication")


class Bill:
    """Prices the part of a stack's work that follows from one action."""

    def __init__(self, aws: Metered) -> None:
        self.aws = aws
        self.invocations: list[Invocation] = []

    def of(self, action: Callable[[], object], keep: Callable[[str], bool] = bool) -> Counter[str]:
        self.aws.stack.settle()
        self.tariff, delivered = Tariff(self.aws.memory), len(self.aws.stack.vendor.messages())
        self.tariff.usage(self.aws.invocations())
        self.invocations = self.aws.during(action)
        used = self.tariff.usage(each for each in self.invocations if keep(each.function))
        deliveries = len(self.aws.stack.vendor.messages()) - delivered
        used.update(self.tariff.seconds("publication", deliveries * WAITS["vendor"]))
        return used

    def for_the_file(self) -> Counter[str]:
        return self.tariff.usage(each for each in self.invocations if each.function == "ingest")


def is_not_ingest(function: str) -> bool:
    return function != "ingest"


def difference(more: Mapping[str, float], fewer: Mapping[str, float]) -> dict[str, float]:
    return {what: more.get(what, 0) - fewer.get(what, 0) for what in PRICES}


def show(title: str, used: Mapping[str, float], share: float, times: float) -> None:
    """Prints the yearly cost of `share` of a usage that happens `times` a year."""
    print(f"\n{title}: USD {dollars(used) * share * times:.4f} a year")
    for what in PRICES:
        if amount := used.get(what, 0) * share:
            print(f"  {what:<24}{amount:14,.3f} each time{PRICES[what] * amount * times:12.4f}")


def close() -> None:
    frames = market(START)
    with metered() as aws:
        bill = Bill(aws)
        now = datetime(2024, 5, 13, 12, tzinfo=UTC)
        send_tick(aws.stack.store, now, sweep=True)
        empty_sweep = bill.of(lambda: send_tick(aws.stack.store, now + timedelta(hours=1), sweep=True))
        aws.launch([index(number, START) for number in range(INDICES)], frames, EVE).play(EVE)
        ordinary = bill.of(aws.evening(frames, DAY), is_not_ingest)
        show("An index, with ordinary closes", ordinary, 1 / INDICES, CLOSES)
        for name in ORDINARY_DAY:
            own = [each for each in bill.invocations if each.function == name]
            seconds = sum(billed_seconds(each, aws.memory[name]) for each in own) / INDICES
            print(f"  {name:<18}{sum(each.seconds for each in own) / INDICES:7.3f} CPU s, {seconds:.3f} s billed")
        file = bill.for_the_file()

        now = datetime(2024, 5, 16, 12, tzinfo=UTC)
        aws.stack.run_clock(now)
        tick = bill.of(lambda: send_tick(aws.stack.store, now + timedelta(minutes=1)))
        sweep = bill.of(lambda: send_tick(aws.stack.store, now + timedelta(minutes=2), sweep=True))
        show("Its part of the sweeps", difference(sweep, empty_sweep), 1 / INDICES, HOURS)
        aws.invoke("intraday", {"time": now.isoformat()})
        idle = bill.of(lambda: aws.invoke("intraday", {"time": now.isoformat()}))

        aws.restart("publication", INDEXMILL_DAILY_FILES="true")
        with_files = bill.of(aws.evening(frames, DAY + timedelta(days=1)), is_not_ingest)
        show("Its daily files", difference(with_files, ordinary), 1 / INDICES, CLOSES)

    template = (ROOT / "template.yaml").read_text(encoding="utf-8")
    fixed = {
        "Ticks and sweeps": dollars(tick) * MINUTES + dollars(empty_sweep) * HOURS,
        "intraday, with no quotes": dollars(idle) * MINUTES,
        "A price file a day": dollars(file) * CLOSES,
        "Lambda's polls of empty queues": len(QUEUED) * POLLERS * POLLS_A_MINUTE * MINUTES * PRICES["SQS requests"],
        "Alarms": 12 * A_MONTH["alarm"] * template.count("AWS::CloudWatch::Alarm"),
        "Metrics": 12 * A_MONTH["metric"] * METRICS,
        "The dashboard": 12 * A_MONTH["dashboard"],
        "One vendor's secret": 12 * A_MONTH["secret"],
        "Cold starts, at 2 CPU s each": CLOSES
        * len(ORDINARY_DAY)
        * 2
        * ONE_CORE_MB
        / 1024
        * PRICES["Lambda GB-seconds"],
    }
    print(f"\nThe stack: USD {sum(fixed.values()):.2f} a year")
    for what, cost in fixed.items():
        print(f"  {what:<32}{cost:8.2f}")


def month() -> None:
    """May 2024 has 22 closes, a review and a rebalance, and each index has about 35 dividends in it."""
    frames, first = market(START, dividends=True), date(2024, 5, 1)
    with metered() as aws:
        replay = aws.launch([index(number, START) for number in range(INDICES // 2)], frames, first)
        used = Bill(aws).of(
            lambda: [replay.play(first + timedelta(days)) for days in range(31)],
            lambda function: function not in ("ingest", "dispatch"),
        )
    show("An index, with dividends, their notices and monthly reviews", used, 1 / (INDICES // 2), CLOSES / 22)


def factsheet() -> None:
    start = date(2004, 5, 3)
    frames = market(start, dividends=True)
    with metered(Factsheets="true") as aws:
        aws.launch([index(0, start)], frames, EVE).play(EVE)
        aws.stack.hurry()
        aws.during(aws.evening(frames, DAY))
        show("A factsheet of twenty years, and the front page", Bill(aws).of(aws.stack.hurry), 1, CLOSES)


def intraday() -> None:
    frames, hours = market(START), {"intraday": {"start": "09:30", "end": "16:00"}}
    prices = prices_on(frames, DAY)
    with metered() as aws:
        aws.launch([index(number, EVE, operations=hours) for number in range(INDICES)], frames, DAY)
        bill = Bill(aws)
        for minute in range(3):
            time = f"{DAY}T15:0{minute}:30Z"
            quotes = bill.of(lambda time=time: aws.send_quotes(prices, time))
            ticks = bill.of(lambda time=time: aws.invoke("intraday", {"time": time}))
        if sum(call["operation"] == "PutItem" for call in bill.invocations[0].calls) < 4 * INDICES:
            sys.exit("Ticks are missing")
        print(f"\nA minute of {INDICES} indices takes {bill.invocations[0].seconds:.2f} CPU s")
        night = bill.of(lambda: aws.invoke("intraday", {"time": f"{DAY}T23:00:00Z"}))
    # The work is done while the function waits for its ticks, and those expire after a month.
    ticks["Lambda GB-seconds"] = 0
    ticks["DynamoDB bytes kept"] /= 12
    show("An index's ticks", ticks, 1 / INDICES, TRADING_MINUTES)
    show(
        f"Each {WorkLimits().intraday_group} indices, waiting for ticks",
        bill.tariff.seconds("intraday", LONGEST_INTRADAY),
        1,
        TRADING_MINUTES,
    )
    show("Quotes of every stock every 15 seconds", quotes, 1, 4 * TRADING_MINUTES)
    show("The minutes outside all hours", night, 1, MINUTES - TRADING_MINUTES)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (close, month, factsheet, intraday)}
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"There is no part {min(unknown)!r}. They are: {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()
