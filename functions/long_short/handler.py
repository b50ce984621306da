"""Calculates the long/short and decrement indices."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import logger
from indexmill.live.steps.overlays import calculate_overlay
from indexmill.live.worker.wakes import serve_batch


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return serve_batch(event, context, "long_short", calculate_overlay)
