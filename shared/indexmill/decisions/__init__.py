"""The types of decision that an index committee can take. To add one, write its file and list it here.

This package uses only the standard library, because `indexmill --help` and the dispatch function import it.
"""

from collections.abc import Iterable

from indexmill.decisions.approve import Approval
from indexmill.decisions.base import DecisionType, VerdictDecision
from indexmill.decisions.closure import ExchangeClosure
from indexmill.decisions.composition import SetComposition
from indexmill.decisions.disruption import MarketDisruption
from indexmill.decisions.effects import Effects
from indexmill.decisions.holidays_complete import HolidaysComplete
from indexmill.decisions.keep import KeepMember
from indexmill.decisions.move_adjustment import MoveAdjustment
from indexmill.decisions.move_selection import MoveSelection
from indexmill.decisions.price import PriceOverride
from indexmill.decisions.record import Decision
from indexmill.decisions.refuse import Refusal
from indexmill.decisions.remove import RemoveMember
from indexmill.decisions.replace import ReplaceMember
from indexmill.decisions.resumption import Resumption
from indexmill.decisions.session import SpecialSession
from indexmill.decisions.terminate import Termination
from indexmill.decisions.treatment import ActionTreatment
from indexmill.errors import InputError

_ALL = (
    PriceOverride(),
    RemoveMember(),
    ReplaceMember(),
    KeepMember(),
    ActionTreatment(),
    SetComposition(),
    MoveSelection(),
    MoveAdjustment(),
    ExchangeClosure(),
    SpecialSession(),
    HolidaysComplete(),
    MarketDisruption(),
    Resumption(),
    Approval(),
    Refusal(),
    Termination(),
)
DECISION_TYPES: dict[str, DecisionType] = {kind.name: kind for kind in _ALL}
if len(DECISION_TYPES) != len(_ALL):
    raise TypeError("Two decision types have the same name")


def decision_type(name: str) -> DecisionType:
    """Return the type with this name. An unknown one is an error, since to skip a decision gives a wrong level."""
    if name not in DECISION_TYPES:
        raise InputError(f"{name!r} is not a type of decision. The known ones are {', '.join(sorted(DECISION_TYPES))}.")
    return DECISION_TYPES[name]


def is_verdict(decision: Decision) -> bool:
    """Return whether a decision is an approval or a refusal."""
    return isinstance(decision_type(decision.type), VerdictDecision)


def is_approval(decision: Decision) -> bool:
    """Return whether a decision accepts the value or the restatement that it is about."""
    kind = decision_type(decision.type)
    return isinstance(kind, VerdictDecision) and kind.accepts


def effects_of(decisions: Iterable[Decision]) -> Effects:
    """Return the combined effect of decisions, given in order of date. Of two about one thing, the later wins."""
    effects = Effects()
    for decision in decisions:
        decision_type(decision.type).add_to(effects, decision)
    return effects
