"""Reads and writes the DynamoDB table. Items hold text, whole numbers and flags; anything richer is JSON in `body`."""

import itertools
import random
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from botocore.exceptions import ClientError

from indexmill.store.formats import NEVER, instant

if TYPE_CHECKING:
    from mypy_boto3_dynamodb import DynamoDBClient

Value = str | int | bool
Item = dict[str, Any]
DUE_INDEX = "due"
_ATTEMPTS = 6
_PARALLEL_READS = 8
_TRANSIENT_ERRORS = {
    "TransactionConflict",
    "ThrottlingError",
    "ProvisionedThroughputExceeded",
    "TransactionConflictException",
}


class WriteConflict(Exception):
    """A write's condition did not hold: another worker got there first. Read again, and do what is still due."""


@dataclass(frozen=True, slots=True)
class Put:
    item: Item
    new: bool = False
    """True to write only if there is no such item."""
    expect: Mapping[str, Value] | None = None
    """The values that the stored item must have."""


@dataclass(frozen=True, slots=True)
class Delete:
    pk: str
    sk: str
    expect: Mapping[str, Value] | None = None


def shard_of(key: str, shards: int) -> int:
    """Returns a key's shard. Stored items are found by it, so it must be the same in every process and release."""
    return zlib.crc32(key.encode()) % shards


class DynamoTable:
    def __init__(self, client: "DynamoDBClient", name: str, shards: int) -> None:
        self.client = client
        self.name = name
        self.shards = shards

    def get(self, pk: str, sk: str) -> Item | None:
        reply = self.client.get_item(TableName=self.name, Key=_encode({"pk": pk, "sk": sk}), ConsistentRead=True)
        return _decode(reply["Item"]) if "Item" in reply else None

    def get_many(self, keys: Iterable[tuple[str, str]], *, consistent: bool = True) -> list[Item]:
        """Returns those of the items that exist, in any order."""
        wanted = [_encode({"pk": pk, "sk": sk}) for pk, sk in dict.fromkeys(keys)]
        found: list[Item] = []
        for start in range(0, len(wanted), 100):
            request: Any = {self.name: {"Keys": wanted[start : start + 100], "ConsistentRead": consistent}}
            for attempt in itertools.count():
                reply = self.client.batch_get_item(RequestItems=request)
                found += map(_decode, reply["Responses"].get(self.name, ()))
                if not (request := reply.get("UnprocessedKeys")):
                    break
                back_off(attempt)
        return found

    def query(
        self, pk: str, first: str = "", last: str = "", *, descending: bool = False, page: int | None = None
    ) -> Iterator[Item]:
        """Yields the items with sort keys from `first` to `last`, both included, reading pages on demand.

        A blank bound is no bound. `page` is the size of the first page; later ones grow.
        """
        if first and last and first > last:
            return iter(())
        bounds = {name: value for name, value in ((":first", first), (":last", last)) if value}
        condition = {
            (): "",
            (":first",): " AND sk >= :first",
            (":last",): " AND sk <= :last",
            (":first", ":last"): " AND sk BETWEEN :first AND :last",
        }[tuple(bounds)]
        return self._pages(
            KeyConditionExpression=f"pk = :pk{condition}",
            ExpressionAttributeValues=_encode({":pk": pk, **bounds}),
            ScanIndexForward=not descending,
            ConsistentRead=True,
            **({"Limit": page} if page else {}),
        )

    def prefixed(self, pk: str, prefix: str, *, descending: bool = False, page: int | None = None) -> Iterator[Item]:
        return self.query(pk, prefix, prefix + "\U0010ffff", descending=descending, page=page)

    def due_at(self, kind: str, key: str, when: datetime) -> Item:
        """Returns the attributes that list an item in the secondary index of what is due."""
        return {"due_shard": f"{kind}#{shard_of(key, self.shards)}", "due_at": instant(when)}

    def due(
        self, kind: str, by: datetime = NEVER, shards: Sequence[int] = (), since: datetime | None = None
    ) -> Iterator[Item]:
        """Yields the items of a kind that are due by then, in those shards or in all. The result may lag a little."""
        bounds = {":by": instant(by)} | ({":since": instant(since)} if since else {})
        condition = f"due_shard = :shard AND due_at {'BETWEEN :since AND :by' if since else '<= :by'}"

        def read(shard: int) -> list[Item]:
            values = _encode({":shard": f"{kind}#{shard}", **bounds})
            items = self._pages(IndexName=DUE_INDEX, KeyConditionExpression=condition, ExpressionAttributeValues=values)
            return list(items)

        shards = shards or range(self.shards)
        with ThreadPoolExecutor(_PARALLEL_READS) as pool:
            by_shard = pool.map(read, shards) if len(shards) > _PARALLEL_READS else map(read, shards)
            yield from itertools.chain.from_iterable(by_shard)

    def write(self, *writes: Put | Delete) -> None:
        """Makes up to 100 writes, all or none. Raises WriteConflict if a condition fails."""
        for attempt in range(_ATTEMPTS):
            try:
                return self._send(writes)
            except ClientError as error:
                reply: Any = error.response
                codes = {reply["Error"]["Code"], *(why.get("Code") for why in reply.get("CancellationReasons", ()))}
                if codes & {"ConditionalCheckFailed", "ConditionalCheckFailedException"}:
                    raise WriteConflict from error
                # boto3 retries throttled calls, but not a transaction that was cancelled by throttling or by another.
                if not codes & _TRANSIENT_ERRORS or attempt == _ATTEMPTS - 1:
                    raise
                back_off(attempt)
        return None

    def _send(self, writes: Sequence[Put | Delete]) -> None:
        requests: list[Any] = [{type(write).__name__: self._request(write)} for write in writes]
        if len(requests) > 1:
            self.client.transact_write_items(TransactItems=requests)
        elif "Put" in requests[0]:
            self.client.put_item(**requests[0]["Put"])
        else:
            self.client.delete_item(**requests[0]["Delete"])

    def _request(self, write: Put | Delete) -> dict[str, Any]:
        request: dict[str, Any] = {"TableName": self.name}
        if isinstance(write, Put):
            request["Item"] = _encode(write.item)
            if write.new:
                request["ConditionExpression"] = "attribute_not_exists(pk)"
        else:
            request["Key"] = _encode({"pk": write.pk, "sk": write.sk})
        if write.expect:
            expected = list(enumerate(write.expect.items()))
            request["ConditionExpression"] = " AND ".join(f"#a{n} = :a{n}" for n, _ in expected)
            request["ExpressionAttributeNames"] = {f"#a{n}": name for n, (name, _) in expected}
            request["ExpressionAttributeValues"] = _encode({f":a{n}": value for n, (_, value) in expected})
        return request

    def _pages(self, **query: Any) -> Iterator[Item]:
        while True:
            reply = self.client.query(TableName=self.name, **query)
            yield from map(_decode, reply["Items"])
            if "LastEvaluatedKey" not in reply:
                return
            query["ExclusiveStartKey"] = reply["LastEvaluatedKey"]
            if "Limit" in query:
                query["Limit"] *= 4


def back_off(attempt: int) -> None:
    time.sleep(random.uniform(0, min(0.02 * 2**attempt, 2.0)))


def _encode(item: Mapping[str, Value | None]) -> dict[str, Any]:
    def typed(value: Value) -> dict[str, Any]:
        if isinstance(value, bool):
            return {"BOOL": value}
        return {"N": str(value)} if isinstance(value, int) else {"S": value}

    return {name: typed(value) for name, value in item.items() if value is not None}


def _decode(item: Mapping[str, Any]) -> Item:
    return {name: int(typed["N"]) if "N" in typed else next(iter(typed.values())) for name, typed in item.items()}
