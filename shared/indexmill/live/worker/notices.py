"""News for vendors and for the operator that is not a level."""

from collections.abc import Iterable
from datetime import timedelta

from indexmill.engine.records import Notice, UpcomingAction
from indexmill.engine.state import State
from indexmill.errors import CalculationError
from indexmill.live.worker.context import IndexContext
from indexmill.store.log import AnnouncementRecord, UpcomingActionRecord

_HORIZON = timedelta(days=366)
_FAIR_NOTICE = 2
_TERMS = {"security", "type", "ex_date", "amount", "currency", "ratio", "price", "other"}
_NO_ALERT = ("postponed", "terminated")


def announce(index: IndexContext, notices: Iterable[Notice]) -> list[AnnouncementRecord]:
    """The engine's notices about live days. Those that call for a person are alerts too."""
    announcements = []
    for notice in notices:
        if notice.day >= index.head.live_from or notice.kind == "kept_review":
            if notice.kind not in _NO_ALERT:
                index.alert(notice.kind, notice.text, notice.day)
            securities = (notice.security,) if notice.security else ()
            announcements.append(
                AnnouncementRecord(kind=notice.kind, day=notice.day, text=notice.text, securities=securities)
            )
    return announcements


def coming_actions(
    index: IndexContext, state: State
) -> tuple[tuple[UpcomingActionRecord, ...], list[AnnouncementRecord]]:
    """The actions that are still to go ex, and how they differ from what has been announced."""
    known = {action.key: action for action in index.record.coming if action.ex_date > state.day}
    try:
        upcoming = index.calculator.upcoming(state, state.day + _HORIZON)
    except CalculationError as error:
        # There is time to mend it, so the index goes on until the ex-date.
        index.alert("bad_action", f"A coming action cannot be applied. {error}", state.day)
        return tuple(known.values()), []
    # An open has applied those of its own day. If one of them changes, the open is built again from the close.
    applied = index.calculator.days.next(state.day) if state.opened else state.day
    coming = [known.pop(action.key) for action in list(known.values()) if action.ex_date <= applied]
    announcements = []
    for each in upcoming:
        action, before = _described(index, each), known.pop(each.action.key, None)
        if before and before.model_dump(include=_TERMS) == action.model_dump(include=_TERMS):
            coming.append(action.but(short_notice=before.short_notice))
            continue
        coming.append(action)
        short = " This is less than two trading days' notice." if action.short_notice else ""
        text = f"The {_label(action)} has been {'amended' if before else 'announced'}.{short}"
        announcements.append(_about(action, "action_amended" if before else "action", text))
    watched = index.calculator.watched(state)
    for action in known.values():
        if action.security in watched:
            announcements.append(_about(action, "action_cancelled", f"The {_label(action)} has been cancelled."))
    return tuple(coming), announcements


def _described(index: IndexContext, coming: UpcomingAction) -> UpcomingActionRecord:
    action, today = coming.action, index.today
    soon = min(action.ex_date, today + timedelta(days=14))
    days_left = len(index.calculator.days.between(today + timedelta(days=1), soon)) if soon > today else 0
    terms = {name: getattr(action, name) for name in _TERMS}
    return UpcomingActionRecord(key=action.key, effects=coming.effects, short_notice=days_left < _FAIR_NOTICE, **terms)


def _label(action: UpcomingActionRecord) -> str:
    return f"{action.type.replace('_', ' ')} of {action.security}, with the ex-date {action.ex_date},"


def _about(action: UpcomingActionRecord, kind: str, text: str) -> AnnouncementRecord:
    return AnnouncementRecord(kind=kind, day=action.ex_date, text=text, securities=(action.security,), action=action)
