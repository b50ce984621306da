"""Reads the vendors, and caches what a warm function needs to reach them."""

import threading
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from botocore.config import Config
from botocore.exceptions import ClientError

from indexmill.store.stack import Store
from indexmill.store.vendors import Secrets, read_vendors
from indexmill.vendors.transport import TIMEOUT, Unavailable
from indexmill.vendors.vendor import Vendor

_CONFIG = Config(retries={"mode": "standard", "max_attempts": 1}, connect_timeout=5, read_timeout=TIMEOUT)
_SECRET_KEPT = timedelta(minutes=5)
_LONGEST_PAUSE = 120.0


def all_vendors(store: Store) -> dict[str, Vendor]:
    return {vendor.name: vendor for vendor in map(Vendor.model_validate_json, read_vendors(store.table))}


class VendorCache:
    """Caches vendors' secrets, pauses and AWS clients. Changing a vendor drops its cached secret and its pause."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._secrets = Secrets(store)
        self._cached_secrets: dict[Vendor, tuple[datetime, str]] = {}
        self._paused: dict[Vendor, tuple[datetime, str]] = {}
        self._clients: dict[str, Any] = {}
        self._lock = threading.Lock()

    def client(self, service: str) -> Any:
        """Return a boto3 client for vendors' own AWS resources. It gives up soon, since the outbox tries again."""
        with self._lock:
            if service not in self._clients:
                session: Any = self._store.session  # Its stubs take only a literal name of a service.
                self._clients[service] = session.client(service, endpoint_url=self._store.endpoint, config=_CONFIG)
            return self._clients[service]

    def secret(self, vendor: Vendor) -> str:
        """Return a vendor's secret, which is cached for five minutes. Raises Unavailable if it cannot be read."""
        now = self._store.wall_clock()
        with self._lock:
            if vendor not in self._cached_secrets or self._cached_secrets[vendor][0] <= now:
                try:
                    self._cached_secrets[vendor] = now + _SECRET_KEPT, self._secrets.read(vendor.name)
                except ClientError as error:
                    raise Unavailable(f"its secret cannot be read: {error.response['Error']['Code']}") from None
            return self._cached_secrets[vendor][1]

    def pause(self, vendor: Vendor, reason: str, seconds: float = _LONGEST_PAUSE) -> None:
        """Send nothing to a vendor for a while, so that many indices do not each wait for one silent server."""
        self._paused[vendor] = self._store.wall_clock() + timedelta(seconds=min(seconds, _LONGEST_PAUSE)), reason

    def pause_of(self, vendor: Vendor) -> Unavailable | None:
        """Return the failure to report, with the seconds left, if the vendor is paused; otherwise None."""
        if vendor not in self._paused:
            return None
        until, reason = self._paused[vendor]
        left = (until - self._store.wall_clock()).total_seconds()
        return Unavailable(reason, left) if left > 0 else None


@dataclass(frozen=True, slots=True)
class VendorCredentials:
    """One vendor's secret and AWS clients, read from the cache only when its destination asks for them."""

    cache: VendorCache
    vendor: Vendor

    def secret(self) -> str:
        return self.cache.secret(self.vendor)

    def client(self, service: str) -> Any:
        return self.cache.client(service)


@lru_cache(maxsize=1)
def vendor_cache(store: Store) -> VendorCache:
    return VendorCache(store)
