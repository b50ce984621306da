"""Backtests, side by side with their peers. Times are CPU seconds; memory is the peak resident size.

python benchmarks/backtests.py [calculation] [command] [scale]
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
BUILD = HERE.parent / "build" / "benchmarks"
INDEXMILL = Path(sys.executable).parent / "indexmill"


class Usage(NamedTuple):
    seconds: float
    mebibytes: float
    output: str


def measure(*command: object) -> Usage:
    """Runs a command and returns its usage. A child's peak starts from its parent's, so import nothing large here."""
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=errors, text=True)
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            errors.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def data(name: str) -> Path:
    if not (folder := BUILD / name).exists():
        measure(sys.executable, HERE / "workloads.py", name, folder)
    return folder


def peers() -> Path:
    """Installs the peer libraries in an environment of their own, and returns its Python."""
    python = BUILD / "peers" / "bin" / "python"
    if not python.exists():
        measure("uv", "venv", "--python", sys.executable, BUILD / "peers")
    measure("uv", "pip", "install", "--compile-bytecode", "--python", python, "-r", HERE / "peers.txt")
    return python


def time_contender(python: object, name: str, workload: str, repeats: int) -> float:
    usage = measure(python, HERE / "contenders.py", name, data(workload), repeats)
    result = json.loads(usage.output.splitlines()[-1])
    if workload == "common" and result["level"] != 11968.47:
        sys.exit(f"{name} does not calculate the same index")
    return result["seconds"]


def backtest(definition: object, workload: str, repeats: int = 3) -> Usage:
    with tempfile.TemporaryDirectory() as out:
        command = INDEXMILL, "backtest", definition, "--data", data(workload), "--out", out
        usage = min(measure(*command) for _ in range(repeats))
    print(f"  indexmill backtest, {workload:<12}{usage.seconds:7.2f} s {usage.mebibytes:7.0f} MiB", flush=True)
    return usage


def calculation() -> None:
    print("The calculation alone, from data in memory; the least of several runs")
    ours, theirs = sys.executable, peers()
    entries = {
        "engine": (ours, "common", 30),
        "python_api": (ours, "common", 30),
        "bare_pandas": (ours, "common", 30),
        "vectorbt": (theirs, "common", 4),
        "bt": (theirs, "common", 1),
        "euro_premia": (ours, "euro-premia", 2),
    }
    # They take turns, since a shared machine is slower in some minutes than in others.
    rounds = [
        {name: time_contender(python, name, *work) for name, (python, *work) in entries.items()} for _ in range(3)
    ]
    least = {name: min(each[name] for each in rounds) for name in entries}
    for name, seconds in least.items():
        print(f"  {name:<12}{seconds:9.3f} s; its slowest round {max(each[name] for each in rounds):.3f}")
    for name in ("engine", "python_api"):
        print(f"  {name} is {least['vectorbt'] / least[name]:.1f} times as fast as vectorbt warm")
    bt = least["bt"]
    print(f"  Euro Premia takes {least['euro_premia'] / bt:.2f} of bt's time for the plain basket")
    print(f"  and its whole command {backtest('euro-premia', 'euro-premia', 1).seconds / bt:.2f}")


def command() -> None:
    print("Whole processes, from Parquet; the least of five runs")
    bare = min(measure(sys.executable, HERE / "contenders.py", "bare_pandas", data("common"), 0) for _ in range(5))
    print(f"  bare pandas script{'':<14}{bare.seconds:7.2f} s {bare.mebibytes:7.0f} MiB")
    print(f"  {backtest('equal-weight', 'common', 5).seconds / bare.seconds:.2f} times the bare script")


def scale() -> None:
    print("Ten times the stocks, and ten times the days")
    weekdays = BUILD / "weekdays.yaml"
    weekdays.parent.mkdir(parents=True, exist_ok=True)
    weekdays.write_text("extends: equal-weight\ncalendar: weekdays\n")
    for definition, small, large in (("equal-weight", "common", "wider"), (weekdays, "weekdays", "longer")):
        one, ten = backtest(definition, small), backtest(definition, large, 1)
        print(f"  {ten.seconds / one.seconds:.1f} times the time, {ten.mebibytes / one.mebibytes:.1f} times the memory")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (calculation, command, scale)}
    # As pip leaves an installed package.
    measure(sys.executable, "-m", "compileall", "-q", HERE.parent / "shared")
    for name in sys.argv[1:] or parts:
        parts[name]()
