"""Reads the `decisions` table, and answers what the committee has decided about one definition."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date

import numpy as np
import pandas as pd

from indexmill.decisions import decision_type, effects_of, is_approval, is_verdict
from indexmill.decisions.base import DataDecision
from indexmill.decisions.composition import SetComposition
from indexmill.decisions.effects import DeclaredDisruption, ReviewEdits
from indexmill.decisions.record import Decision
from indexmill.decisions.values import as_text, words
from indexmill.definition.names import concerns
from indexmill.market.columns import not_cancelled, plain_rows
from indexmill.market.source import Source

_COLUMNS = ("date", "type", "index", *Decision._fields[3:])


def decisions_in(frame: pd.DataFrame) -> list[Decision]:
    """Return rows of the `decisions` table as records, in the same order."""
    return [Decision(*row) for row in plain_rows(frame, _COLUMNS)]


def read_decisions(source: Source) -> list[Decision]:
    """Return the decisions that are not cancelled, in order of date.

    Within a day, one for a single index comes after one for all indices, and so wins if they are about the same thing.
    """
    if source.span("decisions") is None:
        return []
    decisions = decisions_in(not_cancelled(source.rows("decisions").frame))
    return sorted(decisions, key=lambda each: (each.day, bool(each.scope), each.when or "", repr(each)))


def concerning(decisions: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """Return the rows that name one of these indices, or that name none and so apply to all."""
    return decisions[np.array([concerns(index, names) for index in decisions["index"].tolist()], bool)]


def changes_data(decision: Decision) -> bool:
    """Return whether a decision is about one value of the market data."""
    return isinstance(decision_type(decision.type), DataDecision) and bool(decision.security)


def _without_replaced_compositions(decisions: list[Decision]) -> list[Decision]:
    """Return one definition's decisions. Of compositions that name it in different ways, the latest `when` stands."""
    made: dict[date, dict[str, str]] = {}
    for each in decisions:
        if each.type == SetComposition.name:
            by_name, name = made.setdefault(each.day, {}), str(each.scope).lower()
            by_name[name] = max(by_name.get(name, ""), each.when or "")
    return [
        each
        for each in decisions
        if each.type != SetComposition.name or made[each.day][str(each.scope).lower()] == max(made[each.day].values())
    ]


class Decisions:
    """The decisions about the definition whose id and symbols are `names`, and their combined effects."""

    def __init__(self, decisions: Iterable[Decision], names: Collection[str]) -> None:
        self._all = _without_replaced_compositions([each for each in decisions if concerns(each.scope, names)])
        self._effects = effects_of(self._all)
        self.calendar = self._effects.calendar
        self.holdings_events = self._effects.holdings
        self.terminations = self._effects.status.terminations

    @property
    def patches(self) -> tuple[Decision, ...]:
        """The decisions that are about a value of the market data."""
        return tuple(filter(changes_data, self._all))

    def priced_on(self, day: date) -> list[str]:
        """Return the securities whose close of that day the committee has set."""
        return [security for dated, security in self._effects.data.closes if dated == day]

    def review(self, selection_day: date) -> ReviewEdits:
        return self._effects.reviews.get(selection_day) or ReviewEdits()

    def disruption(self, day: date) -> DeclaredDisruption | None:
        return next((each for each in self._effects.status.disruptions if each.first <= day <= each.last), None)

    def verdicts_on(self, outcome: Sequence[str], day: date, inputs_from: date | None = None) -> list[Decision]:
        """Return the verdicts on a day's levels, or on the code of a restatement from that day. The last one wins.

        With `inputs_from`, an approval of a value dated from then on counts too, if this outcome was shown with it.
        """
        wanted = set(words(as_text(outcome)))
        found = [each for each in self._all if each.day == day and not each.security and is_verdict(each)]
        found += [each for each in self._effects.data.approvals if inputs_from and inputs_from <= each.day]
        return sorted((each for each in found if wanted <= set(words(each.outcome))), key=lambda each: each.when or "")

    def approves_in_folder(self, day: date, level: str) -> bool:
        """Return whether a day's level is approved, where an approval that states none covers the data's own."""
        approvals = (each for each in self._all if each.day == day and is_approval(each))
        return any(words(level)[0] in words(each.outcome) or not (each.outcome or each.security) for each in approvals)

    def next_day(self, after: date) -> date | None:
        """Return the date of the first decision after a day, if there is one."""
        return next((each.day for each in self._all if each.day > after), None)
