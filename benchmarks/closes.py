"""Live closes on MiniStack: one index with a short and a long history, and many indices on one price file.

python benchmarks/closes.py [--years 1 20] [--indices 100 1000]
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Sequence
from datetime import date

from metered import Invocation, index, market, metered

from indexmill.market.source import FrameSource
from indexmill.research.backtest import backtest

EVE, DAY = date(2024, 5, 14), date(2024, 5, 15)
FOR_EACH_FILE = ("ingest", "dispatch")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def calls_of(invocations: Sequence[Invocation]) -> list[dict]:
    return [call for each in invocations for call in each.calls]


def history(years: int) -> None:
    start = date(DAY.year - years, 5, 3)
    frames = market(start, dividends=True)
    with metered() as aws:
        aws.launch([index(0, start)], frames, EVE).play(EVE)
        close = aws.during(aws.evening(frames, DAY))
        if aws.stack.vendor.levels()[-1][0] != DAY:
            sys.exit("The level was not delivered")
    own = calls_of([each for each in close if each.function not in FOR_EACH_FILE])
    shared = calls_of([each for each in close if each.function in FOR_EACH_FILE])
    counts = Counter(each.function for each in close for _ in each.calls)
    sizes = [f"{sum(call.get('bytes', 0) for call in calls):,}" for calls in (own, shared)]
    row(years, len(own), sizes[0], len(shared), sizes[1], dict(counts))


def many_indices(size: int) -> float:
    frames = market(date(2024, 5, 1))
    families = [index(number, EVE) for number in range(size)]
    with metered() as aws:
        began = time.monotonic()
        aws.launch(families, frames, DAY)
        launching = time.monotonic() - began
        send = aws.evening(frames, DAY)
        began = time.monotonic()
        close = aws.during(send)
        seconds = time.monotonic() - began
        received = [(each["index"], each["level"]) for each in aws.stack.vendor.messages("level")]
    source = FrameSource(frames)
    expected = {
        (level.symbol, level.published) for each in families for level in backtest(each, source, DAY).levels[-1:]
    }
    keys = [call["key"] for call in calls_of(close) if call["operation"] == "GetObject"]
    row(
        f"{size:,}",
        f"{len(expected & set(received)):,}",
        len(received) - len(set(received)),
        f"{seconds:.1f}",
        f"{sum(each.seconds for each in close):.1f}",
        f"{len(calls_of(close)):,}",
        sum(key.endswith(f"{DAY}.csv") for key in keys),
        sum(key.startswith("data/prices/") for key in keys),
        f"{launching:.0f}",
    )
    used = Counter[str]()
    for each in close:
        used[each.function] += each.seconds
    print("  CPU seconds:", ", ".join(f"{name} {spent:.2f}" for name, spent in used.items()), file=sys.stderr)
    if expected != set(received):
        sys.exit("What was delivered differs from the backtests")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, nargs="*", default=[1, 20])
    parser.add_argument("--indices", type=int, nargs="*", default=[100, 1000])
    arguments = parser.parse_args()
    if arguments.years:
        row("Years", "The index's calls", "Bytes", "The file's calls", "Bytes", "Calls by function")
        for years in arguments.years:
            history(years)
    if arguments.indices:
        columns = "Indices, Right, Repeated, Wall s, Functions' CPU s, Calls, Reads of the file, Of Parquet, Launch s"
        row(*columns.split(", "))
        seconds = [many_indices(size) for size in arguments.indices]
        print(f"The last took {seconds[-1] / seconds[0]:.1f} times as long as the first")


if __name__ == "__main__":
    main()
