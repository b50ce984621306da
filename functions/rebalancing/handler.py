"""After the close of an adjustment day, sets the new shares and divisor."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import logger
from indexmill.live.steps.rebalancing import rebalance
from indexmill.live.worker.wakes import serve_batch


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return serve_batch(event, context, "rebalancing", rebalance)
