"""The corporate actions by date, in the order in which they are applied."""

from bisect import bisect_right
from collections.abc import Container
from functools import cached_property
from typing import Any

import pandas as pd

from indexmill.definition.arrays import day_number
from indexmill.market.actions import Action, Stage, action_type
from indexmill.market.columns import not_cancelled, plain_rows
from indexmill.market.source import Source
from indexmill.market.windows import EARLIEST, Windows


def application_order(action: Action) -> tuple[Any, ...]:
    """Return the key that sorts actions by ex-date, then by type, security and identifier."""
    return action.ex_date, action_type(action.type).rank, action.security, action.id or ""


class _SortedActions:
    """Actions in the order in which they are applied, which can be searched by ex-date."""

    def __init__(self, actions: list[Action]) -> None:
        self._actions = actions
        self._days = [day_number(action.ex_date) for action in actions]
        self._by_type: dict[str, _SortedActions] = {}

    @classmethod
    def read(cls, frame: pd.DataFrame) -> "_SortedActions":
        rows = plain_rows(not_cancelled(frame), Action._fields) if len(frame) else ()
        return cls(sorted(map(Action._make, rows), key=application_order))

    def between(self, after: int, until: int) -> list[Action]:
        return self._actions[bisect_right(self._days, after) : bisect_right(self._days, until)]

    # Each review asks for these over years of history, most of which is dividends.
    def of_type(self, name: str) -> "_SortedActions":
        if name not in self._by_type:
            self._by_type[name] = _SortedActions([action for action in self._actions if action.type == name])
        return self._by_type[name]

    @cached_property
    def removals(self) -> "_SortedActions":
        return _SortedActions([action for action in self._actions if action_type(action.type).removes])

    @cached_property
    def capital(self) -> "_SortedActions":
        return _SortedActions([action for action in self._actions if action_type(action.type).stage is Stage.CAPITAL])


class ActionCalendar:
    """Finds corporate actions by ex-date. Each period leaves out the day `after` and includes the day `until`."""

    def __init__(self, source: Source) -> None:
        self._windows = Windows(source, "actions", _SortedActions.read)

    def between(self, after: int, until: int) -> list[Action]:
        return self._windows.covering(after, until).between(after, until)

    def of(self, security: str, after: int, until: int) -> list[Action]:
        return [action for action in self.between(after, until) if action.security == security]

    def capital(self, after: int, until: int, securities: Container[str]) -> list[Action]:
        """Return these securities' changes of capital in a period, such as splits, rights issues and spin-offs."""
        actions = self._windows.covering(after, until).capital.between(after, until)
        return [action for action in actions if action.security in securities]

    def of_type(self, name: str, after: int, until: int) -> list[Action]:
        return self._windows.covering(after, until).of_type(name).between(after, until)

    def removals(self, after: int, until: int) -> list[Action]:
        return self._windows.covering(after, until).removals.between(after, until)

    def removed(self, until: int) -> dict[str, Action]:
        """Return the first removal of each security that has had one by a day."""
        return {action.security: action for action in reversed(self.removals(EARLIEST, until))}
