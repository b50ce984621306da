"""Reads an index's official levels, for comparison with ours."""

from datetime import date
from pathlib import Path

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.options import ReadOptions
from indexmill.feeds.files.sheet import refusal
from indexmill.feeds.local.folder import folder_options, read_bytes
from indexmill.feeds.tables.reader import read_file

Series = dict[date, float]


def read_official(path: Path, options: ReadOptions | None = None) -> tuple[dict[str, Series], list[Problem]]:
    """Return each series by name, and the reader's warnings. The file is long, wide, or one unnamed series."""
    options, content = folder_options(path.parent, options), read_bytes(path, str(path))
    try:
        reading = read_file(path.name, content, "levels", options)
    except InvalidInput as error:
        if not any(each.code is ErrorCode.MISSING_COLUMN and each.subject == "index" for each in error.problems):
            raise
        named = options.overlaid(ReadOptions(constants={"index": "official"}))
        reading = read_file(path.name, content, "levels", named)
    if reading.problems:
        raise InvalidInput(reading.problems)
    if not len(reading.rows):
        raise refusal(ErrorCode.NO_DATA, path.name, "it has no levels")
    series = {
        str(name): dict(zip(rows["date"].dt.date, rows["level"], strict=True))
        for name, rows in reading.rows.sort_values("date").groupby("index")
    }
    return series, list(reading.warnings)
