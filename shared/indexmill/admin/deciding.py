"""Records the committee's decisions, by uploading them as rows of the `decisions` table like any other data."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from indexmill.admin.uploading import UploadedFile, send
from indexmill.decisions import DECISION_TYPES
from indexmill.errors import InputError, InvalidInput
from indexmill.feeds.tables.reader import read_file
from indexmill.store.formats import NEVER
from indexmill.store.heads import due_heads, head_of
from indexmill.store.inbox import NO_OPTIONS
from indexmill.store.stack import Store


def decide(store: Store, rows: Sequence[Mapping[str, object]]) -> list[UploadedFile]:
    """Check decisions, and put them in the inbox as one file. Return that upload.

    Each row needs `date`, `type`, `who` and `why`. `when` is now, unless it is given.
    """
    when = datetime.now(UTC).isoformat(timespec="milliseconds")
    rows = [{**row, "type": str(row["type"]).strip().lower()} for row in rows]
    text_rows = [
        {"when": when} | {name: str(value) for name, value in row.items() if value is not None} for row in rows
    ]
    content = "".join(f"{json.dumps(row)}\n" for row in text_rows).encode()
    try:
        read_file("decisions.jsonl", content)
    except InvalidInput as error:
        raise InvalidInput([replace(problem, file=None, line=None) for problem in error.problems]) from None
    for row in text_rows:
        _check_against_stack(store, row)
    return [send(store, f"decisions/{text_rows[0]['date']}-{text_rows[0]['type']}.jsonl", content, NO_OPTIONS)]


def _check_against_stack(store: Store, row: Mapping[str, str]) -> None:
    """Raise an error for a decision that names an unknown index, or answers a restatement that is not waiting.

    Such a decision would be stored, and then do nothing.
    """
    head = head_of(store.table, row["index"]) if "index" in row else None
    kind = DECISION_TYPES.get(row["type"])
    is_verdict = kind is not None and kind.is_about_restatement(row.get("security"))
    if not is_verdict or "status" in row:
        return
    heads = [head] if head else due_heads(store.table, NEVER)
    days = sorted({str(each.proposal.first) for each in heads if each.proposal})
    if not days:
        whose = f" of {head.id}" if head else ""
        raise InputError(f"No restatement{whose} is waiting. To {row['type']} a held value, name its security.")
    if row["date"] not in days:
        raise InputError(f"The restatement that is waiting is from {' or '.join(days)}, not {row['date']}.")
