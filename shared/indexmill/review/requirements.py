"""The data that a definition cannot do without."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

from indexmill.definition import Basket, Definition
from indexmill.definition.arrays import from_day_number
from indexmill.definition.measures.base import WindowMeasure
from indexmill.schedule.calendars import Calendars


@dataclass
class Requirements:
    """The needs of a definition's rules, gathered by table."""

    columns: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """For each table that it needs, the columns beyond those that the table always has."""
    names: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The parents in `members`, lists in `weights`, names in `rates`, indices in `levels` and pairs in `fx`."""
    windows: dict[str, WindowMeasure] = field(default_factory=dict)
    """The measures that look back over prices."""

    def history(self, calendars: Calendars, first_review: date) -> dict[str, date]:
        """Return, for each measure that looks back, the first day whose prices it reads."""
        return {name: from_day_number(each.window(calendars, first_review)[0]) for name, each in self.windows.items()}


def requirements(definition: Definition, day: date | None = None) -> Requirements:
    """Return what the rules in force on a day need; without a day, what any version of the rules needs."""
    found = Requirements()
    versions = [definition.on(day)] if day else [rules for _, rules in definition.eras]
    for rules in versions:
        for need in rules.requirements():
            found.columns[need.table].update(need.columns)
            if need.name:
                found.names[need.table].add(need.name)
        if isinstance(rules, Basket):
            found.windows |= rules.window_measures()
    return found
