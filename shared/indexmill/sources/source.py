"""A source as it is configured: where its files come from, when, and how they are read. No secret is kept here."""

import re
from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict, field_validator

from indexmill.sources.kinds import AnyConnector
from indexmill.sources.timetable import SourceTimetable


class Source(BaseModel):
    """A source's stored configuration."""

    # A mistyped address can hold a password, so no error repeats its input.
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    format: Literal[1] = 1
    name: str
    connector: AnyConnector
    timetable: SourceTimetable
    start: date | None = None
    """The first day that is fetched. In a folder, files that were last changed before it are left."""
    options: str = "{}"
    """How ingest reads its files, as in options.yaml."""

    @field_validator("name")
    @classmethod
    def _is_a_slug(cls, name: str) -> str:
        if not re.fullmatch(r"[a-z0-9][a-z0-9-]{0,62}", name):
            raise ValueError("a source's name is up to 63 small letters, digits and hyphens, as `acme-data`")
        return name
