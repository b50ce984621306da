"""A source's layout as a row in a table, and the importer that reads such rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pyarrow as pa

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import snake, squeeze
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.importer import Content, ImportedData, Importer


@dataclass(frozen=True)
class VendorLayout:
    """The whole header of one kind of file. Headers match in any order, whatever their case and punctuation."""

    table: str
    columns: Mapping[str, str]
    """Each header that the file must have, to our name for it, or to `ignore`."""
    optional: Mapping[str, str] = field(default_factory=dict)
    """The same for those that it may have. Any other header stops the guess."""
    constants: Mapping[str, str] = field(default_factory=dict)
    dates: Literal["day-first", "month-first"] | None = None
    note: str | None = None

    def lacks(self, sheet: Sheet, options: FileOptions) -> list[str]:
        """Return the required headers that the sheet lacks, unless the options put another in their place."""
        words = set(map(squeeze, sheet.header))
        mapped = {snake(ours) for theirs, ours in options.columns.items() if squeeze(theirs) in words} - {"ignore"}
        return [name for name, ours in self.columns.items() if squeeze(name) not in words and ours not in mapped]

    def unknown(self, sheet: Sheet, options: FileOptions) -> list[str]:
        """Return the sheet's headers that neither the layout nor the options account for."""
        known = {"", *map(squeeze, (*self.columns, *self.optional, *options.columns))}
        return [header.strip() for header in sheet.header if squeeze(header) not in known]

    def pick(self, sheet: Sheet, options: FileOptions) -> dict[str, pa.ChunkedArray]:
        """Return the sheet's cells under our names. The options' `columns` win over the layout's."""
        words = list(map(squeeze, sheet.header))
        given = {squeeze(theirs): snake(ours) for theirs, ours in options.columns.items() if squeeze(theirs) in words}
        usual = {squeeze(theirs): ours for theirs, ours in {**self.columns, **self.optional}.items()}
        meanings = {word: ours for word, ours in usual.items() if ours not in given.values()} | given
        picked: dict[str, pa.ChunkedArray] = {}
        for word, header, cells in zip(words, sheet.header, sheet.columns, strict=True):
            if (ours := meanings.get(word, "ignore")) in picked:
                cause = f"the column {header.strip()!r} and an earlier one both stand for {ours}"
                raise refusal(ErrorCode.DUPLICATE_COLUMN, sheet.file, cause, "Remove one.", sheet.header_line)
            if ours != "ignore":
                picked[ours] = cells
        return picked


def unused(headers: str) -> dict[str, str]:
    """Return a layout's entries for headers, separated by commas, that do not bear on the meaning."""
    return dict.fromkeys(headers.split(","), "ignore")


@dataclass(frozen=True)
class LayoutImporter(Importer):
    """A source whose files are known by their headers. Override `read_layout` if renaming columns is not enough."""

    source: str = ""
    description: str = ""
    layouts: Sequence[VendorLayout] = ()

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(layout.table for layout in self.layouts))

    def recognises(self, name: str, content: Content) -> bool:
        return content.sheet is not None and self.layout_of(content.sheet, content.options) is not None

    def read(self, name: str, content: Content) -> Iterator[ImportedData]:
        sheet, options = content.sheet, content.options
        assert sheet is not None
        layout = self.layout_of(sheet, options)
        assert layout is not None
        options = options.model_copy(update={"dates": options.dates or layout.dates})
        for count, imported in enumerate(self.read_layout(layout, sheet, options)):
            if count == 0:
                imported.notes += [f"The column {header} is left out." for header in layout.unknown(sheet, options)]
                imported.notes += [layout.note] if layout.note else []
            yield imported

    def layout_of(self, sheet: Sheet, options: FileOptions) -> VendorLayout | None:
        """Return the layout that the sheet has. If the options name this source, it may have further columns."""
        fitting = [layout for layout in self.layouts if not layout.lacks(sheet, options)]
        best = min(fitting, key=lambda layout: len(layout.unknown(sheet, options)), default=None)
        return best if best and (options.source or not best.unknown(sheet, options)) else None

    def read_layout(self, layout: VendorLayout, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        """Yield the tables in a sheet that has this layout."""
        imported = ImportedData(sheet.file, self.source)
        constants = {**layout.constants, **options.constants}
        rows = imported.read_columns(layout.table, sheet, layout.pick(sheet, options), options, **constants)
        imported.frames[layout.table] = rows
        yield imported
