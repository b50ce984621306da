"""Checks that a launch gives vendors the notice of an amendment that the definition demands."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

from indexmill.definition import Definition
from indexmill.errors import InputError
from indexmill.store.clock import read_clock
from indexmill.store.heads import Head
from indexmill.store.stack import Store

_ANNOUNCED = {"effective", "changes"}


def business_today(store: Store, head: Head, definition: Definition) -> date:
    """Return the index's day by the business clock, or the last that it has calculated if that is later."""
    now = read_clock(store.table).now.astimezone(ZoneInfo(definition.operations.timezone))
    return max(now.date(), head.reach or date.min)


def end_of_notice(store: Store, head: Head, before: Definition, definition: Definition) -> date:
    """Return the first day on which the notice lets an amendment that is launched now take effect."""
    notice = max(before.operations.amendment_notice, definition.operations.amendment_notice)
    return max(business_today(store, head, definition) + timedelta(days=notice), head.earliest_amendment or date.min)


def check_amendment_notice(store: Store, head: Head, before: Definition, definition: Definition) -> None:
    """Raise an error if a new or altered amendment takes effect too soon after today, by the business clock.

    The longer of the old and the new notice holds, so that a launch cannot lift the demand that it breaks.
    """
    notice = max(before.operations.amendment_notice, definition.operations.amendment_notice)
    if not (notice or head.earliest_amendment) or head.reach is None:
        return
    today, earliest = business_today(store, head, definition), end_of_notice(store, head, before, definition)
    demand = f"gives {notice} days' notice of an amendment"
    if earliest > today + timedelta(days=notice):
        demand = "keeps its former notice of an amendment until that has run"
    announced = [each.model_dump(include=_ANNOUNCED) for each in before.amendments]
    for amendment in definition.amendments:
        if amendment.effective < earliest and amendment.model_dump(include=_ANNOUNCED) not in announced:
            raise InputError(
                f"{head.id} {demand} (operations.amendment_notice), and today is "
                f"{today}. The amendment of {amendment.effective} can take effect on {earliest} at the earliest."
            )
