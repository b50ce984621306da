"""Reports the values on which two sources disagree. Ingest has marked their rows."""

from collections.abc import Iterator

from indexmill.feeds.quality.closes import day_numbers
from indexmill.feeds.quality.merge import subjects
from indexmill.feeds.quality.moves import Frames
from indexmill.feeds.quality.suspects.record import Suspect, Window, problem_at
from indexmill.market.first_choice import DISPUTE, SOURCE
from indexmill.market.tables import TABLES


def disputed(frames: Frames, window: Window) -> Iterator[Suspect]:
    """Yield a suspect for each such row, with both values and their sources."""
    for table, frame in frames.items():
        if DISPUTE not in frame:
            continue
        column = TABLES[table].dated_by or "date"
        found = frame[frame[DISPUTE].notna() & window.has(day_numbers(frame[column]))].iloc[: window.listed]
        for subject, row in zip(subjects(table, found), found.to_dict("records"), strict=True):
            day, source = row[column].date(), row[SOURCE] if isinstance(row[SOURCE], str) else "the upload"
            cause = f"the sources disagree about {subject} on {day}: {row[DISPUTE]}"
            remedy = f"Approving uses the value from {source}. To use another, upload it."
            action = row["type"] if table == "actions" else None
            yield Suspect("disputed", table, subject, day, problem_at(row, None, cause, remedy), action)
