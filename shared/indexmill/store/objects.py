"""Reads and writes the bucket, with a cache of the objects that never change."""

import hashlib
from collections import OrderedDict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from botocore.exceptions import ClientError

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

_CACHE_BYTES = 64 * 2**20


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def is_missing(error: ClientError) -> bool:
    return error.response.get("Error", {}).get("Code") in {"NoSuchKey", "NoSuchVersion", "404"}


class Objects:
    def __init__(self, client: "S3Client", bucket: str) -> None:
        self.client = client
        self.bucket = bucket
        self._cache: OrderedDict[str, bytes] = OrderedDict()

    def get(self, key: str) -> bytes:
        return self.client.get_object(Bucket=self.bucket, Key=key)["Body"].read()

    def find(self, key: str) -> bytes | None:
        """Returns an object, or None if there is none. Without s3:ListBucket, AWS refuses the call instead."""
        try:
            return self.get(key)
        except ClientError as error:
            if is_missing(error):
                return None
            raise

    def immutable(self, key: str) -> bytes:
        """Returns an object that is named after its content. A warm function reads it only once."""
        if key not in self._cache:
            self._remember(key, self.get(key))
        self._cache.move_to_end(key)
        return self._cache[key]

    def put(self, key: str, content: bytes, content_type: str = "application/octet-stream") -> None:
        self.client.put_object(Bucket=self.bucket, Key=key, Body=content, ContentType=content_type)

    def put_immutable(self, prefix: str, content: bytes, suffix: str) -> str:
        """Stores the content under a key made from it, and returns that key."""
        key = f"{prefix}{digest(content)}{suffix}"
        self.put(key, content)
        self._remember(key, content)
        return key

    def keys(self, prefix: str) -> Iterator[str]:
        for page in self.client.get_paginator("list_objects_v2").paginate(Bucket=self.bucket, Prefix=prefix):
            yield from (entry["Key"] for entry in page.get("Contents", ()))

    def _remember(self, key: str, content: bytes) -> None:
        self._cache[key] = content
        size = sum(map(len, self._cache.values()))
        while len(self._cache) > 1 and (size > _CACHE_BYTES or len(self._cache) > 1000):
            size -= len(self._cache.popitem(last=False)[1])
