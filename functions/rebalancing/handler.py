"""After the close of an adjustment day, sets the new shares and divisor."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import Message, logger, process_batch
from indexmill.live.steps.rebalancing import rebalance
from indexmill.live.worker.loop import serve
from indexmill.store.stack import connect
from indexmill.store.wakes import Wake


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    def work(message: Message) -> None:
        serve(connect(), "rebalancing", rebalance, Wake.model_validate(message))

    return process_batch(event, context, work)
