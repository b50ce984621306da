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
    drop_amendment: Annotated[
        list[date] | None,
        day_option("Let the pending amendment of this day go, or give way to the file's. It may be repeated."),
    ] = None,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Put an index live, with its history. Launch it again to amend it."""
    from indexmill.admin import launching
    from indexmill.admin.definition_changes import change_lines, changes_from_launched
    from indexmill.admin.missing_data import launch_warnings
    from indexmill.authoring.loading import load_family

    family = load_family(definition).rebased(start)
    store = open_store(stack, local)
    with aws_errors():
        changes = changes_from_launched(store, family)
        for name, fields in changes.items():
            if fields:
                typer.echo("\n".join([f"{name} differs from the launched definition:", *change_lines(fields)]))
        outcomes = launching.launch(store, family, live_from, drop_amendment or ())
        dropped = {
            each.field.split(".")[1]
            for fields in changes.values()
            for each in fields
            if each.field.startswith("amendments.")
        }
        warn(
            [
                f"no amendment of {day} is dropped: none was launched, or the file still has it"
                for day in drop_amendment or ()
                if str(day) not in dropped
            ]
        )
        if set(outcomes.values()) != {"unchanged"}:
            warn(launch_warnings(store, family))
    for name, outcome in outcomes.items():
        typer.echo(f"{name}: {outcome}")
    typer.echo("`indexmill status` shows how far the functions have got.")
