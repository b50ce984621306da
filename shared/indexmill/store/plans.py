"""What vendors have been told that an index will do: its rebalances, its amendments and its termination."""

from datetime import date
from typing import Literal

from indexmill.store.formats import StoredPart


class PlannedMember(StoredPart):
    security: str
    weight: float
    change: Literal["added", "removed", "kept"] | None = None


class PlannedEvent(StoredPart):
    """One thing that one variant will do, has done, or will no longer do."""

    subject: Literal["rebalance", "amendment", "termination"]
    symbol: str
    key: str = ""
    """Tells it from the variant's other events of that subject, however its days move."""
    name: tuple[str, ...] = ()
    """The last parts of its announcement's id. They stay as they were first sent."""
    day: date
    digest: str = ""
    """A hash of what is announced, besides the day."""
    done: bool = False
    """True for a rebalance that has been implemented."""
    cancelled: bool = False
    text: str = ""
    members: tuple[PlannedMember, ...] = ()

    @property
    def identity(self) -> tuple[str, str, str]:
        return self.subject, self.symbol, self.key

    def says_the_same(self, other: "PlannedEvent | None") -> bool:
        return other is not None and (other.day, other.digest, other.cancelled) == (self.day, self.digest, False)

    def brief(self) -> "PlannedEvent":
        """Returns it without its text and members, which the digest stands for."""
        return self.but(text="", members=())


class Plan(StoredPart):
    """Each record of a log carries this on from the record before it, whatever a restatement does to the state."""

    told: tuple[PlannedEvent, ...] = ()
    """The newest revision of every event that has been announced, in brief."""
    redone: tuple[PlannedEvent, ...] = ()
    """The rebalances of a restatement that is under way. They are announced when it ends."""
    redone_from: date | None = None
    """The first day whose rebalance that restatement does again."""

    def ends(self) -> dict[str, date]:
        """Returns the last day of each variant that has been terminated."""
        return {each.symbol: each.day for each in self.told if each.subject == "termination" and not each.cancelled}
