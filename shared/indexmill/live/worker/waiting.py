"""Records why an index stands still, and makes sure that neither vendors nor the operator are left to guess."""

from indexmill.live.worker.committing import commit_news
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.readiness import Wait, listed
from indexmill.store.log import AnnouncementRecord
from indexmill.store.objects import digest

_STALE = {
    "failed": "The calculation has stopped, and the operator has been alerted.",
    "underlying": "An index that it is built on has not closed.",
}


def record_wait(index: IndexContext, wait: Wait) -> None:
    head, waiting = index.head, wait.waiting
    day = head.next_close or index.now.date()
    if waiting.on in ("held", "failed"):
        index.alert(waiting.on, waiting.text, day)
    index.save(head.but(waiting=waiting, wake_at=wait.until))

    if head.launching or day < head.live_from or not (head.is_late(index.now) or waiting.on == "held"):
        return
    if waiting.on == "held":
        kind, why = "held", f"Data about {listed(waiting.securities)} is held for review."
    else:
        kind, why = "stale", _STALE.get(waiting.on, "Its data has not arrived.")
    if (told := digest(f"{day} {why}".encode())) != head.told:
        text = f"The level of {day} is delayed, so that of {head.published} is stale. {why}"
        announcement = AnnouncementRecord(kind=kind, day=day, text=text, securities=waiting.securities)
        commit_news(index, index.head.but(told=told), announcement)
