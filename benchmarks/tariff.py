"""What metered invocations would cost on AWS: USD, us-east-1, on demand, with no free tier."""

from collections import Counter
from collections.abc import Iterable, Mapping
from math import ceil
from typing import Any

from metered import Invocation

GB = 2**30
PRICES = {
    "Lambda requests": 0.20e-6,
    "Lambda GB-seconds": 0.0000166667,
    "S3 PUT and LIST": 5e-6,
    "S3 GET": 0.4e-6,
    "S3 events": 1e-6,
    "SQS requests": 0.40e-6,
    "DynamoDB write units": 0.625e-6,
    "DynamoDB read units": 0.125e-6,
    "Secrets Manager calls": 5e-6,
    "Log bytes": 0.50 / GB,
    # What is written is costed as kept for twelve months: the table with point-in-time recovery, logs uncompressed.
    "S3 bytes kept": 12 * 0.023 / GB,
    "DynamoDB bytes kept": 12 * (0.25 + 0.20) / GB,
    "Log bytes kept": 12 * 0.03 / GB,
}
A_MONTH = {"alarm": 0.10, "dashboard": 3.00, "metric": 0.30, "secret": 0.40}

ONE_CORE_MB = 1769
WAITS = {"s3": 0.04, "dynamodb": 0.01, "sqs": 0.02, "secretsmanager": 0.03, "lambda": 0.03, "vendor": 0.1}
"""Seconds that a call is assumed to wait. An emulator cannot measure them."""
_LAMBDAS_OWN_LOG = 350
_ITEM_OVERHEAD = 100


def billed_seconds(invocation: Invocation, megabytes: int) -> float:
    """Returns the seconds that Lambda would bill, without imports. Less than a core is slower in proportion."""
    waits = sum(WAITS[call["service"]] for call in invocation.calls)
    return invocation.seconds * max(1, ONE_CORE_MB / megabytes) + waits


def dollars(usage: Mapping[str, float]) -> float:
    return sum(PRICES[what] * amount for what, amount in usage.items())


class Tariff:
    """Turns invocations into billed usage. Give it all, in order: a write's cost depends on the item it replaces."""

    def __init__(self, memory: Mapping[str, int]) -> None:
        self._memory = memory
        self._items: dict[tuple[str, str], tuple[int, str | None]] = {}

    def seconds(self, function: str, seconds: float) -> Counter[str]:
        return Counter({"Lambda GB-seconds": seconds * self._memory[function] / 1024})

    def usage(self, invocations: Iterable[Invocation]) -> Counter[str]:
        """Returns the usage as if each message were sent, received and deleted in an invocation of its own."""
        used = Counter[str]()
        for each in invocations:
            requests = max(each.messages, 1)
            logged = each.logged + requests * _LAMBDAS_OWN_LOG
            used.update({"Lambda requests": requests, "SQS requests": 3 * each.messages})
            used.update({"Log bytes": logged, "Log bytes kept": logged})
            used.update(self.seconds(each.function, billed_seconds(each, self._memory[each.function])))
            for call in each.calls:
                used.update(self._call(call))
        return used

    def _call(self, call: Mapping[str, Any]) -> Mapping[str, float]:
        match call["service"], call["operation"]:
            case "s3", "PutObject":
                return {"S3 PUT and LIST": 1, "S3 events": 1, "S3 bytes kept": call["bytes"]}
            case "s3", "GetObject":
                return {"S3 GET": 1}
            case "s3", "DeleteObject":
                return {"S3 events": 1}
            case "s3", "ListObjectsV2" | "ListObjectVersions":
                return {"S3 PUT and LIST": 1}
            case "sqs", _:
                return {"SQS requests": 1}
            case "secretsmanager", _:
                return {"Secrets Manager calls": 1}
            case "dynamodb", "GetItem" | "BatchGetItem" | "Query":
                return {"DynamoDB read units": _read_units(call)}
            case "dynamodb", "PutItem" | "DeleteItem" | "TransactWriteItems":
                return self._write(call)
        raise ValueError(f"There is no price for {call['operation']}")

    def _write(self, call: Mapping[str, Any]) -> Mapping[str, float]:
        units = kept = 0
        for pk, sk, size, due in call["written"]:
            old_size, old_due = self._items.get((pk, sk), (0, None))
            self._items[pk, sk] = size, due
            units += ceil(max(size, old_size) / 1024) * (2 if len(call["written"]) > 1 else 1)
            # The list of what is due is an index. An item that moves in it is deleted and written again.
            units += ceil(size / 1024) * (due is not None) + ceil(old_size / 1024) * (old_due not in (None, due))
            kept += 0 if old_size else size + _ITEM_OVERHEAD
        return {"DynamoDB write units": units, "DynamoDB bytes kept": kept}


def _read_units(call: Mapping[str, Any]) -> float:
    sizes = [sum(call["read"])] if call["operation"] == "Query" else call["read"]
    units = sum(max(1, ceil(size / 4096)) for size in sizes) + call["keys"] - len(sizes)
    return units if call["consistent"] else units / 2
