"""A worker's delivery lease and its deadline."""

import time
import uuid
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Self

from indexmill.vendors.transport import TIMEOUT

_LONGEST = 30.0
"""The most seconds that a worker starts new work for. The rest is queued again, so that other indices get a turn."""


@dataclass(frozen=True, slots=True)
class Lease:
    """One invocation's exclusive right to send from the vendor cursors that it takes."""

    expires: datetime
    """When others may take over. By then the invocation has ended, and its last request is answered or dropped."""
    deadline: float
    """When the worker stops starting new work, on the monotonic clock."""
    worker: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, seconds_left: float, now: datetime) -> Self:
        """Return a lease for an invocation that has `seconds_left` before Lambda ends it."""
        expires = now + timedelta(seconds=seconds_left + TIMEOUT)
        return cls(expires, deadline=time.monotonic() + min(seconds_left / 3, _LONGEST))

    @property
    def past_deadline(self) -> bool:
        return time.monotonic() >= self.deadline
