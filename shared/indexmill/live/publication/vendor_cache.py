"""The vendors, and what a warm function remembers about each: its secret, and whether to leave it alone."""

import threading
from datetime import datetime, timedelta
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from botocore.config import Config
from botocore.exceptions import ClientError

from indexmill.store.stack import Store
from indexmill.store.vendors import Secrets, read_vendors
from indexmill.vendors.transport import TIMEOUT, Unavailable
from indexmill.vendors.vendor import Vendor

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

_SECRET_KEPT = timedelta(minutes=5)
_LONGEST_REST = 120.0


def all_vendors(store: Store) -> dict[str, Vendor]:
    return {vendor.name: vendor for vendor in map(Vendor.model_validate_json, read_vendors(store.table))}


class VendorCache:
    """All of it is forgotten when the operator changes the vendor."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._secrets = Secrets(store)
        self._kept: dict[Vendor, tuple[datetime, str]] = {}
        self._resting: dict[Vendor, tuple[datetime, str]] = {}
        self._lock = threading.Lock()

    @cached_property
    def s3(self) -> "S3Client":
        """For vendors' buckets. It gives up soon, since the outbox tries again."""
        config = Config(retries={"mode": "standard", "max_attempts": 1}, connect_timeout=5, read_timeout=TIMEOUT)
        return self._store.session.client("s3", endpoint_url=self._store.endpoint, config=config)

    def secret(self, vendor: Vendor) -> str:
        """Raises Unavailable."""
        now = self._store.wall_clock()
        with self._lock:
            if vendor not in self._kept or self._kept[vendor][0] <= now:
                try:
                    self._kept[vendor] = now + _SECRET_KEPT, self._secrets.read(vendor.name)
                except ClientError as error:
                    raise Unavailable(f"its secret cannot be read: {error.response['Error']['Code']}") from None
            return self._kept[vendor][1]

    def rest(self, vendor: Vendor, reason: str, seconds: float = _LONGEST_REST) -> None:
        """So that a thousand indices do not each wait for the same silent server."""
        self._resting[vendor] = self._store.wall_clock() + timedelta(seconds=min(seconds, _LONGEST_REST)), reason

    def resting(self, vendor: Vendor) -> Unavailable | None:
        if vendor not in self._resting:
            return None
        until, reason = self._resting[vendor]
        left = (until - self._store.wall_clock()).total_seconds()
        return Unavailable(reason, left) if left > 0 else None


@lru_cache(maxsize=1)
def contacts(store: Store) -> VendorCache:
    return VendorCache(store)
