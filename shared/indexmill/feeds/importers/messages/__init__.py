"""Turns corporate-action messages into rows of the `messages` table.

1. `mt564` and `seev` read each message of a file into a `Notification`.
2. `terms` picks the option that counts, and works out the action's terms.
3. Each message becomes one row. Which of them stand is decided later, over all files, by `tables.message_events`.
"""

import hashlib
import re
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import pandas as pd

from indexmill.errors import ErrorCode, Problem
from indexmill.feeds.files.sheet import refusal
from indexmill.feeds.files.text import decode_text
from indexmill.feeds.importers.importer import Content, ImportedData, Importer
from indexmill.feeds.importers.messages.mt564 import read_mt564, split_messages
from indexmill.feeds.importers.messages.notification import EVENT_TYPES, Notification, PassedOver, UnreadableMessage
from indexmill.feeds.importers.messages.seev import find_messages, read_seev
from indexmill.feeds.importers.messages.terms import MessageTerms, read_terms
from indexmill.feeds.importers.messages.xml_tree import LINE, parse_xml
from indexmill.market.tables import conform

_Reading = Callable[[], Notification | PassedOver]
_HEAD_BYTES = 2**16
_LONGEST_NAME = 140
_REMEDY = "Ask its sender for a corrected message, or give the action in `actions`."


class _MessageImporter(Importer):
    tables = ("messages",)

    @abstractmethod
    def opens(self, head: bytes) -> bool:
        """Return whether a file that starts like this is in this standard."""

    @abstractmethod
    def messages(self, name: str, text: str) -> Iterator[tuple[int, _Reading]]:
        """Yield each message's line, and a function that reads it."""

    def recognises(self, name: str, content: Content) -> bool:
        # Without its zero bytes and its mark, the start reads the same in UTF-8, UTF-16 and UTF-32.
        head = content.data[:_HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        return content.sheet is None and self.opens(head)

    def read(self, name: str, content: Content) -> Iterable[ImportedData]:
        text = re.sub(r"\r\n?", "\n", decode_text(content.data, name, content.options.encoding))
        imported, rows, passed = ImportedData(name, self.source), [], Counter[str]()
        for line, read in self.messages(name, text):
            try:
                message = read()
            except UnreadableMessage as error:
                imported.problems.append(Problem(str(error), name, line, None, _REMEDY, code=ErrorCode.INVALID_SYNTAX))
                continue
            if isinstance(message, PassedOver):
                passed[message.kind] += 1
            else:
                rows.append(_row(message, _terms(message, imported, line)) | {"_file": name, "_line": line})
        if not (rows or passed or imported.problems):
            raise refusal(ErrorCode.NO_DATA, name, "it holds no corporate-action message", "Fetch it again.")
        if passed:
            counts = ", ".join(f"{count} of {kind}" for kind, count in sorted(passed.items()))
            imported.notes.append(f"Messages passed over, as they make no action: {counts}.")
        imported.frames["messages"] = conform("messages", pd.DataFrame(rows)).drop_duplicates("message")
        return [imported]


class Mt564Importer(_MessageImporter):
    source = "MT564"
    description = "ISO 15022 corporate-action notifications, one or more to a file."

    def opens(self, head: bytes) -> bool:
        return not head.startswith(b"<") and bool(re.search(rb"\{2:[IO]56[4-8]|[\r\n]\s*:22F::CAEV/", head))

    def messages(self, name: str, text: str) -> Iterator[tuple[int, _Reading]]:
        return ((line, partial(read_mt564, message)) for line, message in split_messages(text))


class SeevImporter(_MessageImporter):
    source = "ISO 20022"
    description = "Corporate-action notifications (seev.031) and cancellations (seev.039), one or more to a file."

    def opens(self, head: bytes) -> bool:
        return head.startswith(b"<") and bool(re.search(rb"[<:]CorpActn|seev\.0\d\d\.|<!ENTITY", head))

    def messages(self, name: str, text: str) -> Iterator[tuple[int, _Reading]]:
        for message, header in find_messages(parse_xml(name, text)):
            yield int(message.attrib[LINE]), partial(read_seev, message, header)


MESSAGE_IMPORTERS = (Mt564Importer(), SeevImporter())


def _terms(message: Notification, imported: ImportedData, line: int) -> MessageTerms:
    """Return a message's terms. One that is refused still counts, as waiting: the terms before it are outdated."""
    try:
        terms = read_terms(message)
    except UnreadableMessage as error:
        cause = f"the event {message.event_id[:_LONGEST_NAME]} is refused: {error}"
        imported.problems.append(Problem(cause, imported.file, line, None, _REMEDY, code=ErrorCode.INVALID_VALUE))
        return MessageTerms(EVENT_TYPES[message.event], waiting=f"it is refused: {error}")
    if terms.new_identifier:
        imported.notes.append(
            f"After its split, {message.security} goes on as {terms.new_identifier}. "
            "List both in `identifiers`, to keep one history."
        )
    return terms


def _row(message: Notification, terms: MessageTerms) -> dict[str, Any]:
    def number(value: Fraction | None) -> float | None:
        return None if value is None else float(value)

    def name(text: str | None) -> str | None:
        return " ".join(text.split())[:_LONGEST_NAME] if text else None

    dates = [terms.ex_date, *(message.dates.get(each) for each in ("ex", "record", "effective", "payment"))]
    row = {
        "date": next(filter(None, dates), message.prepared[:10] if message.prepared else None),
        "sender": name(message.sender),
        "event_id": name(message.event_id),
        "event": message.event,
        "function": message.function,
        "reference": name(message.reference),
        "previous": name(message.previous),
        "prepared": message.prepared,
        "security": name(message.security),
        "type": terms.type,
        "ex_date": terms.ex_date,
        "announced": message.dates.get("announced"),
        "amount": number(terms.amount),
        "currency": terms.currency,
        "ratio": number(terms.ratio),
        "price": number(terms.price),
        "other": name(terms.other),
        "waiting": name(terms.waiting),
    }
    # Senders reuse references, and some messages have none, so the content is a part of the key.
    digest = hashlib.sha256("\n".join(map(str, row.values())).encode()).hexdigest()[:10]
    days = {column: pd.Timestamp(str(day)) for column in ("date", "ex_date", "announced") if (day := row[column])}
    return row | days | {"message": f"{row['reference'] or message.function}#{digest}"}
