"""Runs a replay for the `replay` and `demo` commands, and prints what the vendor receives as it goes."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

from indexmill.admin.status import read_status
from indexmill.cli.options import warn
from indexmill.emulator.plan import ReplayPlan
from indexmill.emulator.rehearsal import Rehearsal, rehearsal
from indexmill.emulator.replay import Replay
from indexmill.emulator.results import Results
from indexmill.errors import CalculationError, IndexmillError, InputError
from indexmill.store.alerts import read_alerts

_MIN_COLUMN_WIDTH = 9


def play(plan: ReplayPlan, out: Path, kind: type[Replay] = Replay) -> None:
    """Deploy an emulated stack, launch the plan's indices, feed it each day, and write the results to `out`."""
    results = Results(out)
    results.prepare()
    typer.echo("Deploying the functions to an AWS embedded in this machine ...")
    parameters = {"DailyFiles": str(plan.daily_files).lower()}
    with rehearsal(results.received, parameters) as stack, kind(stack, plan) as replay:
        try:
            typer.echo(f"Launching, with the history before {plan.live_from} ...")
            replay.launch()
            _play_days(stack, replay, plan)
            replay.finish()
        finally:
            results.keep_log(stack)
        results.write(stack)
        warn(replay.late_warnings())
        _print_summary(stack, replay, plan, results)
        _check_finished(stack, replay)


def _play_days(stack: Rehearsal, replay: Replay, plan: ReplayPlan) -> None:
    """Feed the stack each live day, and print a row of the closing levels that the vendor receives."""
    symbols = [index.symbol for definition in plan.definitions for index in definition.indices]
    widths = [max(len(symbol) + 1, _MIN_COLUMN_WIDTH) for symbol in symbols]

    def show(first: str, cells: Sequence[str]) -> None:
        typer.echo(f"{first:<10}" + "".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True)))

    typer.echo("\nClosing levels, as the vendor receives them:")
    show("", symbols)
    seen = len(stack.vendor.messages())
    for day in plan.days:
        replay.play(day)
        new_messages = stack.vendor.messages()[seen:]
        seen += len(new_messages)
        levels = {(each["date"], each["index"]): each["level"] for each in new_messages if each["type"] == "level"}
        for date in sorted({date for date, _ in levels}):
            show(date, [levels.get((date, symbol)) or "-" for symbol in symbols])
        _show_corrections([each for each in new_messages if each["type"] == "correction"])


def _show_corrections(corrections: Sequence[dict[str, Any]]) -> None:
    """Print how many levels were corrected for each cause."""
    for cause, count in Counter(correction["cause"] for correction in corrections).items():
        typer.echo(f"  {count:,} corrected: {cause}")


def _print_summary(stack: Rehearsal, replay: Replay, plan: ReplayPlan, results: Results) -> None:
    """Print the alerts, the number of messages of each type, and where the results are."""
    subjects = ["inbox", *(definition.id for definition in plan.definitions)]
    alerts = [alert for subject in subjects for alert in read_alerts(stack.store.table, subject)]
    alerts.sort(key=lambda alert: alert.day)
    typer.echo()
    warn(list(dict.fromkeys(alert.text for alert in alerts)), f"{results.log} has them all")
    for line in replay.describe():
        typer.echo(line)
    kinds = Counter(message["type"] for message in stack.vendor.messages())
    counted = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    typer.echo(f"Messages:   {results.received} ({counted or 'none'})")
    typer.echo(f"Levels:     {results.levels}")
    if results.front_page.exists():
        typer.echo(f"Factsheets: {results.front_page}")


def _check_finished(stack: Rehearsal, replay: Replay) -> None:
    """Raise an error if an index is held, failed or behind, or if data was rejected.

    A run that leaves something undone must not look like one that went well.
    """
    status = read_status(stack.store)
    conditions = {status.condition(head) for head in status.heads}
    if status.held:
        error = CalculationError if "failed" in conditions and "held" not in conditions else IndexmillError
        raise error("\n".join(["At the end, this still waits for a person:", *status.held]))
    if problems := replay.set_aside():
        raise InputError("\n".join(["This was set aside, and the levels do not reflect it:", *problems]))
    if behind := [head for head in status.heads if status.condition(head) not in ("live", "terminated")]:
        waits = [f"{head.id}: {head.waiting.text if head.waiting else status.condition(head)}" for head in behind]
        raise IndexmillError("\n".join(["At the end, this has not caught up:", *waits]))
