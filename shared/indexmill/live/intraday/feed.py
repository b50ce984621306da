"""Validates the messages that a quote feed sends to the queue, and puts their quotes in the quote cache."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Any, Self

from pydantic import (
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    Field,
    StringConstraints,
    ValidationError,
    model_validator,
)

from indexmill.definition.base import Currency
from indexmill.live.intraday.instruments import level_of, pair_of, price_of, spot_of
from indexmill.store.quote_cache import Quote, post_quotes
from indexmill.store.stack import Store

CLOCK_SKEW = timedelta(seconds=5)
_FAULTS_SHOWN = 3


def _iso_text(value: Any) -> Any:
    # A bare number could be seconds, milliseconds or a date.
    if not isinstance(value, str) or value[4:5] != "-":
        raise ValueError("write a time as 2024-09-16T13:30:00.250Z")
    return value


def _not_a_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


_Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
_Positive = Annotated[float, Field(ge=1e-12, le=1e12, allow_inf_nan=False), BeforeValidator(_not_a_boolean)]


class _Entry(BaseModel):
    time: Annotated[AwareDatetime, BeforeValidator(_iso_text)]


class _Price(_Entry):
    security: _Name
    price: _Positive

    def instrument_and_value(self) -> tuple[str, float]:
        return price_of(self.security), self.price


class _Spot(_Entry):
    base: Currency
    quote: Currency
    spot: _Positive

    @model_validator(mode="after")
    def _is_a_pair(self) -> Self:
        if self.base == self.quote:
            raise ValueError("base and quote are the same currency")
        return self

    def instrument_and_value(self) -> tuple[str, float]:
        pair = pair_of(self.base, self.quote)
        return spot_of(pair), self.spot if pair[0] == self.base else 1 / self.spot


class _Level(_Entry):
    index: _Name
    level: _Positive

    def instrument_and_value(self) -> tuple[str, float]:
        return level_of(self.index), self.level


_LISTS: dict[str, type[_Price | _Spot | _Level]] = {"quotes": _Price, "spots": _Spot, "levels": _Level}


@dataclass(frozen=True, slots=True)
class QuoteMessage:
    id: str
    body: str
    sent: datetime
    """When the queue received it. A quote with a later time is refused."""


def take_quotes(store: Store, messages: Iterable[QuoteMessage]) -> list[str]:
    """Cache every valid quote. Return the ids of the messages with a fault, which go to the dead-letter queue."""
    quotes: dict[str, list[Quote]] = defaultdict(list)
    faulty = []
    for message in messages:
        if faults := _collect_quotes(message, quotes):
            faulty.append((message, faults))
    post_quotes(store.table, quotes)
    if faulty:
        message, faults = faulty[0]
        more = f"; and {len(faults) - _FAULTS_SHOWN} more" if len(faults) > _FAULTS_SHOWN else ""
        text = f"Quotes in message {message.id} were left out: {'; '.join(faults[:_FAULTS_SHOWN])}{more}."
        store.alert("bad_quote", text, subject="inbox", day=message.sent.date(), once=f"hour {message.sent.hour}")
    return [message.id for message, _ in faulty]


def _collect_quotes(message: QuoteMessage, quotes: dict[str, list[Quote]]) -> list[str]:
    """Add a message's valid entries to `quotes`, and return what is wrong with the others."""
    try:
        lists = json.loads(message.body)
    except (ValueError, RecursionError) as error:
        return [f"it is not JSON ({error})"]
    if not isinstance(lists, dict):
        return [f"it must be an object with any of {', '.join(_LISTS)}"]
    faults = []
    for name, entries in lists.items():
        if name not in _LISTS or not isinstance(entries, list):
            faults.append(f"{name[:40]!r} is not one of the lists {', '.join(_LISTS)}")
            continue
        for place, fields in enumerate(entries):
            try:
                entry = _LISTS[name].model_validate(fields)
            except ValidationError as error:
                first = error.errors()[0]
                where = "".join(f".{part}" for part in first["loc"])
                faults.append(f"{name}[{place}]{where}: {first['msg'].removeprefix('Value error, ')}")
                continue
            if entry.time > message.sent + CLOCK_SKEW:
                # In the cache it would push out the real quotes, as the newest.
                faults.append(f"{name}[{place}].time: {entry.time.isoformat()} is after the message was sent")
                continue
            instrument, value = entry.instrument_and_value()
            quotes[instrument].append(Quote(round(entry.time.timestamp() * 1000), value))
    return faults
