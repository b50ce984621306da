"""Turns one verdict on a file of closes into a verdict on each close in it."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from indexmill.decisions import DECISION_TYPES
from indexmill.decisions.base import VerdictDecision
from indexmill.errors import InputError
from indexmill.feeds.quality.suspects import find_suspects
from indexmill.live.worker.price_files import COMPARED
from indexmill.store.catalogue import newest_version
from indexmill.store.partitions import open_source
from indexmill.store.stack import Store


def verdicts_on_file(store: Store, row: Mapping[str, object], file: str, day: date) -> list[dict[str, Any]]:
    """Return the decision for each close from `day` on that came with that day's closes in `file`, with its value.

    An approval leaves out the closes that are suspect by themselves, since it answers only the doubt about the file.
    """
    kind = DECISION_TYPES.get(str(row["type"]).strip().lower())
    if not isinstance(kind, VerdictDecision):
        raise InputError("--file is for an approval or a refusal.", option="file")
    if given := [name for name in ("security", "action", "price", "value", "level") if row.get(name)]:
        raise InputError(f"Give --file or --{given[0]}, not both.", option="file")
    source = open_source(store, newest_version(store.table).manifest)
    frames = {table: source.rows(table, day - COMPARED).frame for table in ("prices", "actions", "securities", "fx")}
    closes = frames["prices"].dropna(subset="close")
    that_day = closes[closes["date"] == str(day)]
    names = sorted(that_day["_file"].unique()) if len(that_day) else []
    if file not in names:
        others = f" Those of that day came in {', '.join(names[:5])}." if names else ""
        raise InputError(f"No stored close of {day} came in {file}.{others}", option="file")
    uploads = that_day["_upload"][that_day["_file"] == file]
    closes = closes[(closes["date"] >= str(day)) & (closes["_file"] == file) & closes["_upload"].isin(uploads)]
    suspects = find_suspects(frames, first=day) if kind.accepts else []
    left_out = {(each.day, each.subject) for each in suspects if each.table == "prices" and each.holds}
    found = zip(closes["date"].dt.date, closes["security"], closes["close"].tolist(), strict=True)
    rows = [
        {**row, "date": dated, "security": security, "value": close}
        for dated, security, close in found
        if (dated, security) not in left_out
    ]
    if not rows:
        raise InputError(f"Each close in {file} is suspect by itself. Approve it with --security.", option="file")
    return rows
