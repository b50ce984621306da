"""The order in which a table's sources count. It is part of each version of the data."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import Field

from indexmill.store.formats import Stored

RANKING = ".ranking"
"""How the name ends of a file in the inbox that sets a table's ranks."""
RankedTable = Literal["prices", "fx", "rates", "levels", "actions"]
USUAL_TOLERANCES = {"prices": 0.001, "fx": 0.005, "rates": 0.001, "levels": 0.001, "actions": 0.001}
"""The tables that may have ranks. FX has more room, since each source fixes at its own time of day."""


class Ranking(Stored):
    """A request to rank a table's sources, and afterwards the record of it."""

    table: RankedTable
    since: date
    """It holds for the rows dated from this day until the next ranking's."""
    ranks: tuple[tuple[str, ...], ...]
    """The sources of each rank, best first. With none, the later upload wins."""
    tolerance: Annotated[float, Field(ge=0, lt=1)]
    """How far two values may differ, as a fraction of the larger."""
    who: str
    why: str
    when: datetime

    def place(self, source: str) -> int:
        """Returns 0 for a person's upload, and from 1 on a source's place. Those that are not named come last."""
        named = ["", *(name for rank in self.ranks for name in rank)]
        return named.index(source) if source in named else len(named)

    def is_fallback(self, source: str) -> bool:
        return bool(source) and source not in self.ranks[0]

    def describe(self) -> str:
        order = ", then ".join(" and ".join(rank) for rank in self.ranks)
        rule = f"{order}; tolerance {self.tolerance * 100:g}%" if self.ranks else "no ranks, so the later upload wins"
        return f"{self.table}{'' if self.since == date.min else f' from {self.since}'}: {rule}"


def with_ranking(rankings: Sequence[Ranking], new: Ranking) -> tuple[Ranking, ...]:
    """Returns the rankings with a new one, which replaces its table's from its day on."""
    return (*(each for each in rankings if each.table != new.table or each.since < new.since), new)
