"""The `indexmill launch` command."""

from datetime import date
from typing import Annotated

import typer

from indexmill.cli.options import Definition, Start, day_option, warn
from indexmill.cli.stacks import PANEL, LocalOption, StackOption, aws_errors, open_store

app = typer.Typer()


@app.command(rich_help_panel=PANEL)
def launch(
    definition: Definition,
    live_from: Annotated[
        date | None,
        day_option("The first live day; by default the day after the data. Earlier levels are back-tested."),
    ] = None,
    start: Start = None,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Put an index live, with its history. Launch it again to amend it."""
    from indexmill.admin import launching
    from indexmill.admin.missing_data import launch_warnings
    from indexmill.authoring.loading import load_family

    family = load_family(definition).rebased(start)
    store = open_store(stack, local)
    with aws_errors():
        outcomes = launching.launch(store, family, live_from)
        if set(outcomes.values()) != {"unchanged"}:
            warn(launch_warnings(store, family))
    for name, outcome in outcomes.items():
        typer.echo(f"{name}: {outcome}")
    typer.echo("`indexmill status` shows how far the functions have got.")
