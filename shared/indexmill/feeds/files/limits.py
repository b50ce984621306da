"""How large an input may be. Each limit is far above real use, and is checked before the work that it bounds."""

from indexmill.errors import ErrorCode, InvalidInput, Problem

FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 8 * 2**30
PACKING_RATIO = 200
"""Tables pack about tenfold. Past `PACKED_FREELY`, anything that packs far better is not one."""
PACKED_FREELY = 64 * 2**20
ROWS = 200_000_000
CELLS = 1_000_000_000
COLUMNS = 50_000
ARCHIVE_MEMBERS = 50_000
PREAMBLE_LINES = 200
LISTED = 1_000
"""How many rows with one kind of fault are named, in each file. The others are counted."""


def check_limit(file: str, what: str, found: int, limit: int) -> None:
    if found > limit:
        cause = f"there are more than the limit of {limit:,} {what}"
        raise InvalidInput([Problem(cause, file, remedy="Split it into smaller files.", code=ErrorCode.OVER_LIMIT)])


def unpacked_limit(packed: int) -> int:
    return min(UNPACKED_BYTES, max(PACKED_FREELY, packed * PACKING_RATIO))
