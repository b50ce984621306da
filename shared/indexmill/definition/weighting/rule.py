"""A definition's `weighting`, whose fields are those of all the methods and constraints."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from indexmill.definition.base import Block, FieldConflict
from indexmill.definition.registry import blocks_given, is_given, with_fields_of
from indexmill.definition.weighting import CONSTRAINTS, METHODS
from indexmill.definition.weighting.base import Constraint, WeightingMethod
from indexmill.definition.weighting.cap import MemberCap
from indexmill.definition.weighting.floor import MemberFloor

_BY_NAME = {method.NAME: method for method in METHODS}
_METHOD_FIELDS = tuple(dict.fromkeys(name for method in METHODS for name in method.model_fields))
_METHOD_HELP = "; ".join(dict.fromkeys(method.HELP for method in METHODS if method.HELP)) + "."

if TYPE_CHECKING:
    _MethodName = str
else:
    _MethodName = Literal[tuple(_BY_NAME)]


class _MethodChoice(Block):
    method: _MethodName = Field(default="equal", description=_METHOD_HELP)


if TYPE_CHECKING:
    _WeightingFields = _MethodChoice
else:
    _WeightingFields = with_fields_of([*METHODS, *CONSTRAINTS], _MethodChoice)


class WeightingRule(_WeightingFields):
    """The members' weights. What a cap takes from one goes to the others in proportion."""

    @property
    def chosen_method(self) -> WeightingMethod:
        return _BY_NAME[self.method].taken_from(self)

    @property
    def constraints(self) -> Sequence[Constraint]:
        """Those that the definition gives, in the order in which they apply."""
        return blocks_given(self, CONSTRAINTS)

    @property
    def one_share_each(self) -> bool:
        """True if the index holds one share of each member, as under price weighting."""
        return _BY_NAME[self.method].ONE_SHARE_EACH

    def summary(self) -> str:
        """Return a few words for a factsheet, as "By market cap, capped at 10%"."""
        return self.chosen_method.describe() + "".join(each.summary() for each in self.constraints)

    def details(self) -> Iterator[str]:
        """Yield the sentences that follow the summary in the full description."""
        yield from self.chosen_method.details()
        for constraint in self.constraints:
            yield from constraint.describe()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        own_fields = _BY_NAME[self.method].model_fields
        for name in _METHOD_FIELDS:
            if name not in own_fields:
                if is_given(self, name):
                    raise FieldConflict(f"method {self.method} does not use {name}", name)
            elif own_fields[name].is_required() and not is_given(self, name):
                raise FieldConflict(f"method {self.method} needs {name}", name)
        if self.constraints and self.one_share_each:
            raise ValueError("price weighting holds one share of each, so it cannot have caps or a floor")
        cap, floor = MemberCap.taken_from(self).cap, MemberFloor.taken_from(self).floor
        if cap and floor and floor > cap:
            raise FieldConflict("it is above cap", "floor")
        return self
