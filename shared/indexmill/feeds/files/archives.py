"""Unpacks gzip and zip files, and stops as soon as one proves to hold far more than its size suggests."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from indexmill.errors import ErrorCode
from indexmill.feeds.files.limits import TOO_DENSE_REMEDY, Allowance, ReadLimits, check_limit
from indexmill.feeds.files.options import OPTIONS_FILE
from indexmill.feeds.files.sheet import refusal

ZIP_MARK = b"PK\x03\x04"
_NESTING = 2
_BLOCK = 2**22
_SMALL_BLOCK = 64
_BROKEN = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile, lzma.LZMAError)


class Member(NamedTuple):
    """A file that is no archive. A workbook counts as one file."""

    name: str
    content: bytes
    archives: tuple[str, ...]
    """The zip files that it is in, the outermost first."""
    is_packed: bool


def is_clutter(path: str) -> bool:
    """Return whether a file is one that systems, editors or authors leave beside data, such as a README."""
    parts = path.casefold().split("/")
    return any(part.startswith((".", "~$", "__macosx")) for part in parts) or (
        parts[-1] in ("thumbs.db", "desktop.ini", "_success", OPTIONS_FILE)
        or parts[-1].endswith((".md", ".yaml", ".yml", "~"))
        or parts[-1].startswith(("readme", "license", "licence"))
    )


def unpack(
    file: str, content: bytes, allowance: Allowance, archives: tuple[str, ...] = (), depth: int = 0
) -> Iterator[Member]:
    """Yield the files in an archive, or else the file itself."""
    if depth > _NESTING:
        raise refusal(ErrorCode.OVER_LIMIT, file, f"archives are nested more than {_NESTING} deep", "Unpack it.")
    if content.startswith(b"\x1f\x8b"):
        yield from unpack(file, _gunzip(file, content, allowance), allowance, archives, depth + 1)
    elif content.startswith((ZIP_MARK, b"PK\x05\x06")) and (parts := _unzip(file, content, allowance)) is not None:
        for name, part in parts:
            yield from unpack(name, part, allowance, (*archives, file), depth + 1)
    else:
        yield Member(file, content, archives, depth > 0)


def zip_parts(file: str, content: bytes, limits: ReadLimits) -> Iterator[tuple[str, bytes]]:
    """Yield the name and bytes of each file in a zip file whose declared sizes have been counted."""
    source = io.BytesIO(content)
    archive = zipfile.ZipFile(source)
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        with archive.open(member) as stream:
            assert isinstance(stream, zipfile.ZipExtFile)
            block = _BLOCK
            if member.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
                # For these, zipfile unpacks all that it has read, whatever size the member declares.
                block = stream.MIN_READ_SIZE = _SMALL_BLOCK
            yield member.filename, _read_all(file, partial(stream.read1, block), source, limits)


def _gunzip(file: str, content: bytes, allowance: Allowance) -> bytes:
    source = io.BytesIO(content)
    stream = gzip.GzipFile(fileobj=source)

    def read() -> bytes:
        block = stream.read(_BLOCK)
        allowance.spend(file, unpacked_bytes=len(block))
        return block

    try:
        return _read_all(file, read, source, allowance.limits)
    except _BROKEN as error:
        cause = "the gzip file is truncated or damaged"
        raise refusal(ErrorCode.DAMAGED_FILE, file, cause, "Fetch it again.") from error


def _unzip(file: str, content: bytes, allowance: Allowance) -> list[tuple[str, bytes]] | None:
    """Return the files in a zip file, or None if it is a workbook."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = archive.infolist()
        allowance.spend(file, archive_members=len(members), unpacked_bytes=sum(each.file_size for each in members))
        if "[Content_Types].xml" in archive.namelist():
            return None
        parts = zip_parts(file, content, allowance.limits)
        return [(name, part) for name, part in parts if not (name.endswith("/") or is_clutter(name))]
    except _BROKEN as error:
        cause = "the zip file is truncated, damaged or encrypted"
        raise refusal(ErrorCode.DAMAGED_FILE, file, cause, "Fetch it again.") from error


def _read_all(file: str, read: Callable[[], bytes], source: io.BytesIO, limits: ReadLimits) -> bytes:
    """Return all that `read` unpacks from `source`. Each stretch must keep to the packing ratio, not only the whole."""
    unpacked = io.BytesIO()
    stretch, start = 0, source.tell()
    while block := read():
        stretch += unpacked.write(block)
        if stretch > limits.packed_freely:
            ratio = stretch // max(source.tell() - start, 1)
            check_limit(file, "unpacked bytes for each packed one", ratio, limits.packing_ratio, TOO_DENSE_REMEDY)
            stretch, start = 0, source.tell()
    return unpacked.getvalue()
