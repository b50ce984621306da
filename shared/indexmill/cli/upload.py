"""The `indexmill upload` command."""

from pathlib import Path
from typing import Annotated

import typer

from indexmill.cli.dry_run import DryRunJson, DryRunOption, send_or_dry_run
from indexmill.cli.options import option, warn
from indexmill.cli.receipts import Wait
from indexmill.cli.stacks import PANEL, LocalOption, StackOption, aws_errors, open_store

app = typer.Typer()


@app.command(rich_help_panel=PANEL)
def upload(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH", help="Files, or data folders.")],
    table: Annotated[str | None, option("TABLE", "Which table they hold, if their names do not say.")] = None,
    wait: Wait = True,
    dry_run: DryRunOption = False,
    as_json: DryRunJson = False,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Put market data in the stack's inbox. A history that is too big for one run of ingest is split."""
    from indexmill.admin.uploading import upload_paths
    from indexmill.feeds.local.folder import file_name_warnings

    store = open_store(stack, local)
    if table is None:
        warn([note for path in paths for note in file_name_warnings(path)])
    with aws_errors():
        send_or_dry_run(store, lambda on: upload_paths(on, paths, table), dry_run=dry_run, as_json=as_json, wait=wait)
