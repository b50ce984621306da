"""Checks that a launch gives vendors the notice of an amendment that the definition demands."""

from datetime import timedelta
from zoneinfo import ZoneInfo

from indexmill.definition import Definition
from indexmill.errors import InputError
from indexmill.store.clock import read_clock
from indexmill.store.heads import Head
from indexmill.store.stack import Store

_ANNOUNCED = {"effective", "changes"}


def check_amendment_notice(store: Store, head: Head, before: Definition, definition: Definition) -> None:
    """Raise an error if a new or altered amendment takes effect too soon after today, by the business clock.

    The longer of the old and the new notice holds, so that a launch cannot lift the demand that it breaks.
    """
    notice = max(before.operations.amendment_notice, definition.operations.amendment_notice)
    if not notice or head.reach is None:
        return
    today = max(read_clock(store.table).now.astimezone(ZoneInfo(definition.operations.timezone)).date(), head.reach)
    earliest = today + timedelta(days=notice)
    announced = [each.model_dump(include=_ANNOUNCED) for each in before.amendments]
    for amendment in definition.amendments:
        if amendment.effective < earliest and amendment.model_dump(include=_ANNOUNCED) not in announced:
            raise InputError(
                f"{head.id} gives {notice} days' notice of an amendment (operations.amendment_notice), and today is "
                f"{today}. The amendment of {amendment.effective} can take effect on {earliest} at the earliest."
            )
