"""How large an input may be. Each default is far above real use, and is checked before the work that it bounds."""

from collections import Counter
from dataclasses import dataclass, replace

from indexmill.errors import ErrorCode, InvalidInput, Problem

TOO_DENSE_REMEDY = "If it really is a table, send it as plain CSV or in smaller files."


@dataclass(frozen=True, slots=True)
class ReadLimits:
    """The limits under which one file is read."""

    file_bytes: int = 4 * 2**30
    unpacked_bytes: int = 8 * 2**30
    packing_ratio: int = 100
    """Tables pack about tenfold, so a file that packs far better is not one."""
    packed_freely: int = 64 * 2**20
    """The bytes that any file may unpack to, whatever its packing ratio."""
    rows: int = 200_000_000
    cells: int = 1_000_000_000
    rows_freely: int = 200_000
    """The rows that any file may hold. Beyond them it may hold two for each of its bytes; real rows take more."""
    cells_freely: int = 4_000_000
    """The same for cells, at ten for each byte."""
    columns: int = 50_000
    archive_members: int = 50_000
    tables: int = 50_000
    """In one archive or workbook. Each costs as much to read as thousands of rows, however short it is."""
    preamble_lines: int = 200
    """How many lines are searched for the header."""
    listed: int = 1_000
    """How many rows with one kind of fault are named, in each file. The others are counted."""

    def for_size(self, size: int) -> "ReadLimits":
        """Return the limits for a file of so many bytes, so that a small file cannot cause much work."""
        return replace(
            self,
            unpacked_bytes=min(self.unpacked_bytes, max(self.packed_freely, size * self.packing_ratio)),
            rows=min(self.rows, max(self.rows_freely, size * 2)),
            cells=min(self.cells, max(self.cells_freely, size * 10)),
            archive_members=min(self.archive_members, max(1_000, size // 100)),
            tables=min(self.tables, max(200, size // 1_000)),
        )


DEFAULT_LIMITS = ReadLimits()


def check_limit(file: str, what: str, found: int, limit: int, remedy: str = "Split it into smaller files.") -> None:
    """Raise InvalidInput if `found` is over the limit. `what` names the things counted."""
    if found > limit:
        cause = f"there are more than the limit of {limit:,} {what}"
        raise InvalidInput([Problem(cause, file, remedy=remedy, code=ErrorCode.OVER_LIMIT)])


class Allowance:
    """Counts what one file unpacks to. All its members and worksheets share its limits."""

    def __init__(self, limits: ReadLimits, size: int) -> None:
        self.given, self.limits = limits, limits.for_size(size)
        self.used: Counter[str] = Counter()

    def spend(self, file: str, **amounts: int) -> None:
        """Add to the counts, each named as its limit is. Raise InvalidInput if one is then over it."""
        for name, amount in amounts.items():
            self.used[name] += amount
            what = f"{name.replace('_', ' ')} for a file of this size"
            check_limit(file, what, self.used[name], getattr(self.limits, name), TOO_DENSE_REMEDY)
