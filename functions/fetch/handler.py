"""Pulls a source's data into the inbox."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import logger, process_batch
from indexmill.live.fetch.serving import serve_source
from indexmill.store.stack import connect
from indexmill.store.wakes import Wake


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return process_batch(event, context, lambda message: serve_source(connect(), Wake.model_validate(message)))
