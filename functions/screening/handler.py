"""At a selection day's cut-off, stores the universe with the reason for each exclusion."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import logger
from indexmill.live.steps.screening import screen_universe
from indexmill.live.worker.wakes import serve_batch


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return serve_batch(event, context, "screening", screen_universe)
