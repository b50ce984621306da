"""Writes invented data as a data folder."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from indexmill.errors import InputError
from indexmill.feeds.files.headers import in_usual_order
from indexmill.market.tables import TABLES
from indexmill.report.spreadsheet import write_csv


def write_sample(frames: Mapping[str, pd.DataFrame], folder: Path, parquet: bool = False) -> list[Path]:
    """One file for each table. A folder that holds any table is refused: invented and real data must not mix."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = sorted(path.name for path in folder.iterdir() if path.name.lower().startswith(tuple(TABLES)))
        if held:
            raise InputError(f"{folder} already holds {', '.join(held)}. Choose a folder without market data")
        paths = []
        for name, frame in frames.items():
            filled = [str(column) for column in frame if frame[column].notna().any() or column in TABLES[name].required]
            columns = in_usual_order(filled)
            paths.append(path := folder / f"{name}.{'parquet' if parquet else 'csv'}")
            if parquet:
                frame[columns].to_parquet(path, index=False)
            else:
                write_csv(path, {column: frame[column] for column in columns})
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    return paths
