"""The options that say how to read data files, as given in `options.yaml` beside them."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal, Self
from unicodedata import normalize
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator, model_validator

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files import yaml_text
from indexmill.feeds.files.headers import COLUMNS, column_hint, snake
from indexmill.market.tables import TABLES

OPTIONS_FILE = "options.yaml"
_GROUPS = ("files", "columns", "constants")


class FileOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    table: str | None = None
    source: str | None = None
    """The vendor whose file it is, or `none` to read it as a plain table."""
    adjusted: Literal["none", "splits", "dividends"] | None = None
    """What a vendor's closes already allow for, where the file cannot show it."""
    dates: Literal["day-first", "month-first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    layout: Literal["long", "wide"] | None = None
    duplicates: Literal["refuse", "first", "last"] = "refuse"
    columns: dict[str, str] = {}
    """A header in the file, to our name for it or to `ignore`."""
    constants: dict[str, str] = {}
    """A column that the file lacks, to its value in every row."""
    ignore: bool = False

    @model_validator(mode="before")
    @classmethod
    def _normalise_names(cls, fields: object) -> object:
        """Put the options' names in lower case, and drop a group whose lines are all commented out."""
        if not isinstance(fields, dict):
            return fields
        plain = {str(name).lower(): value for name, value in fields.items()}
        if len(plain) < len(fields):
            raise ValueError("an option is given twice")
        return {name: value for name, value in plain.items() if value is not None or name not in _GROUPS}

    @field_validator("constants")
    @classmethod
    def _known_columns(cls, constants: dict[str, str]) -> dict[str, str]:
        for name in constants:
            if snake(name) not in COLUMNS:
                raise ValueError(f"no table has the column {name[:60]!r}{column_hint(name)}")
        return {snake(name): value for name, value in constants.items()}

    @field_validator("table", "source", "adjusted", "dates", "decimal", "layout", "duplicates", mode="before")
    @classmethod
    def _any_case(cls, word: object) -> object:
        return word.strip().lower().replace("_", "-").replace(" ", "-") if isinstance(word, str) else word

    @field_validator("table")
    @classmethod
    def _known_table(cls, table: str | None) -> str | None:
        if table is not None and table not in TABLES:
            raise ValueError(f"the tables are {', '.join(TABLES)}")
        return table

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is not an encoding, such as cp1250") from None
        return encoding

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, timezone: str | None) -> str | None:
        try:
            ZoneInfo("UTC" if timezone is None else timezone)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{timezone!r} is not a time zone, such as America/New_York") from None
        return timezone

    def overlaid(self, other: "FileOptions") -> Self:
        """Return these options, with whatever `other` sets on top."""
        changes = {name: getattr(other, name) for name in other.model_fields_set}
        changes["columns"] = self.columns | other.columns
        changes["constants"] = self.constants | other.constants
        if isinstance(self, ReadOptions) and isinstance(other, ReadOptions):
            changes["files"] = self.files | other.files
        return self.model_copy(update=changes)


class ReadOptions(FileOptions):
    """Options for every file, and under `files`, for those whose path matches a pattern."""

    files: dict[str, FileOptions] = {}

    def for_file(self, name: str) -> FileOptions:
        options: FileOptions = self
        for pattern, own in self.files.items():
            if matches(pattern, name):
                options = options.overlaid(own)
        return options


def matches(pattern: str, name: str) -> bool:
    """Return whether a pattern under `files` is about a path, or its last part."""
    path = normalize("NFC", name).casefold()
    return any(fnmatchcase(part, plain_pattern(pattern)) for part in (path, path.rpartition("/")[2]))


def plain_pattern(pattern: str) -> str:
    return normalize("NFC", pattern).casefold().replace("\\", "/").removeprefix("./")


def load_options(path: Path) -> ReadOptions:
    try:
        with path.open("rb") as file:
            return parse_options(file.read(yaml_text.BYTES + 1), path.name)
    except OSError as error:
        cause = f"it cannot be read: {error.strerror}"
        raise InvalidInput([Problem(cause, str(path), code=ErrorCode.UNREADABLE_FILE)]) from error


def parse_options(content: bytes, name: str = OPTIONS_FILE) -> ReadOptions:
    return _validated(yaml_text.parse_yaml(content, name))


def given_options(fields: Mapping[str, object]) -> ReadOptions:
    return _validated(yaml_text.Document("the options", fields))


def _validated(document: yaml_text.Document) -> ReadOptions:
    try:
        return ReadOptions.model_validate(document.data or {})
    except ValidationError as error:
        problems = []
        for fault in error.errors():
            cause = str(fault["ctx"]["error"]) if fault["type"] == "value_error" else fault["msg"]
            if fault["type"] == "extra_forbidden":
                cause = f"there is no such option; the options are {', '.join(ReadOptions.model_fields)}"
            where = ".".join(map(str, fault["loc"])) or "options"
            problems.append(document.problem(fault["loc"], f"{where}: {cause}", code=ErrorCode.INVALID_OPTION))
        raise InvalidInput(problems) from error
