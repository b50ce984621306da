"""The `indexmill compare` command."""

from pathlib import Path
from typing import Annotated

import typer

from indexmill.cli.options import Data, DateOrder, DecimalMark, Definition, End, Start, check_out_file, option, warn

app = typer.Typer()


@app.command()
def compare(
    definition: Definition,
    official: Annotated[Path, typer.Argument(metavar="OFFICIAL", help="A file of dates and official levels.")],
    data: Data,
    start: Start = None,
    end: End = None,
    index: Annotated[str | None, option("SYMBOL", "Which of our indices to compare.")] = None,
    series: Annotated[str | None, option("NAME", "Which of the file's series.")] = None,
    tolerance: Annotated[float | None, option("POINTS", "By default, only what rounding explains.", min=0)] = None,
    rebase: Annotated[bool, typer.Option("--rebase", help="Scale it to meet ours on the first shared day.")] = False,
    dates: Annotated[DateOrder | None, typer.Option(help="How to read 01/02/2024 in the file.")] = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The file's decimal mark.")] = None,
    out: Annotated[Path | None, option("FILE", "Write every day's difference as CSV.")] = None,
) -> None:
    """Set our levels against an official series. If they part, show where and what happened then, and exit with 1."""
    from indexmill.authoring.loading import load_family
    from indexmill.feeds.files.headers import table_of
    from indexmill.feeds.files.options import given_options
    from indexmill.feeds.local.folder import read_folder
    from indexmill.feeds.local.official import read_official
    from indexmill.market.source import FrameSource
    from indexmill.report.comparison import account, table
    from indexmill.report.spreadsheet import write_csv
    from indexmill.research import comparison
    from indexmill.research.backtest import backtest
    from indexmill.research.checking.data_warnings import data_warnings

    family = load_family(definition).rebased(start)
    if out:
        could_be_input = table_of(f"{out.parent.name}/{out.name}") or data.is_file()
        check_out_file(out, official, *([data] if could_be_input else []))
    options = given_options({name: str(value) for name, value in (("dates", dates), ("decimal", decimal)) if value})
    official_series, warnings = read_official(official, options)
    matches = comparison.matches(family, official_series, index, series)
    dataset = read_folder(data)
    warn([*warnings, *data_warnings(family, dataset)])
    result = backtest(family, FrameSource(dataset.frames), end)
    comparisons = [
        comparison.compare(result, match, official_series[match.name], tolerance, rebase) for match in matches
    ]
    typer.echo("\n\n".join("\n".join(account(each)) for each in comparisons))
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_csv(out, table(comparisons))
    if any(each.parted for each in comparisons):
        raise typer.Exit(1)
