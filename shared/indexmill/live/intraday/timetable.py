"""Works out which ticks an invocation serves, and which definitions are served together."""

from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from indexmill.definition.operations import Operations
from indexmill.store.quote_cache import TICK_SECONDS
from indexmill.store.registry import Registration


def ticks_after(woken: datetime) -> list[datetime]:
    """Return the next minute's four ticks. A schedule fires at any second, so the current minute's may be past."""
    minute = woken.astimezone(UTC).replace(second=0, microsecond=0) + timedelta(minutes=1)
    return [minute + timedelta(seconds=second) for second in range(0, 60, TICK_SECONDS)]


def day_in_hours(operations: Operations, moment: datetime) -> date | None:
    """Return the local date if that moment is within the hours for indicative levels, and otherwise None."""
    local = moment.astimezone(ZoneInfo(operations.timezone))
    hours = operations.intraday
    return local.date() if hours and hours.start <= local.time() < hours.end else None


def may_tick(registration: Registration, ticks: Iterable[datetime]) -> bool:
    """Return whether any of the ticks is within a definition's hours, going by its registration alone."""
    if registration.hours is None:
        return False
    zone, start, end = registration.hours
    return any(start <= moment.astimezone(ZoneInfo(zone)).time() < end for moment in ticks)


def in_groups(underlyings: Mapping[str, Iterable[str]], size: int) -> list[list[str]]:
    """Split definitions, given with their underlyings, into groups of about `size`.

    Definitions that share an underlying stay in one group, so that they all use the same level of it.
    """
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
