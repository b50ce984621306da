from dataclasses import replace

from indexmill.definition import prose
from indexmill.definition.arrays import Mask, Positions, group_codes
from indexmill.definition.base import Block, Fraction, Text
from indexmill.definition.needs import Need, attribute_needs
from indexmill.definition.weighting.base import Constraint, ReviewData
from indexmill.definition.weighting.capping import CannotWeight, LimitedWeights


class GroupCap(Block):
    """The most weight for each sector, country, company or other group."""

    attribute: Text
    """The column of `securities` that forms the groups."""
    cap: Fraction
    """The weight of each group, as a fraction."""


class GroupCapsConstraint(Constraint):
    """Caps on the total weight of groups."""

    group_caps: tuple[GroupCap, ...]
    """The most weight for each group."""

    def requirements(self) -> list[Need]:
        return [need for each in self.group_caps for need in attribute_needs(each.attribute)]

    def describe(self) -> list[str]:
        return [f"At most {prose.percent(each.cap)} for each {each.attribute}" for each in self.group_caps]

    def apply(self, weights: LimitedWeights, data: ReviewData, members: Mask) -> LimitedWeights:
        groups = [(_groups(each.attribute, data, members), each.cap) for each in self.group_caps]
        return replace(weights, groups=(*weights.groups, *groups))


def _groups(attribute: str, data: ReviewData, members: Mask) -> Positions:
    """Return the number of each member's group. Only a company may be blank: such a line is its own company."""
    if attribute == "company":
        return group_codes(data.companies[members])
    names = data.groups(attribute)[members]
    ungrouped = data.securities[members][names == ""]
    if len(ungrouped):
        raise CannotWeight(f"{ungrouped[0]} has no {attribute}, so the cap on its group cannot be applied")
    return group_codes(names)
