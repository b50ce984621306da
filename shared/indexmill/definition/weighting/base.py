"""What a weighting method and a constraint must have. Their fields stand side by side under `weighting`."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from indexmill.definition.arrays import Floats, Mask, Positions, Texts
from indexmill.definition.base import Text
from indexmill.definition.needs import Need
from indexmill.definition.registry import RuleBlock
from indexmill.definition.review_data import ReviewData
from indexmill.definition.weighting.capping import CannotWeight, LimitedWeights

# A block imports the types in its methods' signatures from here, with its base class.
__all__ = ["Floats", "LimitedWeights", "Mask", "Need", "Positions", "ReviewData"]


class WeightingMethod(RuleBlock):
    """A way to weight the members, before any constraint."""

    NAME: ClassVar[str]
    """The value of `method` that selects it."""
    HELP: ClassVar[str]
    """Its clause in the reference's entry for `method`."""
    ONE_SHARE_EACH: ClassVar[bool] = False
    """True if the index holds one share of each member, whatever happens to it."""
    WARNS_OF_ABSENT: ClassVar[bool] = False
    """True if it warns of listed securities that are not members, so that the screens need not."""

    @classmethod
    def keys(cls) -> tuple[str, ...]:
        return (cls.NAME,)

    @abstractmethod
    def describe(self) -> str:
        """Return a few words for a factsheet, as "By market cap"."""

    def details(self) -> list[str]:
        """Return any further sentences for the full description."""
        return []

    def check(self, top: int | None) -> None:
        """Raise FieldConflict if it cannot weight the number of members that `selection.top` gives."""

    @abstractmethod
    def sizes(self, data: ReviewData, members: Mask, order: Positions) -> Floats:
        """Return a size for each member; the weights are in proportion. `order` is the ranking, best first."""


class ByMeasure(WeightingMethod):
    """A method that weights by a measure."""

    HELP = "`proportional` or `inverse` to a `measure`"

    measure: Text
    """For `proportional` and `inverse`: `market_cap`, `free_float_cap`, a volatility or any other."""

    def requirements(self) -> list[Need]:
        return []

    def measures_named(self) -> dict[str, str]:
        return {"measure": self.measure}


class Constraint(RuleBlock):
    """A limit on the weights. It applies if the definition gives its fields."""

    @abstractmethod
    def describe(self) -> list[str]:
        """Return its sentences for the full description."""

    def summary(self) -> str:
        """Return the words, if any, that follow the method's on a factsheet."""
        return ""

    def check(self, top: int | None) -> None:
        """Raise FieldConflict if the number of members that `selection.top` gives cannot meet it."""

    @abstractmethod
    def apply(self, weights: LimitedWeights, data: ReviewData, members: Mask) -> LimitedWeights:
        """Return the weights with this limit added. All the limits are met together once the last is added."""


def checked_sizes(sizes: Floats, what: str, securities: Texts, *, allow_zero: bool = True) -> Floats:
    """Return the sizes, or raise CannotWeight if one is unknown or negative, or if all are zero."""
    usable = sizes >= 0 if allow_zero and sizes.any() else sizes > 0
    if not usable.all():
        at = np.flatnonzero(~usable)[0]
        size = "not known" if np.isnan(sizes[at]) else f"{sizes[at]:g}"
        raise CannotWeight(f"the {what} of {securities[at]} is {size}. Screen such securities out")
    return sizes
