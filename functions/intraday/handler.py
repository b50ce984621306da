"""Takes quotes from its queue; and, woken each minute, publishes indicative levels every 15 seconds."""

from datetime import UTC, datetime
from typing import Any

from aws_lambda_powertools.utilities.data_classes import SQSEvent
from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.batches import logger
from indexmill.live.intraday.feed import QuoteMessage, take_quotes
from indexmill.live.intraday.wakeup import Wakeup, serve_minute
from indexmill.store.stack import connect


@logger.inject_lambda_context
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    if "Records" not in event:
        serve_minute(connect(), Wakeup.model_validate(event), context.function_name)
        return {}
    messages = [
        QuoteMessage(
            each.message_id, each.body, datetime.fromtimestamp(int(each.attributes.sent_timestamp) / 1000, UTC)
        )
        for each in SQSEvent(event).records
    ]
    return {"batchItemFailures": [{"itemIdentifier": faulty} for faulty in take_quotes(connect(), messages)]}
