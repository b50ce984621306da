"""Serves a batch of queue messages for any function: parses each, logs its correlation id, and reports the failures."""

import json
import logging
import os
from collections.abc import Callable
from datetime import datetime
from typing import Any, Literal

from aws_lambda_powertools import Logger
from aws_lambda_powertools.logging.utils import copy_config_to_registered_loggers
from aws_lambda_powertools.utilities.batch import BatchProcessor, EventType, process_partial_response
from aws_lambda_powertools.utilities.data_classes.sqs_event import SQSRecord
from aws_lambda_powertools.utilities.typing import LambdaContext
from botocore.exceptions import BotoCoreError, ClientError
from pydantic import AwareDatetime, BaseModel, ConfigDict

from indexmill.store.stack import connect
from indexmill.store.wakes import SIGNALS, Wake

logger = Logger(service="indexmill-functions", level=os.environ.get("POWERTOOLS_LOG_LEVEL", "INFO"))
logging.getLogger("indexmill")
copy_config_to_registered_loggers(logger, include={"indexmill"})


class Tick(BaseModel):
    """A scheduled event. Its time is the only source of business time."""

    model_config = ConfigDict(frozen=True)

    schedule: Literal["tick", "sweep"]
    time: AwareDatetime

    @classmethod
    def at(cls, time: datetime, *, sweep: bool = False) -> "Tick":
        return cls(schedule="sweep" if sweep else "tick", time=time)


class ShardTask(BaseModel):
    """A part of one run of dispatch: the shards whose indices it must look at, and why."""

    model_config = ConfigDict(frozen=True)

    shards: tuple[int, ...]
    cause: Wake
    schedule: Literal["tick", "sweep"] | None
    dispatched: int
    """The last data version for which the indices had been woken."""
    everyone: bool
    """True to look at every index, and False to look only at those whose time has come."""
    last_tick: datetime | None = None
    """On a schedule, the business time before this run moved it."""


Message = Wake | Tick | ShardTask


def parse_message(body: str) -> Message:
    """Parses a queue message: a wake or a task from dispatch, or an S3 or scheduled event from EventBridge."""
    event = json.loads(body)
    match event:
        case {"detail-type": "Object Created", "detail": {"object": {"key": str(key)}}}:
            return Wake.from_key(key) if key.startswith(SIGNALS) else Wake(subject=key)
        case {"detail-type": "Scheduled Event", "time": time, "resources": [str(rule), *_]}:
            return Tick(schedule="sweep" if rule.endswith("-sweep") else "tick", time=time)
        case {"shards": _}:
            return ShardTask.model_validate(event)
    return Wake.model_validate(event)


def process_batch(event: dict[str, Any], context: LambdaContext, serve: Callable[[Message], None]) -> dict[str, Any]:
    """Serves each message on its own and returns Lambda's partial batch response, so that only failures are retried."""
    failed: list[SQSRecord] = []

    def serve_record(record: SQSRecord) -> None:
        logger.set_correlation_id(None)
        try:
            message = parse_message(record.body)
            if isinstance(message, Wake):
                if _receive_count(record) > 1 and message.reason != "sweep":
                    message = message.model_copy(update={"reason": "retry"})
                logger.set_correlation_id(message.correlation or None)
                logger.info("Woken", extra={"subject": message.subject, "reason": message.reason})
            serve(message)
        except Exception:
            logger.exception("The message will be tried again", extra={"body": record.body[:2000]})
            failed.append(record)
            raise

    processor = BatchProcessor(EventType.SQS, raise_on_entire_batch_failure=False)
    reply = process_partial_response(event, serve_record, processor, context)
    for record in failed:
        _schedule_retry(record)
    return dict(reply)


def _receive_count(record: SQSRecord) -> int:
    return int((record.get("attributes") or {}).get("ApproximateReceiveCount", 1))


def _schedule_retry(record: SQSRecord) -> None:
    """Makes a failed message come back soon. Its queue's visibility time-out is up to an hour and a half."""
    if arn := record.get("eventSourceARN"):
        store = connect()
        seconds = store.limits.first_retry_seconds * 2 ** min(_receive_count(record) - 1, 4)
        function = arn.rpartition("-")[2]
        try:
            store.queues.show_again(function, record.receipt_handle, seconds)
        except (BotoCoreError, ClientError) as error:
            logger.warning("The message waits for its visibility time-out", extra={"reason": str(error)})
