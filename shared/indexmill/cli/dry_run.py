"""The options `--dry-run` and `--json` of the commands that change a stack."""

from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.receipts import check_outcomes, report_uploads
from indexmill.errors import InputError

if TYPE_CHECKING:
    from indexmill.admin.dry_run import Command
    from indexmill.store.stack import Store

DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Show what it would change, and write nothing.")]
DryRunJson = Annotated[bool, typer.Option("--json", help="Print the dry run as JSON.")]


def check_json(as_json: bool, dry_run: bool) -> None:
    if as_json and not dry_run:
        raise InputError("--json prints a dry run, so it needs --dry-run. Nothing has been done.", option="json")


def send_or_dry_run(store: "Store", command: "Command", *, dry_run: bool, as_json: bool, wait: bool) -> None:
    """Run a command that puts files in the inbox and print their receipts, or only print what it would do."""
    check_json(as_json, dry_run)
    if dry_run:
        print_dry_run(store, command, as_json=as_json, wait=wait)
    else:
        report_uploads(store, list(command(store) or ()), wait)


def print_dry_run(store: "Store", command: "Command", *, as_json: bool, wait: bool = True) -> None:
    """Print what a command would do, and raise the error with which it would end."""
    from indexmill.admin.dry_run import dry_run
    from indexmill.admin.dry_run.text import dry_run_text
    from indexmill.report.terminal import printable_json

    result = dry_run(store, command)
    typer.echo(printable_json(result.model_dump(mode="json")) if as_json else dry_run_text(result))
    if wait:
        check_outcomes([each.outcome for each in result.files], "would be")
