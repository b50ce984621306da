"""The corporate actions by date, in the order in which they are applied."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Container
from functools import cached_property
from typing import Any

import pandas as pd

from indexmill.definition.arrays import day_number
from indexmill.market.actions import Action
from indexmill.market.columns import plain_rows, standing
from indexmill.market.source import Source
from indexmill.market.tables import ACTION_TYPES, CASH_TYPES, REMOVAL_TYPES
from indexmill.market.windows import DAWN, Windows

_RANK = {kind: rank for rank, kind in enumerate(ACTION_TYPES)}


def in_turn(action: Action) -> tuple[Any, ...]:
    """A key for sorting. The committee's own types of removal come first."""
    return action.ex_date, _RANK.get(action.type, -1), action.security, action.id or ""


class _Run:
    def __init__(self, actions: list[Action]) -> None:
        self.actions = actions
        self._days = [day_number(action.ex_date) for action in actions]

    def between(self, after: int, until: int) -> list[Action]:
        return self.actions[bisect_right(self._days, after) : bisect_right(self._days, until)]


class _Pages(_Run):
    def __init__(self, frame: pd.DataFrame) -> None:
        rows = plain_rows(standing(frame), Action._fields) if len(frame) else ()
        super().__init__(sorted(map(Action._make, rows), key=in_turn))

    @cached_property
    def removals(self) -> _Run:
        return _Run([action for action in self.actions if action.type in REMOVAL_TYPES])

    @cached_property
    def capital(self) -> _Run:
        return _Run([action for action in self.actions if action.type not in REMOVAL_TYPES + CASH_TYPES])

    @cached_property
    def by_security(self) -> dict[str, _Run]:
        grouped = defaultdict(list)
        for action in self.actions:
            grouped[action.security].append(action)
        return {security: _Run(actions) for security, actions in grouped.items()}


class ActionCalendar:
    """Every stretch runs from after its first day up to and including its last."""

    def __init__(self, source: Source) -> None:
        self._windows = Windows(source, "actions", _Pages)
        self._removed: tuple[int, dict[str, Action]] = 0, {}

    def between(self, after: int, until: int) -> list[Action]:
        return self._windows.covering(after, until).between(after, until)

    def of(self, security: str, after: int, until: int) -> list[Action]:
        run = self._windows.covering(after, until).by_security.get(security)
        return run.between(after, until) if run else []

    def capital(self, after: int, until: int, securities: Container[str]) -> list[Action]:
        """Spin-offs, buybacks, rights issues, stock dividends and splits."""
        actions = self._windows.covering(after, until).capital.between(after, until)
        return [action for action in actions if action.security in securities]

    def removed(self, until: int) -> dict[str, Action]:
        """Each security's first removal. Read only."""
        removals = self._windows.covering(DAWN, until).removals.between(DAWN, until)
        if len(removals) != self._removed[0]:
            self._removed = len(removals), {action.security: action for action in reversed(removals)}
        return self._removed[1]
