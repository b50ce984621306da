"""The `indexmill explain` and `indexmill audit` commands, which read a stack and change nothing in it."""

import shlex
import sys
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from indexmill.cli.options import day_argument, option
from indexmill.cli.stacks import PANEL, AsJson, LocalOption, StackOption, aws_errors, open_store
from indexmill.errors import IndexmillError

app = typer.Typer()
Index = Annotated[str, typer.Argument(metavar="INDEX", help="A definition's id, or a symbol.")]


@app.command(rich_help_panel=PANEL)
def explain(
    index: Index,
    day: Annotated[date, day_argument("The day of the close.")],
    security: Annotated[str | None, option("ID", "Say why this one is in or out, with its scores.")] = None,
    revision: Annotated[int | None, option("N", "An earlier revision; by default the newest.", min=1)] = None,
    as_json: AsJson = False,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Show how a published level was calculated, and the file and line that each input came from."""
    from indexmill.audit import explaining
    from indexmill.audit.wording import explanation_text

    store = open_store(stack, local)
    with aws_errors():
        explanation = explaining.explain(store, index, day, security, revision)
    typer.echo(explanation.model_dump_json(indent=2) if as_json else explanation_text(explanation))


@app.command(rich_help_panel=PANEL)
def audit(
    index: Index,
    export: Annotated[Path | None, option("DIR", "Write the records to this new folder, ready for `backtest`.")] = None,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Rebuild all that an index has published from its stored definitions and inputs. Exit 1 if anything differs."""
    from rich.console import Console
    from rich.progress import track

    from indexmill.audit import auditing, exporting
    from indexmill.audit.export_data import faults_in_force
    from indexmill.audit.wording import audit_text

    if export:
        exporting.check_empty(export)
    store = open_store(stack, local)
    with aws_errors():
        bar = partial(track, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
        histories = auditing.audit(store, index, bar)
        typer.echo(audit_text(histories))
        written = exporting.export(store, histories, export) if export else None
    if export and written:
        typer.echo(f"The records are in {export}.")
        if written.withheld:
            typer.echo(f"Rows that the published history does not use are in withheld-*.csv: {written.withheld:,}.")
        if written.divergence:
            raise IndexmillError(f"A backtest on the export does not give the published history: {written.divergence}.")
        command = ["indexmill", "backtest", written.definition, "--data", written.data, "--out", export / "backtest"]
        if faults := sorted(faults_in_force(histories)):
            typer.echo("The history has corrected faults, listed in corrected-faults.csv. A backtest must repeat them.")
            command += [word for fault in faults for word in ("--with-fault", fault)]
        typer.echo(f"This gives the same levels up to {written.end}: {shlex.join(map(str, command))}")
    if any(history.differences for history in histories):
        raise typer.Exit(1)
