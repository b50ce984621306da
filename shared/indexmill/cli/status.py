"""The `indexmill status` command."""

from typing import Annotated

import typer

from indexmill.cli.stacks import PANEL, AsJson, LocalOption, StackOption, aws_errors, open_store

app = typer.Typer()


@app.command(rich_help_panel=PANEL)
def status(
    index: Annotated[str | None, typer.Argument(metavar="INDEX", help="A definition's id, or a symbol.")] = None,
    as_json: AsJson = False,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Show what each index last published, what it waits for, and what is held or dead-lettered."""
    from indexmill.admin.status import read_status
    from indexmill.admin.summary import status_json, status_text

    store = open_store(stack, local)
    with aws_errors():
        found = read_status(store, index)
    typer.echo(status_json(found) if as_json else status_text(found))
