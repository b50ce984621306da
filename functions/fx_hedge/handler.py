"""Calculates the indices that hedge or convert another's currency."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import Message, logger, process_batch
from indexmill.live.steps.overlays import calculate_overlay
from indexmill.live.worker.loop import serve
from indexmill.store.stack import connect
from indexmill.store.wakes import Wake


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    def work(message: Message) -> None:
        serve(connect(), "fx_hedge", calculate_overlay, Wake.model_validate(message))

    return process_batch(event, context, work)
