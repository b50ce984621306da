"""The API's paths and their parameters."""

import json
import re
from datetime import date
from functools import cache
from typing import Annotated, Any

from aws_lambda_powertools.event_handler import Response, content_types
from aws_lambda_powertools.event_handler.openapi.params import Path, Query
from aws_lambda_powertools.utilities.typing import LambdaContext
from pydantic import AwareDatetime, BeforeValidator

from indexmill.live.api import indices, levels, publications
from indexmill.live.api.app import app, refusal, route
from indexmill.live.api.models import (
    AnnouncementPage,
    CompositionKind,
    Holdings,
    IndexDetail,
    IndexPage,
    IntradayLevel,
    LevelPage,
    Revisions,
)
from indexmill.store.stack import connect


def _written_as(pattern: str, example: str) -> BeforeValidator:
    """Return a validator that requires text to match a pattern. pydantic alone would read 20240916 as a timestamp."""

    def check(value: Any) -> Any:
        if isinstance(value, str) and not re.fullmatch(pattern, value):
            raise ValueError(f"write it as {example}")
        return value

    return BeforeValidator(check)


_DAY = _written_as(r"\d{4}-\d\d-\d\d", "2024-09-16")
_TIME = _written_as(r"\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-][\d:]+)", "2024-09-16T22:00:00Z, or with an offset whose + is %2B")

Symbol = Annotated[str, Path(description="The symbol of an index, as SOLUSBBT.")]
Day = Annotated[date, _DAY, Path(description="A business day of the index.")]
After = Annotated[str | None, Query(description="The `next` of the page before.")]
Kind = Annotated[CompositionKind, Query(description="At the close, at the open, or as chosen by a pending review.")]


@route("/v1/indices", "Every index, with its last close")
def list_indices(after: After = None, limit: Annotated[int, Query(ge=1, le=500)] = 100) -> IndexPage:
    return indices.page(connect(), after, limit)


@route("/v1/indices/<symbol>", "One index, with its identifiers")
def get_index(symbol: Symbol) -> IndexDetail:
    return indices.detail(connect(), symbol)


@route("/v1/indices/<symbol>/levels", "Closing levels, as they stand or as they were known at a time")
def list_levels(
    symbol: Symbol,
    from_: Annotated[date | None, _DAY, Query(alias="from", description="The first day.")] = None,
    to: Annotated[date | None, _DAY, Query(description="The last day.")] = None,
    known_at: Annotated[AwareDatetime | None, _TIME, Query(description="Leave out what was published later.")] = None,
    after: After = None,
    limit: Annotated[int, Query(ge=1, le=5000)] = 1000,
) -> LevelPage:
    return levels.page(connect(), symbol, from_ or date.min, to or date.max, known_at, after, limit)


@route("/v1/indices/<symbol>/levels/<day>", "Every revision of one day's level")
def list_revisions(symbol: Symbol, day: Day) -> Revisions:
    return levels.revisions(connect(), symbol, day)


@route("/v1/indices/<symbol>/composition", "The latest composition")
def get_latest_composition(symbol: Symbol, kind: Kind = "closing") -> Holdings:
    return publications.composition(connect(), symbol, None, kind)


@route("/v1/indices/<symbol>/composition/<day>", "The composition on a live day")
def get_composition(symbol: Symbol, day: Day, kind: Kind = "closing") -> Holdings:
    return publications.composition(connect(), symbol, day, kind)


@route("/v1/indices/<symbol>/announcements", "Rebalances, adjustments, corrections and disruptions")
def list_announcements(
    symbol: Symbol, after: After = None, limit: Annotated[int, Query(ge=1, le=100)] = 25
) -> AnnouncementPage:
    return publications.announcement_page(connect(), symbol, after, limit)


@route("/v1/indices/<symbol>/intraday", "The latest indicative level")
def get_intraday_level(symbol: Symbol) -> IntradayLevel:
    return levels.intraday(connect(), symbol)


@app.get("/v1/openapi.json", include_in_schema=False)
def get_document() -> Response[str]:
    return Response(200, content_types.APPLICATION_JSON, openapi_document())


@cache
def openapi_document() -> str:
    document = json.loads(app.get_openapi_json_schema())
    # Powertools documents its own refusal of a parameter, which the app replaces with a 400.
    for path in document["paths"].values():
        path["get"]["responses"].pop("422", None)
    for unused in ("HTTPValidationError", "ResponseValidationError", "ValidationError"):
        document["components"]["schemas"].pop(unused, None)
    return json.dumps(document, indent=1)


def answer(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    reply = refusal(event) or app.resolve(event, context)
    reply["headers"] |= {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
    return reply
