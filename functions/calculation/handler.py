"""Strikes a basket's close. It also calculates its history, its corrections, and the days missed in an outage."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import logger
from indexmill.live.steps.close import strike_close
from indexmill.live.worker.wakes import serve_batch


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return serve_batch(event, context, "calculation", strike_close)
