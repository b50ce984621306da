"""The data that should stand after a story's uploads, by the documented rule and with none of ingest's code."""

import pandas as pd

from indexmill.feeds.tables.frames import read_frames

KEYS = {
    "securities": ("date", "security"),
    "prices": ("date", "security"),
    "fx": ("date", "base", "quote"),
    "actions": ("ex_date", "security", "type"),
    "decisions": ("date", "type", "index", "security"),
}


class StandingData:
    def __init__(self):
        self.uploads = {}
        """By name, oldest first: a table, and rows as dicts. A withdrawn upload is deleted."""

    def rows(self, table, without=()):
        """Each cell is the latest upload's, and a cancelled row is gone."""
        merged = {}
        for name, (of, rows) in self.uploads.items():
            for row in rows if of == table and name not in without else ():
                key = tuple(row.get(column) for column in KEYS[table])
                merged[key] = merged.get(key, {}) | {"status": None} | row
        standing = [row for row in merged.values() if row.pop("status") != "cancelled"]
        return sorted(standing, key=lambda row: row[KEYS[table][0]])

    def frames(self, without=()):
        tables = {table: pd.DataFrame(rows) for table in KEYS if (rows := self.rows(table, without))}
        return read_frames({table: frame.astype({KEYS[table][0]: str}) for table, frame in tables.items()}).frames

    def closes(self, day):
        """Each security's last close up to that day."""
        return {row["security"]: row["close"] for row in self.rows("prices") if row["date"] <= day}
