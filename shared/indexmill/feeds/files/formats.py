"""Reads a file's bytes into sheets. The format is told from the content, since extensions are often wrong."""

import gzip
import io
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.errors import ErrorCode
from indexmill.feeds.files.delimited import read_delimited
from indexmill.feeds.files.headers import table_of
from indexmill.feeds.files.limits import DEFAULT_LIMITS, ReadLimits, check_limit
from indexmill.feeds.files.number_text import number_as_text
from indexmill.feeds.files.options import OPTIONS_FILE, FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.files.text import to_utf8
from indexmill.feeds.files.workbook import read_workbook

PIECE_MARK = {b"indexmill.piece": b"1"}
"""In a Parquet file's metadata, with its format version: `_file` and `_line` say where each row came from."""
PIECE_NOTES = ("_blank", "_from_")
"""How the names start of a piece's columns that say what its blanks mean and where single cells came from."""

_NESTING = 2
_COMMENT = re.compile(rb"#|//|/\*|```")
_BRACKETED_HEADER = re.compile(rb"<\w+>[,;\t]<")
"""Stooq and MetaStock write `<TICKER>,<DATE>`."""
_BATCH_ROWS = 2**17
_BROKEN_ARCHIVE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile, lzma.LZMAError)
_FETCH_AGAIN = "Fetch it again."


def read_sheets(
    file: str, content: bytes, options: FileOptions, limits: ReadLimits = DEFAULT_LIMITS
) -> Iterator[Sheet]:
    """Yield each table in a file, which may be an archive or a workbook."""
    check_limit(file, "bytes", len(content), limits.file_bytes)
    for sheet in _Unpacker(options, limits, len(content)).sheets(file, content, 0):
        sheet.limits = limits
        yield sheet


def is_clutter(path: str) -> bool:
    """Return whether a file is one that systems, editors or authors leave beside data, such as a README."""
    parts = path.casefold().split("/")
    return any(part.startswith((".", "~$", "__macosx")) for part in parts) or (
        parts[-1] in ("thumbs.db", "desktop.ini", "_success", OPTIONS_FILE)
        or parts[-1].endswith((".md", ".yaml", ".yml", "~"))
        or parts[-1].startswith(("readme", "license", "licence"))
    )


class _Unpacker:
    """Opens one file. All that is packed inside it shares one limit."""

    def __init__(self, options: FileOptions, limits: ReadLimits, packed_bytes: int) -> None:
        self._options, self._limits = options, limits
        self._allowed_bytes, self._unpacked_bytes = limits.unpacked_limit(packed_bytes), 0

    def sheets(self, file: str, content: bytes, depth: int) -> Iterator[Sheet]:
        if depth > _NESTING:
            raise refusal(ErrorCode.OVER_LIMIT, file, f"archives are nested more than {_NESTING} deep", "Unpack it.")
        if content.startswith(b"\x1f\x8b"):
            try:
                content = self._read_all(file, gzip.GzipFile(fileobj=io.BytesIO(content)))
            except _BROKEN_ARCHIVE as error:
                cause = "the gzip file is truncated or damaged"
                raise refusal(ErrorCode.DAMAGED_FILE, file, cause, _FETCH_AGAIN) from error
            yield from self.sheets(file, content, depth + 1)
        elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zip_sheets(file, content, depth)
        elif content.startswith(b"PAR1"):
            yield _read_parquet(file, content, self._limits)
        elif content.startswith(b"\xd0\xcf\x11\xe0"):
            cause, remedy = "it is an old or encrypted Excel file", "Save it as .xlsx, with no password."
            raise refusal(ErrorCode.UNSUPPORTED_FORMAT, file, cause, remedy)
        else:
            content = to_utf8(content, file, self._options.encoding)
            opening = content[:200].lstrip()
            if opening.startswith(b"<") and not _BRACKETED_HEADER.match(opening):
                raise refusal(ErrorCode.UNSUPPORTED_FORMAT, file, "it is a web page or XML, not a table", _FETCH_AGAIN)
            if file.lower().endswith((".jsonl", ".ndjson")) and _COMMENT.match(opening):
                cause, remedy = "JSON Lines has no comments or fences", "Remove the line."
                raise refusal(ErrorCode.INVALID_SYNTAX, file, cause, remedy, 1)
            if opening.startswith(b"{") or opening.translate(None, b" \t\r\n").startswith(b"[{"):
                yield _read_json(file, content, self._options.decimal, self._limits)
            elif sheet := read_delimited(file, content, self._options, self._limits):
                yield sheet

    def _read_all(self, file: str, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        unpacked = io.BytesIO()
        while block := stream.read(2**22):
            self._count_unpacked(file, len(block))
            unpacked.write(block)
        return unpacked.getvalue()

    def _count_unpacked(self, file: str, size: int) -> None:
        self._unpacked_bytes += size
        check_limit(file, "unpacked bytes for a file of this size", self._unpacked_bytes, self._allowed_bytes)

    def _zip_sheets(self, file: str, content: bytes, depth: int) -> Iterator[Sheet]:
        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            check_limit(file, "files in the archive", len(members), self._limits.archive_members)
            # The zip reader never returns more than a member declares.
            self._count_unpacked(file, sum(member.file_size for member in members))
            is_workbook = "[Content_Types].xml" in archive.namelist()
            members = [m for m in members if not (is_workbook or m.filename.endswith("/") or is_clutter(m.filename))]
            parts = [(member.filename, archive.read(member)) for member in members]
        except _BROKEN_ARCHIVE as error:
            cause = "the zip file is truncated, damaged or encrypted"
            raise refusal(ErrorCode.DAMAGED_FILE, file, cause, _FETCH_AGAIN) from error
        if is_workbook:
            yield from read_workbook(file, content, self._options, self._limits)
        for name, part in parts:
            for sheet in self.sheets(name, part, depth + 1):
                sheet.file = f"{file}/{sheet.file}"
                if table_of(file) and not table_of(sheet.path):
                    sheet.path = f"{table_of(file)}/{sheet.path}"
                yield sheet


def _read_parquet(file: str, content: bytes, limits: ReadLimits) -> Sheet:
    try:
        source = pq.ParquetFile(pa.BufferReader(content))
        shape, schema = source.metadata, source.schema_arrow
        check_limit(file, "rows", shape.num_rows, limits.rows)
        check_limit(file, "columns", shape.num_columns, limits.columns)
        check_limit(file, "cells", shape.num_rows * shape.num_columns, limits.cells)
        size = sum(shape.row_group(group).total_byte_size for group in range(shape.num_row_groups))
        check_limit(file, "unpacked bytes", size, limits.unpacked_bytes)
        texts = [field.name for field in schema if field.type in (pa.string(), pa.large_string())]
        source = pq.ParquetFile(pa.BufferReader(content), read_dictionary=texts)
        table = pa.Table.from_batches(source.iter_batches(_BATCH_ROWS, use_threads=False), source.schema_arrow)
        table.validate(full=True)
        names = table.column_names
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise refusal(ErrorCode.DAMAGED_FILE, file, "the Parquet file is truncated or damaged", _FETCH_AGAIN) from error
    lines, origins = np.arange(1, table.num_rows + 1, dtype=np.int32), None
    notes = {}
    if PIECE_MARK.items() <= (schema.metadata or {}).items() and {"_file", "_line"} <= set(names):
        lines, origins = table["_line"].to_numpy().astype(np.int32), table["_file"]
        notes = {name: table[name] for name in names if name.startswith(PIECE_NOTES)}
        table = table.drop_columns(["_file", "_line", *notes])
    header = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    return Sheet(file, file, header, table.columns, lines, origins=origins, notes=notes)


def _read_json(file: str, content: bytes, decimal: str | None, limits: ReadLimits) -> Sheet:
    batches, lines = [], []
    batch: list[dict[str, object]] = []
    names: dict[str, None] = {}
    for line, record in _records(file, content, decimal):
        if not isinstance(record, dict):
            cause, remedy = "the line is not a JSON object", "Write one object on each line."
            raise refusal(ErrorCode.INVALID_SYNTAX, file, cause, remedy, line)
        names.update(dict.fromkeys(record))
        check_limit(file, "columns", len(names), limits.columns)
        lines.append(line)
        check_limit(file, "rows", len(lines), limits.rows)
        check_limit(file, "cells", len(lines) * len(names), limits.cells)
        batch.append(record)
        if len(batch) * len(names) > 500_000:
            batches.append(_batch(file, batch, names))
            batch = []
    table = pa.concat_tables([*batches, _batch(file, batch, names)], promote_options="default")
    return Sheet(file, file, table.column_names, table.columns, np.array(lines, np.int32))


def _records(file: str, content: bytes, decimal: str | None) -> Iterator[tuple[int, object]]:
    # Numbers stay as they were typed, so that one parser reads them for every format.
    decode = json.JSONDecoder(
        parse_float=lambda text: number_as_text(text, decimal), parse_int=str, parse_constant=str
    ).decode
    line = 1
    try:
        if content[:200].lstrip().startswith(b"["):
            yield from enumerate(decode(content.decode()), 1)
            return
        for line, text in enumerate(io.TextIOWrapper(io.BytesIO(content), encoding="utf-8"), 1):
            if text.strip():
                yield line, decode(text)
    except (json.JSONDecodeError, RecursionError) as error:
        cause = f"it is not valid JSON, or it is cut short: {getattr(error, 'msg', 'it is nested too deep')}"
        raise refusal(ErrorCode.INVALID_SYNTAX, file, cause, "Write one whole object on each line.", line) from error


def _batch(file: str, records: list[dict[str, object]], names: dict[str, None]) -> pa.Table:
    def text(value: object) -> str | None:
        return value if value is None or isinstance(value, str) else json.dumps(value)

    try:
        return pa.table({name: pa.array([text(row.get(name)) for row in records], pa.string()) for name in names})
    except UnicodeError as error:
        raise refusal(ErrorCode.INVALID_SYNTAX, file, "it holds an escape that is not a character") from error
