"""Builds the next open, builds it again when an action changes, and gives notice of upcoming actions."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import logger
from indexmill.live.steps.corporate_actions import apply_actions
from indexmill.live.worker.wakes import serve_batch


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return serve_batch(event, context, "corporate_actions", apply_actions)
