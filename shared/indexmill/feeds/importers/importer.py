"""What an importer is, what it is offered, and what it gives."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd
import pyarrow as pa

from indexmill.definition.arrays import Floats
from indexmill.errors import InvalidInput, Problem
from indexmill.feeds.files.headers import snake
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.tables.reader import read_sheet
from indexmill.market.blanks import BLANK


@dataclass(frozen=True)
class Content:
    """A file as it is offered to the importers: first whole and unparsed, and then once for each table in it."""

    data: bytes
    options: FileOptions
    sheet: Sheet | None = None
    """The table on offer, or None for the whole file."""


@dataclass(frozen=True)
class AdjustedCloses:
    """A vendor's total return series for one security, which the closes and actions are checked against."""

    values: Floats
    """One for each row of `prices`."""
    reinvests_at_close: bool
    is_basis_certain: bool
    """Whether what the closes allow for is beyond doubt, and does not rest on a header that others copy."""


@dataclass
class ImportedData:
    """The tables that an importer read from a file, and what the user should know about them."""

    file: str
    source: str
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list, kw_only=True)
    """What is wrong with a part of the file. `ingest` takes the rest, and all else refuses the file."""
    security: str | None = None
    adjusted: Literal["splits", "dividends"] | None = None
    """What the closes and amounts already allow for. Those adjusted for dividends are adjusted for splits too."""
    evidence: AdjustedCloses | None = None
    stated: set[str] = field(default_factory=set)
    """The types of action that the file lists in full, even if there were none. Those are never inferred."""
    volumes_adjusted: bool = False
    """Whether volumes allow for splits although the closes do not."""
    only_actions: bool = False
    """Whether the closes serve only to prove the actions, and are then dropped."""
    is_vendors: bool = True
    """Whether it is from a known source. A vendor's blanks withdraw nothing."""

    @property
    def as_traded(self) -> bool:
        """Whether the closes and amounts are those of their day. It is final once the files are reconciled."""
        return self.adjusted is None

    def read_columns(
        self, table: str, sheet: Sheet, columns: Mapping[str, pa.ChunkedArray], options: FileOptions, **constants: str
    ) -> pd.DataFrame:
        """Return the rows of a table, read and checked from these columns of the sheet. Keep any warnings."""
        picked = replace(sheet, header=list(columns), columns=list(columns.values()))
        layout = options.layout if table != "prices" else "long"
        own = options.model_copy(update={"columns": {}, "constants": constants, "layout": layout})
        reading = read_sheet(table, picked, own)
        if reading.problems:
            raise InvalidInput(reading.problems)
        self.warnings += [warning for warning in reading.warnings if warning not in self.warnings]
        return reading.rows.drop(columns=BLANK, errors="ignore")


class Importer(ABC):
    """Turns one source's files into input tables. To add a source, subclass it and list it in `IMPORTERS`."""

    @property
    @abstractmethod
    def source(self) -> str:
        """The source's name, as it reads after "from"."""

    @property
    def key(self) -> str:
        """The source's name in the `source` option."""
        return snake(self.source.removeprefix("the ")).replace("_", "-")

    @property
    @abstractmethod
    def description(self) -> str:
        """One sentence on the files that it reads."""

    @property
    @abstractmethod
    def tables(self) -> tuple[str, ...]:
        """The tables that `read` may give."""

    @abstractmethod
    def recognises(self, name: str, content: Content) -> bool:
        """Return whether the content is from this source. It may be any bytes, and must not be changed."""

    @abstractmethod
    def read(self, name: str, content: Content) -> Iterable[ImportedData]:
        """Return the tables in content that it recognises. Raise InvalidInput if they cannot be read."""
