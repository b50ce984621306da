"""Passes each wake in a calculating function's batch of queue messages to the worker's loop."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import process_batch
from indexmill.live.worker.loop import LiveStep, serve
from indexmill.store.stack import connect
from indexmill.store.wakes import Wake


def serve_batch(event: dict[str, Any], context: LambdaContext, function: str, step: LiveStep) -> dict[str, Any]:
    return process_batch(event, context, lambda wake: serve(connect(), function, step, Wake.model_validate(wake)))
