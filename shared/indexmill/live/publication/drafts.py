"""Announcements and files are drafted from each entry of the log, and go out only if they say something new."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice

from indexmill.live.publication.outbox import Outbox
from indexmill.report.daily_files import MANIFEST, checksums, manifest
from indexmill.store.editions import PublishedRevisions, read_shelves, shelf_write
from indexmill.store.objects import digest
from indexmill.store.table import Put, WriteConflict
from indexmill.vendors.messages import Announcement, File, Files, Message, folder_of


@dataclass(frozen=True, slots=True)
class Draft:
    shelf: str
    message: Announcement | Files
    contents: Mapping[str, bytes] = field(default_factory=dict)
    retraction: bool = False
    """It says that there is nothing, which is news only if there was something."""

    @property
    def digest(self) -> str:
        said = self.message.model_dump_json(exclude={"timestamp", "correlation_id"}).encode()
        return digest(b"\0".join([said, *self.contents.values()]))


def in_lots(drafts: Iterable[Draft], shelves: int) -> Iterator[tuple[list[Draft], bool]]:
    """Lots that fit a transaction, each with whether it is the last. The drafts of a shelf must come together."""
    groups = (list(group) for _, group in groupby(drafts, key=lambda draft: draft.shelf))
    lot = list(islice(groups, shelves))
    while True:
        following = list(islice(groups, 1))
        yield [draft for group in lot for draft in group], not following
        if not following:
            return
        lot = [*following, *islice(groups, shelves - 1)]


def issue(desk: Outbox, seq: int, drafts: Sequence[Draft]) -> tuple[list[Message], list[Put]]:
    """Stores the files of those that have changed. Gives their messages, and the writes that note the revisions."""
    shelves = read_shelves(desk.store.table, desk.definition, {draft.shelf for draft in drafts})
    if any(shelf.seq > seq for shelf in shelves.values()):
        # Another worker is further on. Going on from its revisions would put old content under a new number.
        raise WriteConflict
    messages: list[Message] = []
    changed: dict[str, PublishedRevisions] = {}
    for draft in {draft.message.id: draft for draft in drafts}.values():
        shelf = changed.get(draft.shelf, shelves[draft.shelf])
        revision, known = shelf.newest.get(draft.message.id, (0, ""))
        if known == draft.digest or (draft.retraction and not revision):
            continue
        newest = shelf.newest | {draft.message.id: (revision + 1, draft.digest)}
        changed[draft.shelf] = shelf.model_copy(update={"seq": seq, "newest": newest})
        message = draft.message.model_copy(update={"revision": revision + 1})
        messages.append(_stored(desk, message, draft.contents) if isinstance(message, Files) else message)
    return messages, [shelf_write(desk.definition, shelf) for shelf in changed.values()]


def _stored(desk: Outbox, message: Files, contents: Mapping[str, bytes]) -> Files:
    edition = message.index, message.date, message.set, message.revision
    files = {**contents, MANIFEST: manifest(*edition, contents)}
    desk.put_files(folder_of(*edition), files)
    listed = tuple(File(**file) for file in checksums(files))
    return message.model_copy(update={"folder": folder_of(*edition), "files": listed})
