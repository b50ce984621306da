from collections.abc import Iterator
from typing import Self

from pydantic import model_validator

from indexmill.definition import prose
from indexmill.definition.arrays import Mask, among
from indexmill.definition.base import Text, Texts
from indexmill.definition.needs import Need, attribute_needs
from indexmill.definition.screens.base import Failure, ReviewData, Screen

_OTHER_SPELLINGS = {"true": {"yes", "y", "1"}, "false": {"no", "n", "0"}}


class AttributeScreen(Screen):
    """A test of a column of `securities`. Letter case does not matter."""

    KEY = "attribute"

    attribute: Text
    """The column's name."""
    one_of: Texts = ()
    """The values that pass."""
    none_of: Texts = ()
    """The values that fail. A blank passes."""

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        if bool(self.one_of) == bool(self.none_of):
            raise ValueError("give either one_of or none_of")
        return self

    def requirements(self) -> list[Need]:
        # A blank passes `none_of`, so that test can do without the column.
        return attribute_needs(self.attribute) if self.one_of else []

    def values_named(self) -> dict[str, tuple[str, ...]]:
        return {self.attribute: self.one_of or self.none_of}

    def describe(self) -> str:
        values = prose.listed((f'"{value}"' for value in self.one_of or self.none_of), "or")
        return f"{'Only' if self.one_of else 'Not'} those whose {self.attribute} is {values}"

    def failures(self, data: ReviewData, remaining: Mask) -> Iterator[Failure]:
        found = among(data.groups(self.attribute), _spellings(self.one_of or self.none_of))
        if self.one_of:
            yield Failure(~found, f"its {self.attribute} is not {' or '.join(self.one_of)}")
        else:
            yield Failure(found, f"its {self.attribute} is {' or '.join(self.none_of)}")


def _spellings(values: tuple[str, ...]) -> set[str]:
    """Return the values in lower case, with the other ways in which files spell true and false."""
    spellings = {value.casefold() for value in values}
    for word, others in _OTHER_SPELLINGS.items():
        if word in spellings:
            spellings |= others
    return spellings
