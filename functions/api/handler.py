"""Answers read-only HTTP requests."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from indexmill.live.api.routes import answer


def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return answer(event, context)
