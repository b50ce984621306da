"""`indexmill withdraw`: takes an upload back."""

from typing import Annotated

import typer

from indexmill.cli.options import option
from indexmill.cli.receipts import Wait, report_uploads
from indexmill.cli.stacks import PANEL, LocalOption, StackOption, aws_errors, open_store

app = typer.Typer()


@app.command(rich_help_panel=PANEL)
def withdraw(
    upload: Annotated[str, typer.Argument(metavar="UPLOAD", help="An upload's id, or a file's name for its latest.")],
    who: Annotated[str, option("NAME", "Who withdraws it.", envvar="INDEXMILL_WHO")],
    why: Annotated[str, option("TEXT", "The reason, for the record.")],
    wait: Wait = True,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Undo an upload, as if it had never come. Levels that rested on it are corrected, and the record keeps both."""
    from indexmill.admin import withdrawing

    store = open_store(stack, local)
    with aws_errors():
        if sent := withdrawing.withdraw(store, upload, who, why):
            report_uploads(store, sent, wait)
        else:
            typer.echo(f"{upload!r} is withdrawn already.")
