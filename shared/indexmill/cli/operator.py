"""The operator's commands, which are the same against AWS and against a local stack."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indexmill.cli.options import Definition, Start, day_option, option, warn
from indexmill.cli.stacks import PANEL, AsJson, LocalOption, StackOption, aws_errors, open_store
from indexmill.decisions import DECISION_TYPES
from indexmill.errors import ErrorCode, IndexmillError, InputError, InvalidInput, Problem

if TYPE_CHECKING:
    from indexmill.admin.uploading import UploadedFile
    from indexmill.store.stack import Store

app = typer.Typer()
_RECEIPT_TIMEOUT_SECONDS = 960
"""How long to wait for a receipt: the longest run of ingest, and a little more."""
Wait = Annotated[bool, typer.Option(help="Wait for ingest, and say what it made of each file.")]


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


@app.command(rich_help_panel=PANEL)
def upload(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH", help="Files, or data folders.")],
    table: Annotated[str | None, option("TABLE", "Which table they hold, if their names do not say.")] = None,
    wait: Wait = True,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Put market data in the stack's inbox. A history that is too big for one run of ingest is split."""
    from indexmill.admin.uploading import upload_paths
    from indexmill.feeds.tables.folder import file_name_warnings

    store = open_store(stack, local)
    if table is None:
        warn([note for path in paths for note in file_name_warnings(path)])
    with aws_errors():
        _report_uploads(store, upload_paths(store, paths, table), wait)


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


def _type_names() -> str:
    *others, last = DECISION_TYPES
    return f"{', '.join(others)} or {last}."


def _type_descriptions() -> str:
    paragraphs = []
    for name, kind in DECISION_TYPES.items():
        options = " and ".join(f"--{column.replace('_', '-')}" for column in kind.columns)
        paragraphs.append(f"{name}: {kind.help}" + (f" Needs {options}." if options else ""))
    return "\n\n".join(paragraphs)


@app.command(rich_help_panel=PANEL, epilog=_type_descriptions())
def decide(
    kind: Annotated[str, typer.Argument(metavar="TYPE", help=_type_names())],
    day: Annotated[date, day_option("The day that it is about.", "--date")],
    who: Annotated[str, option("NAME", "Who decided.", envvar="INDEXMILL_WHO")],
    why: Annotated[str, option("TEXT", "The reason, for the record.")],
    index: Annotated[str | None, option("INDEX", "A definition's id, or a symbol; by default every index.")] = None,
    security: Annotated[list[str] | None, option("ID", "The security, pair or rate. It may be repeated.")] = None,
    price: Annotated[str | None, option("PRICE", "The close, or the price at which it leaves.")] = None,
    other: Annotated[str | None, option("ID", "The replacement, or an action's other security.")] = None,
    action: Annotated[str | None, option("TYPE", "The type of the action that it is about.")] = None,
    treat_as: Annotated[str | None, option("TYPE", "Another type of action, or `ignore`.")] = None,
    amount: Annotated[str | None, option("AMOUNT", "In place of the action's amount.")] = None,
    ratio: Annotated[str | None, option("RATIO", "In place of the action's ratio.")] = None,
    to: Annotated[date | None, day_option("The new day, or the last day of a disruption.")] = None,
    exchange: Annotated[str | None, option("MIC", "The MIC of the exchange that is shut.")] = None,
    cancel: Annotated[bool, typer.Option("--cancel", help="Withdraw the decision with these particulars.")] = False,
    wait: Wait = True,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Record a decision of the index committee. The functions act on it, and a backtest can read it."""
    from indexmill.admin import deciding

    row = {
        "date": day,
        "type": kind,
        "index": index,
        "other": other,
        "exchange": exchange,
        "action": action,
        "treat_as": treat_as,
        "to": to,
        "amount": amount,
        "ratio": ratio,
        "price": price,
        "who": who,
        "why": why,
        "status": "cancelled" if cancel else None,
    }
    store = open_store(stack, local)
    with aws_errors():
        try:
            sent = deciding.decide(store, [row | {"security": each} for each in security] if security else [row])
        except InvalidInput as error:
            raise InvalidInput([_about_flags(problem) for problem in error.problems]) from None
        _report_uploads(store, sent, wait)


def _about_flags(problem: Problem) -> Problem:
    """Return a reader's problem in terms of `decide`'s flags, since the command has no rows or options.yaml."""
    flag = "TYPE" if problem.column == "type" else problem.column and f"--{problem.column.replace('_', '-')}"
    cause, remedy = problem.cause, problem.remedy
    if problem.code is ErrorCode.AMBIGUOUS_NUMBER:
        cause, remedy = f"{problem.subject} is ambiguous", "Write it with a decimal point, and no commas."
    elif problem.code is ErrorCode.MISSING_VALUE:
        remedy = None
    return Problem(cause, flag, remedy=remedy, code=problem.code, option=problem.column)


@app.command(rich_help_panel=PANEL)
def redrive(
    function: Annotated[str | None, typer.Argument(metavar="FUNCTION", help="By default, all of them.")] = None,
    stack: StackOption = None,
    local: LocalOption = False,
) -> None:
    """Put dead letters back on their queues, and try again the indices that have failed."""
    from indexmill.admin import redriving

    store = open_store(stack, local)
    with aws_errors():
        moved = redriving.redrive(store, function)
    for name, number in moved.items():
        typer.echo(f"{name}: {number} to try again")
    if not moved:
        typer.echo("Nothing has been given up on.")


def _report_uploads(store: "Store", files: list["UploadedFile"], wait: bool) -> None:
    """Print each upload's receipt as it arrives, and raise an error if rows were rejected.

    Without `wait`, only print the uploads' ids.
    """
    from indexmill.admin.summary import receipt_lines
    from indexmill.admin.uploading import receipts

    if not wait:
        for sent in files:
            typer.echo(f"{sent.name!r}: uploaded as {sent.id}")
        return
    faulty = 0
    for sent, receipt in receipts(store, files, _RECEIPT_TIMEOUT_SECONDS):
        if receipt is None:
            raise IndexmillError(f"{sent.name!r} is in the inbox, but ingest has not taken it. See `indexmill status`.")
        typer.echo("\n".join(receipt_lines(receipt)))
        faulty += receipt.outcome in ("partly", "rejected")
    if faulty:
        raise InputError(f"Rows were set aside in {faulty} of {len(files)} files. Mend them, and upload them again.")
