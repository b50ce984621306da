"""`indexmill withdraw`: takes an upload back."""

from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.dry_run import DryRunJson, DryRunOption, send_or_dry_run
from indexmill.cli.options import option
from indexmill.cli.receipts import Wait
from indexmill.cli.stacks import PANEL, LocalOption, StackOption, aws_errors, open_store

if TYPE_CHECKING:
    from indexmill.admin.uploading import UploadedFile
    from indexmill.store.stack import Store

app = typer.Typer()


@app.command(rich_help_panel=PANEL)
def withdraw(
    upload: Annotated[str, typer.Argument(metavar="UPLOAD", help="An upload's id, or a file's name for its latest.")],
    who: Annotated[str, option("NAME", "Who withdraws it.", envvar="INDEXMILL_WHO")],
    why: Annotated[str, option("TEXT", "The reason, for the record.")],
    wait: Wait = True,
    dry_run: DryRunOption = False,
    as_json: DryRunJson = False,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Undo an upload, as if it had never come. Levels that rested on it are corrected, and the record keeps both."""
    from indexmill.admin import withdrawing

    def command(on: "Store") -> list["UploadedFile"]:
        if not (sent := withdrawing.withdraw(on, upload, who, why)):
            typer.echo(f"{upload!r} is withdrawn already.", err=as_json)
        return sent

    store = open_store(stack, local)
    with aws_errors():
        send_or_dry_run(store, command, dry_run=dry_run, as_json=as_json, wait=wait)
