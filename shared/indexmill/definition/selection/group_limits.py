from indexmill.definition.base import Block, Count, Text
from indexmill.definition.needs import Need, attribute_needs
from indexmill.definition.selection.base import Candidates, Quota, ReviewData, SelectionStep
from indexmill.errors import CalculationError


class GroupLimit(Block):
    """At most so many members from each sector, country or other group."""

    attribute: Text
    """The column of `securities` that forms the groups."""
    at_most: Count
    """The number for each group."""


class GroupLimitsStep(SelectionStep):
    """Passes over a candidate whose group is full."""

    limits: tuple[GroupLimit, ...]
    """The most members that one group may have."""

    def requirements(self) -> list[Need]:
        return [need for limit in self.limits for need in attribute_needs(limit.attribute)]

    def describe(self) -> list[str]:
        return [f"At most {limit.at_most} for each {limit.attribute}" for limit in self.limits]

    def apply(self, candidates: Candidates, data: ReviewData) -> None:
        for limit in self.limits:
            groups = data.groups(limit.attribute)
            if (groups[candidates.order] == "").all():
                raise CalculationError(
                    f"{data.index_id} limits its members by {limit.attribute}, which no candidate has on {data.day}"
                )
            candidates.quotas.append(Quota(limit.attribute, groups, limit.at_most))
