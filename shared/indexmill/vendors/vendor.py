"""A vendor as it is configured: where its messages go, and which ones it wants. No secret is kept here."""

import re
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from indexmill.vendors.messages import Kind, Message
from indexmill.vendors.transports import AnyDestination, intraday_destinations

DEFAULT_KINDS: tuple[Kind, ...] = ("levels", "announcements", "files")


class Vendor(BaseModel):
    """A vendor's stored configuration."""

    # A mistyped address can hold a password, so no error repeats its input.
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    format: Literal[1] = 1
    name: str
    destination: AnyDestination
    indices: tuple[str, ...] = ()
    """The symbols or definition ids that it subscribes to. Empty means every index."""
    kinds: tuple[Kind, ...] = Field(DEFAULT_KINDS, min_length=1)
    changed: datetime | None = None
    """When the operator last changed it or had it resent. A warm function then drops its cached secret and pause."""

    @field_validator("name")
    @classmethod
    def _is_a_slug(cls, name: str) -> str:
        if not re.fullmatch(r"[a-z0-9][a-z0-9-]{0,62}", name):
            raise ValueError("a vendor's name is up to 63 small letters, digits and hyphens, as `acme-data`")
        return name

    @field_validator("kinds")
    @classmethod
    def _suit_the_destination(cls, kinds: tuple[Kind, ...], info: ValidationInfo) -> tuple[Kind, ...]:
        destination = info.data.get("destination")  # Absent if it has failed its own validation.
        if "intraday" in kinds and destination is not None and not destination.takes_intraday:
            raise ValueError(f"intraday levels go only to {intraday_destinations()}")
        return kinds

    def follows(self, definition: str, symbol: str) -> bool:
        """Return whether it subscribes to an index, by its symbol or its definition's id."""
        return not self.indices or definition in self.indices or symbol in self.indices

    def wants(self, definition: str, message: Message) -> bool:
        return message.type == "test" or (message.kind in self.kinds and self.follows(definition, message.index))
