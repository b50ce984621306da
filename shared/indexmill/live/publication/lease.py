"""One invocation's right to send, and the time that it may take."""

import time
import uuid
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Self

from indexmill.vendors.transport import TIMEOUT

_LONGEST = 30.0
"""Seconds. Longer work goes to the back of the queue, so that no vendor or launch keeps a worker from the others."""


@dataclass(frozen=True, slots=True)
class Lease:
    lease_ends: datetime
    """By then the worker is dead for certain, and its last request has been answered or dropped."""
    stops: float
    """When it starts nothing further, on the monotonic clock."""
    worker: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, seconds_left: float, now: datetime) -> Self:
        return cls(now + timedelta(seconds=seconds_left + TIMEOUT), time.monotonic() + min(seconds_left / 3, _LONGEST))

    @property
    def over(self) -> bool:
        return time.monotonic() >= self.stops
