"""A deployed stack whose time moves only when it is told to, with a vendor that listens on loopback."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from indexmill.admin.backlog import hurry
from indexmill.admin.manual_clock import run_clock
from indexmill.admin.vendors import add_vendor
from indexmill.emulator.deployment import STACK, deploy
from indexmill.emulator.embedded import EmbeddedAws, embedded_aws
from indexmill.emulator.receiver import Receiver
from indexmill.errors import IndexmillError
from indexmill.store.stack import Store
from indexmill.vendors.transports.https import Https
from indexmill.vendors.vendor import Vendor

_MOST_ROUNDS = 50


@dataclass(frozen=True)
class DeployedStack:
    """The stack on an embedded AWS, with ways to move its clock and to wait for its functions."""

    aws: EmbeddedAws
    store: Store

    def settle(self) -> None:
        """Waits until the functions have nothing left to do."""
        if dead := [queue for queue in self.aws.settle() if queue.endswith("-dead")]:
            causes = [entry["exception"].splitlines()[-1] for entry in self.aws.logged() if entry.get("exception")]
            raise IndexmillError("\n".join([f"A function gave up, and left messages in {dead[0]}.", *causes[-1:]]))

    def run_clock(self, until: datetime) -> None:
        """Sends the scheduled events up to that time, and waits for all that follows from each."""
        run_clock(self.store, until, self.settle)

    def hurry(self) -> None:
        """Makes publication do its deferred work now, such as the factsheets, and waits for it."""
        for _ in range(_MOST_ROUNDS):
            if not hurry(self.store):
                return
            self.settle()


@dataclass(frozen=True)
class Rehearsal(DeployedStack):
    """A deployed stack that delivers to one vendor on loopback."""

    vendor: Receiver


@contextmanager
def rehearsal(received: Path | None = None, parameters: Mapping[str, str] | None = None) -> Iterator[Rehearsal]:
    """Yields a new stack and its vendor, and removes both afterwards. `received` keeps the vendor's messages."""
    with embedded_aws() as aws:
        deploy(aws.session(), {"Schedules": "DISABLED", "Shards": "1", **(parameters or {})})
        with with_a_vendor(aws, STACK, received) as stack:
            yield stack


@contextmanager
def with_a_vendor(aws: EmbeddedAws, name: str, received: Path | None = None) -> Iterator[Rehearsal]:
    """Adds a vendor on loopback to the deployed stack of this name, and yields both."""
    store = Store.of_stack(name, aws.session())
    with Receiver(received) as receiver:
        add_vendor(store, Vendor(name="rehearsal", destination=Https(url=receiver.url)), receiver.secret)
        yield Rehearsal(aws, store, receiver)
