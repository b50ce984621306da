"""Weighting: a method gives the members their weights, and constraints then limit them, in the order listed here.

To add either, write its class in a file of its own and list it in `METHODS` or `CONSTRAINTS`. Keep the order of those
that are there: it is the order of the stored fields.
"""

from indexmill.definition.registry import registered
from indexmill.definition.weighting.base import Constraint, WeightingMethod
from indexmill.definition.weighting.cap import MemberCap
from indexmill.definition.weighting.equal import EqualWeighting
from indexmill.definition.weighting.floor import MemberFloor
from indexmill.definition.weighting.group_caps import GroupCapsConstraint
from indexmill.definition.weighting.inverse import InverseWeighting
from indexmill.definition.weighting.price import PriceWeighting
from indexmill.definition.weighting.proportional import ProportionalWeighting
from indexmill.definition.weighting.rank import RankWeighting
from indexmill.definition.weighting.supplied import SuppliedWeighting

METHODS = registered(
    WeightingMethod,  # type: ignore[type-abstract]
    [EqualWeighting, ProportionalWeighting, InverseWeighting, PriceWeighting, RankWeighting, SuppliedWeighting],
)
CONSTRAINTS = registered(Constraint, [MemberCap, MemberFloor, GroupCapsConstraint])  # type: ignore[type-abstract]
