"""Records why an index cannot go on, and tells the operator and vendors."""

from indexmill.live.worker.committing import commit_announcement
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.readiness import Wait, list_names
from indexmill.store.log import AnnouncementRecord
from indexmill.store.objects import digest

_WHY_STALE = {
    "failed": "The calculation has stopped, and the operator has been alerted.",
    "underlying": "An index that it is built on has not closed.",
}


def record_wait(index: IndexContext, wait: Wait) -> None:
    """Saves a wait on the head. It alerts on a hold or a failure, and tells vendors once of a held or late level."""
    head, waiting = index.head, wait.waiting
    day = head.next_close or index.now.date()
    if waiting.on in ("held", "failed"):
        index.alert(waiting.on, waiting.text, day)
    index.save(head.but(waiting=waiting, wake_at=wait.until))

    is_live = not head.launching and day >= head.live_from
    is_delayed = head.is_late(index.now) or (waiting.on == "held" and not waiting.routine)
    if not (is_live and is_delayed):
        return
    if waiting.on == "held":
        what = f"Data about {list_names(waiting.securities)}" if waiting.securities else "It"
        kind, why = "held", f"{what} is held for review."
    else:
        kind, why = "stale", _WHY_STALE.get(waiting.on, "Its data has not arrived.")
    told = digest(f"{day} {why}".encode())
    if told != head.told:
        text = f"The level of {day} is delayed, so that of {head.published} is stale. {why}"
        announcement = AnnouncementRecord(kind=kind, day=day, text=text, securities=waiting.securities)
        commit_announcement(index, index.head.but(told=told), announcement)
