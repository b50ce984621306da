"""What every part of a definition has in common."""

import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints
from pydantic.annotated_handlers import GetJsonSchemaHandler
from pydantic_core import CoreSchema

FIRST_DAY, LAST_DAY = date(1880, 1, 1), date(2149, 12, 31)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))(?:[T ]00:00(?::00)?)?")


class Block(BaseModel):
    """Immutable, and strict about names: a misspelt field must never fall back to a default."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True, defer_build=True
    )


class FieldConflict(ValueError):
    """Fields that are wrong together. `place` leads from their block to the one to look at."""

    def __init__(self, cause: str, *place: str | int) -> None:
        super().__init__(cause)
        self.place = place


class _OneOrMore(BeforeValidator):
    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        several = handler(schema)
        return {"anyOf": [several["items"], several]}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _day(value: Any) -> Any:
    """Read a date only with the year first, where day and month cannot be confused, and never as a timestamp."""
    if isinstance(value, date):
        return value
    if found := _YEAR_FIRST.fullmatch(str(value).strip()):
        with suppress(ValueError):
            return date(*map(int, filter(None, found.groups())))
    raise ValueError(f"it must be a date with the year first, as 2024-03-15, not {str(value)[:60]!r}")


def _in_range(day: date) -> date:
    if not FIRST_DAY <= day <= LAST_DAY:
        raise ValueError(f"it must be from {FIRST_DAY} to {LAST_DAY}, not {day}")
    return day


def _percent_sign(whole: int) -> BeforeValidator:
    """Return a validator that reads `5%` into a field in which 100% is `whole`."""

    def read(value: Any) -> Any:
        if isinstance(value, str) and value.rstrip().endswith("%"):
            with suppress(ArithmeticError, ValueError):
                return float(Decimal(value.rstrip().removesuffix("%")) * whole / 100)
        return value

    return BeforeValidator(read)


OneOrMore = _OneOrMore(_listed)
InCapitals = BeforeValidator(_upper)
AsFraction, InPercent = _percent_sign(1), _percent_sign(100)

Text = Annotated[str, StringConstraints(min_length=1)]
Texts = Annotated[tuple[Text, ...], OneOrMore]
Day = Annotated[date, AfterValidator(_in_range), BeforeValidator(_day)]
Count = Annotated[int, Field(ge=1, le=100_000)]
DaysAYear = Annotated[int, Field(ge=1, le=366)]
Fraction = Annotated[float, Field(gt=0, le=1), AsFraction]
Currency = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$"), InCapitals]
Mic = Annotated[str, StringConstraints(pattern=r"^[A-Z0-9]{4}$"), InCapitals]
# Ids and symbols become parts of keys and file names.
Slug = Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9_-]{0,63}$")]
Symbol = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$")]
