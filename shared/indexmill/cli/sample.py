"""The `indexmill sample` command."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from shlex import quote
from typing import Annotated, Any

import typer

from indexmill.cli.options import day_option, option

app = typer.Typer()


@app.command()
def sample(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the tables.")],
    seed: Annotated[int | None, option("N", "The same seed gives the same data.")] = None,
    start: Annotated[date | None, day_option("The first day with prices.")] = None,
    end: Annotated[date | None, day_option("The last day with prices.")] = None,
    banks: Annotated[int | None, option("N", "How many US banks; 0 for none.")] = None,
    euro_stocks: Annotated[int | None, option("N", "How many European stocks; 0 for none.")] = None,
    parquet: Annotated[bool, typer.Option("--parquet", help="Write Parquet instead of CSV.")] = False,
) -> None:
    """Write invented market data that feeds every bundled definition."""
    from indexmill.sample import DEMO_START, Sample, generate
    from indexmill.sample.writing import write_sample

    given: dict[str, Any] = {"seed": seed, "start": start, "end": end, "banks": banks, "euro_stocks": euro_stocks}
    settings = replace(Sample(), **{name: value for name, value in given.items() if value is not None})
    frames = generate(settings)
    paths = write_sample(frames, folder, parquet)
    typer.echo(f"Invented data from {settings.start} to {settings.end}, in {folder}:")
    for path, frame in zip(paths, frames.values(), strict=True):
        typer.echo(f"  {path.name:<22}{len(frame):>12,} rows")
    if settings.start <= Sample().start and settings.end > DEMO_START:
        name = "big-banks" if settings.banks else "euro-premia"
        typer.echo(f"Try: indexmill backtest {name} --data {quote(str(folder))} --start {DEMO_START} --out out")
