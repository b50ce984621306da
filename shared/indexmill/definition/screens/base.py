"""What a screen must have."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from indexmill.definition.arrays import Mask
from indexmill.definition.needs import Need
from indexmill.definition.registry import RuleBlock
from indexmill.definition.review_data import ReviewData

# A block imports the types in its methods' signatures from here, with its base class.
__all__ = ["Mask", "Need", "ReviewData"]


class Failure(NamedTuple):
    """Securities that fail a screen, and why. One that fails in several ways keeps the first reason."""

    failing: Mask
    reason: str


class Screen(RuleBlock):
    """A test that a security must pass."""

    KEY: ClassVar[str]
    """The field by which a definition selects this screen."""

    @classmethod
    def keys(cls) -> tuple[str, ...]:
        return (cls.KEY,) if cls.KEY in cls.model_fields else ()

    @abstractmethod
    def describe(self) -> str:
        """Return a sentence that says who passes."""

    @abstractmethod
    def failures(self, data: ReviewData, remaining: Mask) -> Iterator[Failure]:
        """Yield those that fail. `remaining` are those that have passed the screens before this one."""

    def values_named(self) -> dict[str, tuple[str, ...]]:
        """Return the values that it looks for in each column of `securities`, so that a misspelling can be found."""
        return {}
