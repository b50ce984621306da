"""`indexmill fetch`."""

import os
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from indexmill.cli.options import day_option, option, warn
from indexmill.errors import InputError

app = typer.Typer()

UrlOption = Annotated[str | None, option("BASE", "Replaces the vendor's scheme and host.", "--url")]
SeriesOption = Annotated[
    list[str] | None, option("NAME", "A series, as ESTR, DEXCAUS or a ticker. It may be repeated.", "--series")
]
ExchangeOption = Annotated[str | None, option("CODE", "EODHD's code of the exchange. By default, US.", "--exchange")]
TableOption = Annotated[str | None, option("TABLE", "Which table it gives, if that cannot be told.", "--table")]


@app.command()
def fetch(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="ecb, boc, fred, nyfed, eodhd or massive.")],
    first: Annotated[date, day_option("The first day.", "--from")],
    into: Annotated[Path, option("DIR", "The data folder to add them to.")],
    last: Annotated[date | None, day_option("The last day. By default, yesterday.", "--to")] = None,
    url: UrlOption = None,
    series: SeriesOption = None,
    exchange: ExchangeOption = None,
    table: TableOption = None,
) -> None:
    """Download closes, actions, FX or rates into a data folder. A key is read from INDEXMILL_<SOURCE>_KEY."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    from indexmill.research.fetching import fetch_into, period_to_fetch
    from indexmill.sources.connector import VendorConnector
    from indexmill.sources.kinds import VENDOR_CONNECTORS, parse_connector

    if source.lower() not in VENDOR_CONNECTORS:
        raise InputError(f"SOURCE must be one of {', '.join(VENDOR_CONNECTORS)}.")
    connector = parse_connector(source, {"url": url, "series": series, "exchange": exchange})
    assert isinstance(connector, VendorConnector)
    period, variable = period_to_fetch(first, last), f"INDEXMILL_{source.upper()}_KEY"
    key = os.environ.get(variable, "").strip() if connector.needs_secret else ""
    if connector.needs_secret:
        if not key:
            raise InputError(f"{connector.type} needs a key. Put it in the environment variable {variable}.")
        connector.check_secret(key)

    console = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("")

        def show(done: int, total: int, doing: str) -> None:
            bar.update(task, completed=done, total=total, description=doing)

        result = fetch_into(connector, key, period, into, table=table, show_progress=show)
    for note in result.notes:
        typer.echo(note)
    warn(result.warnings)
    for file in result.written:
        typer.echo(f"{file.path}: {file.added:,} rows added, {file.replaced:,} replaced")
    if not result.written:
        typer.echo(f"{connector.type} has nothing for {period}.")
