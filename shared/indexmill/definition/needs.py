"""How a rule says which data it needs."""

from typing import NamedTuple


class Need(NamedTuple):
    """An input table that a rule cannot do without."""

    table: str
    columns: tuple[str, ...] = ()
    """Those beyond the columns that the table always has."""
    name: str | None = None
    """The parent in `members`, list in `weights`, name in `rates`, index in `levels` or pair in `fx`."""


def attribute_needs(attribute: str) -> list[Need]:
    """Return the need for a column of `securities`. The identifier, `security`, is known without that table."""
    return [] if attribute == "security" else [Need("securities", (attribute,))]
