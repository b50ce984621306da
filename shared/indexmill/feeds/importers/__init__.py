"""Turns vendors' files into input tables.

1. Each file, or each member of an archive, is offered unparsed: that is how an importer takes what is not a table.
2. If none takes it, each table in it is offered.
3. A table that none takes is read as one of ours, if its name or the options say which.
4. The files about one security are reconciled, so that no action counts twice.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.formats import read_sheets
from indexmill.feeds.files.headers import squeeze, table_of
from indexmill.feeds.files.limits import DEFAULT_LIMITS, ReadLimits
from indexmill.feeds.files.options import FileOptions, ReadOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.adjustments import reconcile
from indexmill.feeds.importers.importer import Content, ImportedData, Importer
from indexmill.feeds.importers.layout import LayoutImporter
from indexmill.feeds.importers.messages import MESSAGE_IMPORTERS
from indexmill.feeds.importers.periods import not_daily, period_of
from indexmill.feeds.importers.replies import REPLY_IMPORTERS
from indexmill.feeds.importers.series import SERIES_IMPORTERS
from indexmill.feeds.importers.stock_sources import STOCK_IMPORTERS, UNNAMED_VENDOR
from indexmill.feeds.quality.merge import stack
from indexmill.feeds.tables.reader import read_sheet

__all__ = [
    "IMPORTERS",
    "ImportedData",
    "read_vendor_bytes",
    "read_vendor_files",
    "read_vendor_sheet",
    "reconcile_files",
]

IMPORTERS: tuple[Importer, ...] = (
    *MESSAGE_IMPORTERS,
    *STOCK_IMPORTERS,
    *SERIES_IMPORTERS,
    *REPLY_IMPORTERS,
    UNNAMED_VENDOR,
)
"""Every source. The first that recognises a file reads it."""
_NAMED_BY = {"prices": "security", "fx": "pair", "levels": "index", "weights": "list", "members": "parent"}
"""The column that `--name` fills, in the tables that have no `name`."""


def read_vendor_files(
    files: Iterable[tuple[str, bytes]],
    options: ReadOptions | None = None,
    *,
    importers: Sequence[Importer] = IMPORTERS,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> list[ImportedData]:
    """Read files, given by name and content. Raise InvalidInput with all that is wrong in any of them."""
    options = options or ReadOptions()
    results: list[ImportedData] = []
    problems: list[Problem] = []
    for name, data in files:
        try:
            results += _read_file(name, Content(data, options.for_file(name)), importers, limits)
        except InvalidInput as error:
            problems += error.problems
    if problems := problems + [problem for each in results for problem in each.problems]:
        raise InvalidInput(problems)
    reconcile_files(results)
    return results


def read_vendor_bytes(name: str, data: bytes, options: FileOptions) -> list[ImportedData] | None:
    """Return what a file or an archive's member holds, if an importer takes it unparsed. Reconcile it before use."""
    return _offer(name, Content(data, options), IMPORTERS)


def read_vendor_sheet(sheet: Sheet, options: FileOptions) -> list[ImportedData] | None:
    """Return what a sheet from a known source holds, or None if it is from none. Reconcile the results before use."""
    return _offer_sheet(Content(b"", options, sheet), sheet, IMPORTERS)


def reconcile_files(results: Iterable[ImportedData]) -> None:
    """Make what was read about each security agree, in place, so that no action counts twice. Call it once."""
    by_security: dict[str, list[ImportedData]] = {}
    unattached = []
    for imported in results:
        if imported.security:
            by_security.setdefault(imported.security, []).append(imported)
        elif "actions" in imported.frames:
            unattached.append(imported.frames["actions"])
    own = stack("actions", unattached)
    own = own[own["status"].isna()] if "status" in own else own
    problems: list[Problem] = []
    for security, related in by_security.items():
        try:
            reconcile(related, own[own["security"] == security])
        except InvalidInput as error:
            problems += error.problems
        for imported in related:
            if imported.only_actions:
                imported.frames.pop("prices", None)
    if problems:
        raise InvalidInput(problems)


def _read_file(name: str, content: Content, importers: Sequence[Importer], limits: ReadLimits) -> list[ImportedData]:
    taken: list[list[ImportedData]] = []

    def take(file: str, data: bytes) -> bool:
        if (whole := _offer(file, replace(content, data=data), importers)) is not None:
            taken.append(whole)
        return whole is not None

    sheets = list(read_sheets(name, content.data, content.options, limits, take))
    if not (sheets or taken):
        raise refusal(ErrorCode.NO_DATA, name, "the file is empty", "Fetch it again.")
    results = [each for whole in taken for each in whole]
    for sheet in sheets:
        found = _offer_sheet(replace(content, sheet=sheet), sheet, importers)
        results += [_read_plain_table(sheet, content.options)] if found is None else found
    return results


def _offer_sheet(content: Content, sheet: Sheet, importers: Sequence[Importer]) -> list[ImportedData] | None:
    found = _offer(sheet.file, content, importers)
    if found is None and content.options.source not in (None, "none"):
        cause = f"its header ({_shown_header(sheet)}) is not one of {content.options.source}'s"
        cause += f" for {content.options.table}" if content.options.table else ""
        remedy = "Leave the source out, or map its columns under `columns`."
        raise refusal(ErrorCode.UNSUPPORTED_LAYOUT, sheet.file, cause, remedy, sheet.header_line, option="source")
    return found


def _candidates(name: str, options: FileOptions, importers: Sequence[Importer]) -> list[Importer]:
    """Return the importers that the options' `source` and `table` allow."""
    if options.source == "none":
        return []
    named = [each for each in importers if options.source is None or squeeze(each.key) == squeeze(options.source)]
    if not named:
        known = ", ".join(sorted({each.key for each in importers}))
        cause, remedy = f"there is no source {options.source!r}", f"The sources are {known}, and none."
        raise refusal(ErrorCode.INVALID_OPTION, name, cause, remedy, option="source")
    return [each for each in named if options.table in (None, *each.tables)]


def _nearest_source(sheet: Sheet, options: FileOptions) -> tuple[str, list[str]] | None:
    """Return the source whose header the sheet has but for the fewest further columns, and those columns."""
    found = [
        (each.key, layout.unknown(sheet, options))
        for each in STOCK_IMPORTERS
        if isinstance(each, LayoutImporter)
        for layout in each.layouts
        if "adjusted_close" in layout.columns.values() and not layout.lacks(sheet, options)
    ]
    return min((each for each in found if 0 < len(each[1]) < 4), key=lambda each: len(each[1]), default=None)


def _shown_header(sheet: Sheet) -> str:
    return ", ".join(repr(name.strip()[:30]) for name in sheet.header[:8])


def _offer(name: str, content: Content, importers: Sequence[Importer]) -> list[ImportedData] | None:
    """Return what the first importer to recognise the content reads from it, or None if none does."""
    for importer in _candidates(name, content.options, importers):
        if importer.recognises(name, content):
            results = list(importer.read(name, content))
            if undeclared := {table for each in results for table in each.frames} - set(importer.tables):
                raise TypeError(f"{type(importer).__name__} gave {sorted(undeclared)}, which its `tables` lacks")
            return results
    return None


def _read_plain_table(sheet: Sheet, options: FileOptions) -> ImportedData:
    """Read a sheet from no known source as the table that its name or the options give."""
    if (table := options.table or table_of(sheet.path)) is None:
        cause = f"its header ({_shown_header(sheet)}) is not that of a known source"
        remedy = "Say which table it is with --table."
        if nearest := _nearest_source(sheet, options):
            key, columns = nearest
            cause += f": it is like {key}'s, but {', '.join(map(repr, columns))} may change what it means"
            remedy = f"If it is from there, give --source {key}. Or else say which table it is with --table."
        raise refusal(ErrorCode.UNKNOWN_TABLE, sheet.file, cause, remedy, sheet.header_line, option="table")
    if table in _NAMED_BY and (name := options.constants.get("name")):
        options = options.model_copy(update={"constants": {_NAMED_BY[table]: name} | options.constants})
    reading = read_sheet(table, sheet, options)
    if reading.problems:
        raise InvalidInput(reading.problems)
    are_bars = table == "prices" and {"high", "low"} <= set(map(squeeze, sheet.header)) and options.source != "none"
    if are_bars and (period := period_of(reading.rows["date"].to_numpy())):
        raise not_daily(sheet, period)
    adjusted = options.adjusted if table == "prices" and options.adjusted != "none" else None
    notes = []
    if table == "prices" and not options.source and (nearest := _nearest_source(sheet, options)):
        notes.append(f"Only closes and volumes are read. If it is from {nearest[0]}, name that source for its actions.")
    if adjusted:
        notes.append(f"Closes are adjusted for {adjusted}, so give no actions that they allow for.")
    elif table == "prices" and not options.adjusted:
        notes.append("Closes are taken to be as traded: the file does not say.")
    return ImportedData(
        sheet.file,
        "no known source",
        {table: reading.rows},
        notes,
        list(reading.warnings),
        adjusted=adjusted,
        is_vendors=False,
    )
