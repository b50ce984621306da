"""The base of every stored record, and how times are written in keys."""

from datetime import UTC, datetime
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, field_validator

FORMAT = 1
EARLIEST = datetime(1900, 1, 1, tzinfo=UTC)
"""The business time before the first tick, and the due time of whatever should be done at once."""
NEVER = datetime(9999, 1, 1, tzinfo=UTC)


class StoredPart(BaseModel):
    """A part of a stored record."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    def but(self, **changes: Any) -> Self:
        """Returns a copy with these fields changed. The new values are not validated."""
        return self.model_copy(update=changes)


class Stored(StoredPart):
    """A stored record. It names its format version, so that an old release refuses what it would misread."""

    format: int = FORMAT

    @field_validator("format")
    @classmethod
    def _is_known(cls, value: int) -> int:
        if value > FORMAT:
            raise ValueError(f"stored in format {value}, and this release reads up to {FORMAT}: upgrade indexmill")
        return value


def instant(time: datetime) -> str:
    """Returns a time as UTC text that sorts as the times do."""
    return time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
