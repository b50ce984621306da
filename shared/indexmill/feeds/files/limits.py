"""How large an input may be. Each default is far above real use, and is checked before the work that it bounds."""

from dataclasses import dataclass

from indexmill.errors import ErrorCode, InvalidInput, Problem


@dataclass(frozen=True, slots=True)
class ReadLimits:
    """The limits under which one file is read."""

    file_bytes: int = 4 * 2**30
    unpacked_bytes: int = 8 * 2**30
    packing_ratio: int = 200
    """Tables pack about tenfold, so a file that packs far better is not one."""
    packed_freely: int = 64 * 2**20
    """The bytes that any file may unpack to, whatever its packing ratio."""
    rows: int = 200_000_000
    cells: int = 1_000_000_000
    columns: int = 50_000
    archive_members: int = 50_000
    preamble_lines: int = 200
    """How many lines are searched for the header."""
    listed: int = 1_000
    """How many rows with one kind of fault are named, in each file. The others are counted."""

    def unpacked_limit(self, packed_bytes: int) -> int:
        """Return how many bytes a file of this size may unpack to."""
        return min(self.unpacked_bytes, max(self.packed_freely, packed_bytes * self.packing_ratio))


DEFAULT_LIMITS = ReadLimits()


def check_limit(file: str, what: str, found: int, limit: int) -> None:
    """Raise InvalidInput if `found` is over the limit. `what` names the things counted."""
    if found > limit:
        cause = f"there are more than the limit of {limit:,} {what}"
        raise InvalidInput([Problem(cause, file, remedy="Split it into smaller files.", code=ErrorCode.OVER_LIMIT)])
