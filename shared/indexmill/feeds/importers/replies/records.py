"""Reads the records in a JSON reply, and makes a sheet of rows of text."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from indexmill.errors import ErrorCode
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.importer import Content

_OPENING_BYTES = 2**16


def opening(content: Content) -> bytes:
    """Return how an unparsed file starts, or nothing for a sheet."""
    return b"" if content.sheet is not None else content.data[:_OPENING_BYTES].removeprefix(b"\xef\xbb\xbf").lstrip()


def json_pages(data: bytes) -> list[Any]:
    """Return the JSON documents that follow one another in a file. Numbers stay text, so that no digit changes."""
    decoder, text, pages = json.JSONDecoder(parse_float=str, parse_int=str), data.decode("utf-8-sig").strip(), []
    while text:
        page, end = decoder.raw_decode(text)
        pages.append(page)
        text = text[end:].lstrip()
    return pages


@contextmanager
def as_damaged(name: str, source: str) -> Iterator[None]:
    """Refuse the file if the block finds it malformed."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError, OSError) as error:
        detail = f"it has no {error}" if isinstance(error, KeyError) else "it is cut short or malformed"
        cause = f"it starts like a reply from {source}, but {detail}"
        raise refusal(ErrorCode.DAMAGED_FILE, name, cause, "Fetch it again.") from None


def records_sheet(name: str, header: Sequence[str], rows: Sequence[Sequence[str | None]]) -> Sheet:
    """Return a sheet whose lines count the records."""
    columns = [pa.chunked_array([[row[at] or "" for row in rows]], pa.string()) for at in range(len(header))]
    return Sheet(name, name, list(header), columns, np.arange(1, len(rows) + 1, dtype=np.int32))
