"""The data that a definition cannot do without."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

from indexmill.definition import Basket, Definition
from indexmill.definition import measures as kinds
from indexmill.definition.arrays import from_day_number
from indexmill.definition.screens import AttributeScreen, ListScreen, ParentScreen
from indexmill.review.piotroski import FIGURES
from indexmill.review.trading import window
from indexmill.schedule.calendars import Calendars


@dataclass
class Requirements:
    columns: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """For each table that it needs, the columns beyond those that the table always has."""
    names: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The parents in `members`, lists in `weights`, names in `rates`, indices in `levels` and pairs in `fx`."""
    windows: dict[str, kinds.ValueTraded | kinds.Volatility] = field(default_factory=dict)
    """The measures that look back over prices."""

    def need(self, table: str, *columns: str, name: str | None = None) -> None:
        self.columns[table].update(columns)
        if name:
            self.names[table].add(name)

    def history(self, definition: Definition, first_review: date) -> dict[str, date]:
        """For each measure that looks back, the first day whose prices it reads."""
        calendars = Calendars(definition)
        return {name: from_day_number(window(each, calendars, first_review)[0]) for name, each in self.windows.items()}


def requirements(definition: Definition, day: date | None = None) -> Requirements:
    """Return what the rules in force on a day need; without a day, what any version of the rules needs."""
    found = Requirements()
    versions = [definition.on(day)] if day else [rules for _, rules in definition.eras]
    for rules in versions:
        if isinstance(rules, Basket):
            _of_basket(rules, found)
        else:
            for need in rules.requirements():
                found.need(need.table, *need.columns, name=need.name)
    return found


def _of_basket(rules: Basket, found: Requirements) -> None:
    found.need("prices")
    if any(variant.returns == "net" for variant in rules.indices):
        found.need("taxes")
        found.need("securities", "country")
    if rules.universe.currency not in (None, rules.currency):
        found.need("fx", "spot", name=f"{rules.universe.currency}/{rules.currency}")
    lists = [rules.schedule.selection.list, rules.schedule.adjustment.list, rules.weighting.list]
    attributes = [each.attribute for each in rules.selection.limits]
    attributes += [each.attribute for each in rules.weighting.group_caps]
    for screen in rules.screens:
        if isinstance(screen, ParentScreen):
            found.need("members", name=screen.parent)
        elif isinstance(screen, ListScreen):
            lists.append(screen.list)
        elif isinstance(screen, AttributeScreen) and screen.one_of:
            attributes.append(screen.attribute)
    for name in filter(None, lists):
        found.need("weights", name=name)
    for attribute in set(attributes) - {"security"}:
        found.need("securities", attribute)
    for name in rules.measures_used():
        _of_measure(name, rules.measures.get(name), found)


def _of_measure(name: str, measure: kinds.Measure | None, found: Requirements) -> None:
    match measure:
        case None if name != "price":
            found.need("securities", "shares", *["free_float"] * ("free_float" in name))
        case kinds.Attribute(column=column) | kinds.Relative(within=column):
            found.need("securities", column)
        case kinds.ValueTraded() | kinds.Volatility():
            found.need("prices", *["volume"] * isinstance(measure, kinds.ValueTraded))
            found.windows[name] = measure
        case kinds.Piotroski():
            found.need("fundamentals", *FIGURES)
        case kinds.Yield():
            found.need("fundamentals", measure.figure, *["net_debt"] * (measure.per == "enterprise_value"))
            found.need("securities", "shares")
        case kinds.DistanceToDefault():
            found.need("fundamentals", "current_liabilities", "long_term_liabilities")
            found.need("securities", "shares")
            found.need("rates", name=measure.rate)
