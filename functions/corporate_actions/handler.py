"""Builds the next open, builds it again when an action changes, and gives notice of upcoming actions."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import Message, logger, process_batch
from indexmill.live.steps.corporate_actions import apply_actions
from indexmill.live.worker.loop import serve
from indexmill.store.stack import connect
from indexmill.store.wakes import Wake


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    def work(message: Message) -> None:
        serve(connect(), "corporate_actions", apply_actions, Wake.model_validate(message))

    return process_batch(event, context, work)
