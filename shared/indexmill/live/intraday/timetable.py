"""Which ticks a wake-up serves, and which definitions go together."""

from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from indexmill.definition.operations import Operations
from indexmill.store.quote_cache import TICK_SECONDS
from indexmill.store.registry import Registration


def ticks_after(woken: datetime) -> list[datetime]:
    """The four of the next minute. A schedule fires at any second of its own, so that one's ticks may be past."""
    minute = woken.astimezone(UTC).replace(second=0, microsecond=0) + timedelta(minutes=1)
    return [minute + timedelta(seconds=second) for second in range(0, 60, TICK_SECONDS)]


def day_in_hours(operations: Operations, moment: datetime) -> date | None:
    """The local date, if that moment is within the hours for indicative levels."""
    local = moment.astimezone(ZoneInfo(operations.timezone))
    hours = operations.intraday
    return local.date() if hours and hours.start <= local.time() < hours.end else None


def may_tick(registration: Registration, ticks: Iterable[datetime]) -> bool:
    """Judged without reading its head or its definition."""
    if registration.hours is None:
        return False
    zone, start, end = registration.hours
    return any(start <= moment.astimezone(ZoneInfo(zone)).time() < end for moment in ticks)


def in_groups(underlyings: Mapping[str, Iterable[str]], size: int) -> list[list[str]]:
    """The keys, about `size` in a group. Those that share an underlying stay together, and see one level of it."""
    families: dict[str, set[str]] = {}
    for each, below in underlyings.items():
        related = [each, *below]
        family, *others = sorted((families.setdefault(name, {name}) for name in related), key=len, reverse=True)
        for other in others:
            family |= other
            families.update(dict.fromkeys(other, family))
    by_family: dict[int, list[str]] = {}
    for each in underlyings:
        by_family.setdefault(id(families[each]), []).append(each)
    groups: list[list[str]] = []
    for members in by_family.values():
        if not groups or len(groups[-1]) + len(members) > size:
            groups.append([])
        groups[-1] += members
    return groups
