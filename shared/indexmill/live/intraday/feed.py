"""What a quote feed sends to the queue, and how it gets onto the board."""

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


def _written_out(value: Any) -> Any:
    # A bare number could be seconds, milliseconds or a date.
    if not isinstance(value, str) or value[4:5] != "-":
        raise ValueError("write a time as 2024-09-16T13:30:00.250Z")
    return value


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


_Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
_Positive = Annotated[float, Field(ge=1e-12, le=1e12, allow_inf_nan=False), BeforeValidator(_no_flag)]


class _Entry(BaseModel):
    time: Annotated[AwareDatetime, BeforeValidator(_written_out)]


class _Price(_Entry):
    security: _Name
    price: _Positive

    def posted(self) -> tuple[str, float]:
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

    def posted(self) -> tuple[str, float]:
        pair = pair_of(self.base, self.quote)
        return spot_of(pair), self.spot if pair[0] == self.base else 1 / self.spot


class _Level(_Entry):
    index: _Name
    level: _Positive

    def posted(self) -> tuple[str, float]:
        return level_of(self.index), self.level


_LISTS: dict[str, type[_Price | _Spot | _Level]] = {"quotes": _Price, "spots": _Spot, "levels": _Level}


@dataclass(frozen=True, slots=True)
class QuoteMessage:
    """One message of the queue."""

    id: str
    body: str
    sent: datetime
    """When the queue took it, which no quote in it can be later than."""


def take_quotes(store: Store, deliveries: Iterable[QuoteMessage]) -> list[str]:
    """Posts every sound quote. Returns the ids of the messages with a fault, so that they end as dead letters."""
    quotes: dict[str, list[Quote]] = defaultdict(list)
    faulty = [(delivery, faults) for delivery in deliveries if (faults := _read(delivery, quotes))]
    post_quotes(store.table, quotes)
    if faulty:
        delivery, faults = faulty[0]
        more = f"; and {len(faults) - _FAULTS_SHOWN} more" if len(faults) > _FAULTS_SHOWN else ""
        text = f"Quotes in message {delivery.id} were left out: {'; '.join(faults[:_FAULTS_SHOWN])}{more}."
        store.alert("bad_quote", text, subject="inbox", day=delivery.sent.date(), once=f"hour {delivery.sent.hour}")
    return [delivery.id for delivery, _ in faulty]


def _read(delivery: QuoteMessage, quotes: dict[str, list[Quote]]) -> list[str]:
    """Adds the sound entries, and says what is wrong with the others."""
    try:
        message = json.loads(delivery.body)
    except (ValueError, RecursionError) as error:
        return [f"it is not JSON ({error})"]
    if not isinstance(message, dict):
        return [f"it must be an object with any of {', '.join(_LISTS)}"]
    faults = []
    for name, entries in message.items():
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
            if entry.time > delivery.sent + CLOCK_SKEW:
                # On the board it would push out the real quotes, as the newest.
                faults.append(f"{name}[{place}].time: {entry.time.isoformat()} is after the message was sent")
                continue
            instrument, value = entry.posted()
            quotes[instrument].append(Quote(round(entry.time.timestamp() * 1000), value))
    return faults
