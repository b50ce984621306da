"""What publication has still to do."""

from dataclasses import dataclass

from indexmill.live.publication.vendor_cache import all_vendors
from indexmill.store.outbox import VendorCursor, due_subjects, lanes_behind, pages_due
from indexmill.store.receipts import Parked, read_parked
from indexmill.store.stack import Store
from indexmill.store.wakes import Wake
from indexmill.vendors.vendor import Vendor


@dataclass(frozen=True, slots=True)
class VendorStatus:
    vendor: Vendor
    behind: list[VendorCursor]
    parked: list[Parked]

    @property
    def troubles(self) -> list[str]:
        """Empty if it has taken everything."""
        troubles = []
        if stopped := [lane for lane in self.behind if lane.stopped]:
            troubles.append(f"stopped on {_indices(stopped)}: {stopped[0].error}")
        if failing := [lane for lane in self.behind if lane.failures and not lane.stopped]:
            soonest = min(lane.not_before for lane in failing)
            troubles.append(f"failing on {_indices(failing)}: {failing[0].error}; next try after {soonest:%F %T} UTC")
        if sending := [lane for lane in self.behind if not lane.failures and not lane.stopped]:
            troubles.append(f"being sent {_indices(sending)}")
        if self.parked:
            troubles.append(f"parked from {self.parked[0].message}: {self.parked[0].reason}")
        return troubles


def standings(store: Store) -> list[VendorStatus]:
    lanes = sorted(lanes_behind(store.table), key=lambda lane: lane.definition)
    return [
        VendorStatus(vendor, [lane for lane in lanes if lane.vendor == name], read_parked(store.table, name))
        for name, vendor in all_vendors(store).items()
    ]


def undelivered(store: Store) -> list[str]:
    """A sentence for each vendor that has not taken everything in the outbox."""
    return [f"Vendor {each.vendor.name}: {'; '.join(each.troubles)}." for each in standings(store) if each.troubles]


def hurry(store: Store) -> bool:
    """Wakes publication for what is due, and for the factsheets that it has put off. False if there is nothing."""
    subjects = {*due_subjects(store.table, store.wall_clock()), *pages_due(store.table)}
    store.queues.send("publication", (Wake(subject=subject, reason="sweep") for subject in sorted(subjects)))
    return bool(subjects)


def _indices(lanes: list[VendorCursor]) -> str:
    more = f" and {len(lanes) - 3} more" if len(lanes) > 3 else ""
    return ", ".join(lane.definition for lane in lanes[:3]) + more
