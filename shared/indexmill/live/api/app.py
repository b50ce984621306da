"""Sets up the API's resolver: who may call it, and how errors are answered."""

import inspect
import os
from collections.abc import Callable
from http import HTTPStatus
from typing import Any, TypeVar

from aws_lambda_powertools.event_handler import APIGatewayHttpResolver, Response, content_types
from aws_lambda_powertools.event_handler.exceptions import NotFoundError
from aws_lambda_powertools.event_handler.middlewares import NextMiddleware
from aws_lambda_powertools.event_handler.openapi.exceptions import RequestValidationError
from aws_lambda_powertools.event_handler.openapi.models import APIKey, APIKeyIn
from aws_lambda_powertools.event_handler.openapi.types import OpenAPIResponse

from indexmill.errors import IndexmillError, InputError
from indexmill.live.api.models import Problem

_Answer = TypeVar("_Answer", bound=Callable[..., Any])
_REFUSALS = {
    400: "A parameter is wrong or unknown.",
    403: "The request is not signed, or its signer may not call this API.",
    404: "There is no such index, or it has published no such thing.",
}


class NotPublished(IndexmillError):
    """The path is valid, but there is no such index, or it has published no such thing."""


app = APIGatewayHttpResolver(enable_validation=True)
app.configure_openapi(
    title="indexmill",
    version="1",
    description="Read-only access to the indices of one indexmill stack.",
    security_schemes={
        "sigv4": APIKey.model_validate(
            {
                "name": "Authorization",
                "in": APIKeyIn.header,
                "description": "AWS Signature Version 4, for the service execute-api.",
                "openapi_extensions": {"x-amazon-apigateway-authtype": "awsSigv4"},
            }
        )
    },
    security=[{"sigv4": []}],
)


def route(rule: str, summary: str) -> Callable[[_Answer], _Answer]:
    """Return a decorator that registers a GET route.

    The route refuses parameters that it does not take, so that a misspelt `known_at` cannot pass unnoticed.
    """

    def register(answer: _Answer) -> _Answer:
        taken = [name.rstrip("_") for name in inspect.signature(answer).parameters if f"<{name}>" not in rule]

        def only_known(app: APIGatewayHttpResolver, proceed: NextMiddleware) -> Response[Any]:
            unknown = app.current_event.query_string_parameters.keys() - set(taken)
            if unknown:
                raise InputError(f"There is no parameter {min(unknown)!r} here. It takes {', '.join(taken) or 'none'}.")
            return proceed(app)

        models = {status: (text, Problem) for status, text in _REFUSALS.items()}
        models = {200: (summary, answer.__annotations__["return"])} | models
        responses: dict[int, OpenAPIResponse] = {
            status: {"description": text, "content": {content_types.APPLICATION_JSON: {"model": model}}}
            for status, (text, model) in models.items()
        }
        name = answer.__name__
        app.get(rule, summary=summary, operation_id=name, responses=responses, middlewares=[only_known])(answer)
        return answer

    return register


def refusal(event: dict[str, Any]) -> dict[str, Any] | None:
    """Return a 403 reply for a request without a signed identity, or None if the request may go on.

    The gateway checks signatures. This keeps the API shut if the function is ever wired up without that check.
    """
    caller = (event["requestContext"].get("authorizer") or {}).get("iam")
    if caller or os.environ.get("INDEXMILL_API_AUTHORIZATION") == "NONE":
        return None
    problem = _problem(HTTPStatus.FORBIDDEN, "Sign the request with AWS Signature Version 4.")
    return {"statusCode": problem.status_code, "headers": dict(problem.headers), "body": problem.body}


def _problem(status: HTTPStatus, message: str) -> Response[Any]:
    body = Problem(status=status.value, message=message).model_dump_json()
    return Response(status.value, content_types.APPLICATION_JSON, body)


@app.exception_handler(InputError)  # type: ignore[untyped-decorator]
def _bad_input(error: InputError) -> Response[Any]:
    return _problem(HTTPStatus.BAD_REQUEST, str(error))


@app.exception_handler(RequestValidationError)  # type: ignore[untyped-decorator]
def _bad_parameter(error: RequestValidationError) -> Response[Any]:
    causes = {each["loc"][1]: each["msg"].removeprefix("Value error, ") for each in reversed(error.errors())}
    return _problem(HTTPStatus.BAD_REQUEST, "; ".join(f"{name}: {cause}" for name, cause in causes.items()) + ".")


@app.exception_handler(NotPublished)  # type: ignore[untyped-decorator]
def _not_published(error: NotPublished) -> Response[Any]:
    return _problem(HTTPStatus.NOT_FOUND, str(error))


@app.exception_handler(NotFoundError)  # type: ignore[untyped-decorator]
def _unknown_path(error: NotFoundError) -> Response[Any]:
    return _problem(HTTPStatus.NOT_FOUND, "There is no such path. /v1/openapi.json lists them.")
