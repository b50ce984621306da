"""Publishes what each definition's log holds, and delivers it to the vendors."""

from collections.abc import Callable
from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import logger, process_batch
from indexmill.live.publication.publisher import Publisher, PublisherOptions
from indexmill.store.stack import connect
from indexmill.store.wakes import Wake


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    def failed_ids(serve: Callable[[Wake], None]) -> list[str]:
        reply = process_batch(event, context, lambda message: serve(Wake.model_validate(message)))
        return [failure["itemIdentifier"] for failure in reply["batchItemFailures"]]

    seconds_left = context.get_remaining_time_in_millis() / 1000
    with Publisher(connect(), PublisherOptions.from_environment(), seconds_left) as publisher:
        failed = failed_ids(publisher.publish_levels) + failed_ids(publisher.publish_files)
    return {"batchItemFailures": [{"itemIdentifier": message} for message in dict.fromkeys(failed)]}
