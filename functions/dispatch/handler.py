"""Advances the business clock, and wakes whatever has something due."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import logger, process_batch
from indexmill.live.dispatch import dispatch
from indexmill.store.stack import connect


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return process_batch(event, context, lambda message: dispatch(connect(), message))
