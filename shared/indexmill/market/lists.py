"""The small reference tables: parent indices, sponsors' lists and withholding taxes."""

from bisect import bisect_right
from collections import defaultdict
from datetime import date
from functools import cached_property

from indexmill.definition.arrays import Days, Texts
from indexmill.errors import CalculationError
from indexmill.market.columns import day_column, plain_rows, text_column
from indexmill.market.source import Source
from indexmill.market.windows import DUSK


class Parents:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._spells: dict[str, tuple[Texts, Days, Days]] = {}

    def members(self, parent: str, day: int) -> set[str]:
        if parent not in self._spells:
            frame = self._source.rows("members").frame
            names = text_column(frame, "parent")
            frame = frame[[name.casefold() == parent.casefold() for name in names]] if len(frame) else frame
            if not len(frame):
                known = f"it has {', '.join(sorted(set(names)))}" if len(names) else "there is no such table"
                raise CalculationError(f"`members` has no parent {parent}; {known}")
            self._spells[parent] = (
                text_column(frame, "security"),
                day_column(frame, "from"),
                day_column(frame, "to", DUSK),
            )
        securities, first, last = self._spells[parent]
        return set(securities[(first <= day) & (day <= last)].tolist())


class SponsorLists:
    def __init__(self, source: Source) -> None:
        self._source = source

    @cached_property
    def _lists(self) -> dict[str, dict[date, dict[str, float | None]]]:
        lists: dict[str, dict[date, dict[str, float | None]]] = defaultdict(lambda: defaultdict(dict))
        frame = self._source.rows("weights").frame
        for day, name, security, weight in plain_rows(frame, ("date", "list", "security", "weight")):
            lists[name.casefold()][day][security] = weight
        return lists

    def dates(self, name: str) -> list[date]:
        if name.casefold() not in self._lists:
            known = f"it has {', '.join(sorted(self._lists)).upper()}" if self._lists else "there is no such table"
            raise CalculationError(f"`weights` has no list {name}; {known}")
        return sorted(self._lists[name.casefold()])

    def latest(self, name: str, day: date) -> dict[str, float | None]:
        dates = self.dates(name)
        if not (count := bisect_right(dates, day)):
            raise CalculationError(f"`weights` has no rows of the list {name} dated on or before {day}")
        return self._lists[name.casefold()][dates[count - 1]]


class Taxes:
    def __init__(self, source: Source) -> None:
        self._source = source

    @cached_property
    def _rates(self) -> dict[str, list[tuple[date, float]]]:
        rates = defaultdict(list)
        for country, day, percent in plain_rows(self._source.rows("taxes").frame, ("country", "date", "percent")):
            rates[country.upper()].append((day or date.min, percent / 100))
        return rates

    def withheld(self, country: str, day: date) -> float | None:
        """As a fraction."""
        in_force = max((each for each in self._rates.get(country.upper(), ()) if each[0] <= day), default=None)
        return in_force[1] if in_force else None
