"""Reads one upload, keeps it as it came, and commits it with its receipt. Only then does it leave the inbox."""

import binascii
import logging
from collections.abc import Sequence
from datetime import date
from urllib.parse import unquote_plus

from botocore.exceptions import BotoCoreError, ClientError

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.formats import is_clutter
from indexmill.feeds.files.headers import table_of
from indexmill.feeds.files.options import ReadOptions, parse_options
from indexmill.feeds.tables.reader import FileTable, read_tables
from indexmill.live.ingest.changes import touches
from indexmill.live.ingest.merging import merge_rows
from indexmill.live.ingest.rejected_rows import update_gaps
from indexmill.live.ingest.sizing import excess
from indexmill.live.ingest.stamps import Stamp
from indexmill.live.ingest.upload_warnings import cautions
from indexmill.store import inbox
from indexmill.store.alerts import count
from indexmill.store.catalogue import Version, newest_version, put_manifest, version_write
from indexmill.store.clock import read_clock
from indexmill.store.formats import EARLIEST
from indexmill.store.inbox import Upload, UploadContent, UploadReceipt, read_receipt, receipt_write
from indexmill.store.partitions import open_source
from indexmill.store.stack import Store
from indexmill.store.table import WriteConflict, back_off
from indexmill.store.wakes import Wake, signal

LONGEST_NAME = 900
_ATTEMPTS = 20
_QUOTED = 20
_SPLIT = "Send it with `indexmill upload`, which splits it."
_log = logging.getLogger("indexmill.ingest")


def ingest(store: Store, wake: Wake) -> None:
    """Takes every waiting version of the file that the wake names, oldest first."""
    arrivals = inbox.read_arrivals(store.objects)
    options = next((each for each in reversed(arrivals) if each.name == inbox.OPTIONS), None)
    # Some senders of S3 events URL-encode the key and some do not. Taking a file that waits is right either way.
    keys = {wake.subject, unquote_plus(wake.subject)}
    own = [each for each in arrivals if inbox.INBOX + each.name in keys and each.name != inbox.OPTIONS]
    # `securities` says how identifiers are spelt and where they trade, so what came with this file is read first.
    listings = [each for each in arrivals if own and each.at <= own[-1].at and table_of(each.name) == "securities"]
    for arrival in dict.fromkeys([*listings, *own]):
        if read_receipt(store.table, arrival.id) is None:
            try:
                _take(store, arrival, options)
            except ClientError:
                # S3 answers "denied", not "missing", for a file that another worker has just taken away.
                if read_receipt(store.table, arrival.id) is None:
                    raise
        inbox.clear(store.objects, arrival)
    signal(store.objects, "ingest", "dispatch", Wake(subject="data", correlation=own[-1].id if own else "", hops=1))


def _take(store: Store, arrival: Upload, shared_options: Upload | None) -> None:
    name = arrival.name.encode()[-LONGEST_NAME:].decode(errors="ignore")
    receipt = UploadReceipt(
        id=arrival.id, name=arrival.name, uploaded=arrival.at, outcome="ignored", stored=f"received/{arrival.id}/{name}"
    )
    if arrival.size > store.limits.largest_file:
        inbox.keep_unread(store.objects, arrival, receipt.stored)
        cause = f"it is larger than the {store.limits.largest_file // 2**20} MiB that one run of ingest takes"
        return _reject(store, receipt, [Problem(cause, arrival.name, remedy=_SPLIT, code=ErrorCode.OVER_LIMIT)])
    if (delivery := inbox.fetch(store.objects, arrival)) is None:
        return None
    store.objects.put(receipt.stored, delivery.content)
    if is_clutter(arrival.name):
        return _close(store, receipt)
    if too_much := excess(arrival.name, delivery.content, store.limits):
        return _reject(store, receipt, [Problem(too_much, arrival.name, remedy=_SPLIT, code=ErrorCode.OVER_LIMIT)])

    version = newest_version(store.table)
    try:
        readings = _read(store, version, arrival, delivery, _options(store, delivery, shared_options))
    except InvalidInput as error:
        return _reject(store, receipt, error.problems)
    if not readings:
        return _close(store, receipt)

    problems = [problem for reading in readings for problem in reading.problems]
    warnings = [each for reading in readings for each in (*reading.warnings, *_cautions(store, version, reading))]
    receipt = receipt.but(
        outcome="partly" if problems else "accepted",
        rows=sum(len(reading.rows) for reading in readings),
        problems=_quoted(problems),
        warnings=_quoted(warnings),
    )
    today = _report(store, receipt, problems, "rows_set_aside", "Rows of {} are") if problems else date.min
    stamp = Stamp(arrival.id, int(arrival.at.timestamp()), delivery.order)
    for attempt in range(_ATTEMPTS):
        try:
            return _commit(store, version, receipt, readings, stamp, today)
        except WriteConflict:
            if read_receipt(store.table, arrival.id):
                return None
            back_off(attempt)
            version = newest_version(store.table)
    raise WriteConflict(f"Other files were committed ahead of {arrival.name} {_ATTEMPTS} times")


def _options(store: Store, delivery: UploadContent, shared: Upload | None) -> ReadOptions | None:
    if delivery.options:
        try:
            return parse_options(inbox.decode_options(delivery.options))
        except binascii.Error:
            raise InvalidInput(
                [Problem("the object's metadata `options` is not Base64", code=ErrorCode.INVALID_OPTION)]
            ) from None
    found = inbox.fetch(store.objects, shared) if shared else None
    return parse_options(found.content) if found else None


def _read(
    store: Store, version: Version, arrival: Upload, delivery: UploadContent, options: ReadOptions | None
) -> list[FileTable]:
    securities = open_source(store, version.manifest).rows("securities", date.max).frame
    try:
        return read_tables(arrival.name, delivery.content, None, options, None if securities.empty else securities)
    except InvalidInput:
        raise
    except Exception as error:
        # Trying again would fail again, and a file that stays in the inbox makes every deadline wait.
        _log.exception("The reader failed", extra={"correlation_id": arrival.id})
        raise InvalidInput(
            [Problem(f"the reader failed on it with {error!r}", arrival.name, code=ErrorCode.READER_FAILED)]
        ) from error


def _cautions(store: Store, version: Version, reading: FileTable) -> list[Problem]:
    try:
        return cautions(store.table, open_source(store, version.manifest), reading)
    except (BotoCoreError, ClientError):
        raise
    except Exception:
        # A warning is not worth keeping a day's prices out for.
        _log.exception("The file could not be compared with what is stored")
        return []


def _commit(
    store: Store, version: Version, receipt: UploadReceipt, readings: Sequence[FileTable], stamp: Stamp, today: date
) -> None:
    manifest = open_source(store, version.manifest).manifest.but(
        version=version.number + 1,
        previous=version.manifest,
        upload=receipt.id,
        file=receipt.name,
        touches=(),
        gaps_changed=False,
    )
    changed = 0
    for reading in readings:
        if len(reading.rows):
            merged = merge_rows(store.objects, manifest, reading.table, reading.rows, stamp)
            manifest = merged.manifest.but(touches=(*manifest.touches, *touches(reading.table, merged.differences)))
            changed += int((~merged.differences["_replaced"]).sum())
        manifest = update_gaps(store.objects, manifest, reading, stamp, today)
    receipt = receipt.but(version=manifest.version, changed=changed)
    store.table.write(version_write(put_manifest(store.objects, manifest)), receipt_write(receipt))
    _note(store, receipt)


def _reject(store: Store, receipt: UploadReceipt, problems: Sequence[Problem]) -> None:
    receipt = receipt.but(outcome="rejected", problems=_quoted(problems))
    _report(store, receipt, problems, "file_rejected", "The file {} is")
    _close(store, receipt)


def _report(store: Store, receipt: UploadReceipt, problems: Sequence[Problem], kind: str, what: str) -> date:
    """Returns the business day."""
    key = f"set-aside/{receipt.id}/reasons.txt"
    lines = [f"The file is kept as {receipt.stored}", *map(str, problems)]
    store.objects.put(key, "".join(f"{line}\n" for line in lines).encode(errors="replace"), "text/plain; charset=utf-8")
    now = read_clock(store.table).now
    today = (store.wall_clock() if now == EARLIEST else now).date()
    text = f"{what.format(receipt.name)} set aside: {receipt.problems[0]} All the reasons are in {key}."
    store.alert(kind, text, subject="inbox", day=today, once=receipt.id)
    return today


def _close(store: Store, receipt: UploadReceipt) -> None:
    """A receipt for a file that makes no version."""
    try:
        store.table.write(receipt_write(receipt))
    except WriteConflict:
        return
    _note(store, receipt)


def _note(store: Store, receipt: UploadReceipt) -> None:
    facts = receipt.model_dump(include={"outcome", "version", "rows", "changed"})
    _log.info("Took %s", receipt.name, extra={"correlation_id": receipt.id, **facts})
    count(store.settings.stack, "Files", outcome=receipt.outcome)


def _quoted(problems: Sequence[Problem]) -> tuple[str, ...]:
    texts = (str(problem)[:1000] for problem in problems[:_QUOTED])
    return tuple(text if text.endswith((".", "?")) else f"{text}." for text in texts)
