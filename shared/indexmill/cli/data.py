"""`indexmill import` and `indexmill check`."""

from collections import Counter
from enum import StrEnum
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from indexmill.cli.options import Data, DateOrder, DecimalMark, Start, option, warn
from indexmill.errors import InputError

if TYPE_CHECKING:
    from indexmill.feeds.importers import ImportedData

app = typer.Typer()


class KeepChoice(StrEnum):
    FIRST = "first"
    LAST = "last"


class Adjustment(StrEnum):
    NONE = "none"
    SPLITS = "splits"
    DIVIDENDS = "dividends"


@app.command("import")
def import_(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="The downloads, as they were saved.")],
    into: Annotated[Path, option("DIR", "The data folder to add them to.")],
    security: Annotated[str | None, option("ID", "Whose files these are, if their names do not say.")] = None,
    name: Annotated[str | None, option("NAME", "What to call a rate or an index.")] = None,
    table: Annotated[str | None, option("TABLE", "Which table a file from another source holds.")] = None,
    source: Annotated[str | None, option("SOURCE", "The vendor, if the header does not show it; or none.")] = None,
    adjusted: Annotated[Adjustment | None, typer.Option(help="What the closes already allow for.")] = None,
    dates: Annotated[DateOrder | None, typer.Option(help="How to read 01/02/2024.")] = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark.")] = None,
    duplicates: Annotated[KeepChoice | None, typer.Option(help="Which of two conflicting rows to keep.")] = None,
    options: Annotated[Path | None, option("FILE", "An options file, with column names.")] = None,
) -> None:
    """Turn downloads from data vendors, exchanges and central banks into tables."""
    from indexmill.feeds.files.options import ReadOptions, given_options, load_options
    from indexmill.research.importing import import_files

    constants = {column: value for column, value in (("security", security), ("name", name)) if value}
    given: dict[str, Any] = {"table": table, "dates": dates, "decimal": decimal, "duplicates": duplicates}
    given |= {"source": source, "adjusted": adjusted}
    flags = given_options({key: str(value) for key, value in given.items() if value} | {"constants": constants})
    result = import_files(files, into, (load_options(options) if options else ReadOptions()).overlaid(flags))
    for _, group in groupby(result.sources, lambda imported: (imported.file, imported.source)):
        parts = list(group)
        typer.echo(_describe(parts))
        for note in dict.fromkeys(note for imported in parts for note in imported.notes):
            typer.echo(f"  {note}")
    warn(result.warnings)
    for file in result.written:
        typer.echo(f"{file.path}: {file.added:,} rows added, {file.replaced:,} replaced")


def _describe(parts: "list[ImportedData]") -> str:
    """Return one line on all that was read from a file."""
    rows: Counter[str] = Counter()
    for imported in parts:
        rows.update({table: len(frame) for table, frame in imported.frames.items()})
    counts = ", ".join(f"{count:,} rows of {table}" for table, count in rows.items())
    names = [imported.security for imported in parts if imported.security]
    whose = f" for {', '.join(names) if len(names) < 6 else f'{len(names):,} securities'}" if names else ""
    return f"{parts[0].file}: from {parts[0].source}, {counts or 'nothing'}{whose}"


@app.command()
def check(
    data: Data,
    definition: Annotated[
        str | None, typer.Argument(metavar="DEFINITION", help="Also say what this definition needs and lacks.")
    ] = None,
    start: Start = None,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on suspect values too.")] = False,
) -> None:
    """List all that is wrong or suspect in market data, each with its file, line and remedy."""
    from indexmill.authoring.loading import load_family
    from indexmill.research.checking import check_data

    if start and not definition:
        raise InputError("--start needs a definition", option="start")
    family = load_family(definition).rebased(start) if definition else None
    found = check_data(data, family)
    for extent in found.tables:
        days = f"  {extent.days[0]} to {extent.days[1]}" if extent.days else ""
        typer.echo(f"{extent.table:<14}{extent.rows:>12,} rows{days}")
    groups = {"refused": found.refused, "missing": found.missing, "suspect": found.suspect, "note": found.notes}
    for label, problems in groups.items():
        for problem in problems:
            typer.echo(f"{label}: {problem}")
    counts = ", ".join(
        f"{len(problems):,} {'noted' if label == 'note' else label}" for label, problems in groups.items() if problems
    )
    if found.refused or found.missing or (strict and found.suspect):
        raise InputError(f"the data does not pass: {counts}")
    typer.echo(f"The data can be used: {counts}." if counts else "Nothing is wrong.")
