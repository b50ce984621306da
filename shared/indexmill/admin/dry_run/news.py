"""Finds what vendors would be told, by running publication on a view from which they have been removed."""

from collections.abc import Iterator, Mapping

from indexmill.admin.dry_run.result import VendorMessage, VendorNews
from indexmill.live.publication.outbox import Outbox
from indexmill.live.publication.publisher import Publisher, PublisherOptions
from indexmill.live.publication.vendor_cache import all_vendors
from indexmill.store.copy_on_write import CopyOnWriteStore
from indexmill.store.outbox import partition
from indexmill.store.vendors import delete_vendor
from indexmill.store.wakes import Wake
from indexmill.vendors.messages import Announcement, Correction, Files, History, LevelMessage, Message

_SECONDS = 86_400


def publish(
    view: CopyOnWriteStore, entries_before: Mapping[str, int]
) -> tuple[dict[str, tuple[str, ...]], tuple[VendorNews, ...]]:
    """Publish the log entries that follow these. Return each definition's announcements, and each vendor's messages."""
    vendors = all_vendors(view)
    # With no vendor, publication fills the outbox and sends nothing.
    for name in vendors:
        delete_vendor(view.table, name)
    options = PublisherOptions(daily_files=any("files" in each.kinds for each in vendors.values()), factsheets=False)
    published = [(name, each) for name, seq in entries_before.items() for each in _messages(view, options, name, seq)]
    news = (
        VendorNews(
            vendor=name, messages=tuple(_summary(each) for about, each in published if vendor.wants(about, each))
        )
        for name, vendor in vendors.items()
    )
    texts: dict[str, list[str]] = {name: [] for name in entries_before}
    for name, message in published:
        if isinstance(message, Announcement):
            texts[name].append(message.text)
    announcements = {name: tuple(dict.fromkeys(each)) for name, each in texts.items()}
    return announcements, tuple(each for each in news if each.messages)


def _messages(view: CopyOnWriteStore, options: PublisherOptions, definition: str, after: int) -> Iterator[Message]:
    # Entries that the stack has yet to publish are not the command's doing.
    outbox = Outbox(view, definition, {}, None)
    outbox.commit(outbox.cursor.but(seq=after, filed=after))
    with Publisher(view, options, _SECONDS) as publisher:
        publisher.publish_levels(Wake(subject=definition))
        publisher.publish_files(Wake(subject=definition))
    outbox.refresh()
    added = sum(sk.startswith("BATCH#") for sk in view.table.changes[partition(definition)])
    for _, messages in outbox.batches(outbox.cursor.batches - added + 1, outbox.cursor.batches):
        yield from messages


def _summary(message: Message) -> VendorMessage:
    match message:
        case LevelMessage():
            text = message.level
        case Correction():
            text = f"{message.previous or 'none'} -> {message.level or 'none'}"
        case History():
            text = f"{len(message.levels)} back-tested levels"
        case Announcement():
            text = message.text
        case Files():
            text = f"the {message.set} files"
        case _:
            text = ""
    return VendorMessage(type=message.type, index=message.index, day=message.date, text=text)
