"""A definition of any kind, and the family of those that it is built on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import reduce
from operator import or_
from typing import Annotated, Any

from pydantic import Discriminator, Tag, TypeAdapter

from indexmill.definition.base import FIRST_DAY, LAST_DAY
from indexmill.definition.basket import Basket
from indexmill.definition.kinds import KINDS
from indexmill.definition.kinds.overlay import FamilyConflict, Overlay
from indexmill.errors import InputError

Definition = Basket | Overlay


def _kind(value: Any) -> str:
    return str(value.get("kind", "basket") if isinstance(value, Mapping) else getattr(value, "kind", "basket"))


_ANY_KIND: Any = reduce(or_, [Annotated[model, Tag(name)] for name, model in KINDS.items()])
_BY_KIND = Discriminator(
    _kind, custom_error_type="kind", custom_error_message=f"kind must be one of {', '.join(KINDS)}"
)
ADAPTER: TypeAdapter[Definition] = TypeAdapter(Annotated[_ANY_KIND, _BY_KIND])


def parse_definition(fields: Mapping[str, Any]) -> Definition:
    """Return the definition with these fields. Raise pydantic's ValidationError, which names each faulty field."""
    return ADAPTER.validate_python(fields)


@dataclass(frozen=True)
class Family:
    """A definition and all that it is built on, each after its underlyings."""

    definitions: tuple[Definition, ...]
    bundled: frozenset[tuple[str, str]] = field(default=frozenset(), compare=False)
    """The top-level fields that come from a bundled file, each after its definition's id."""
    uncorrected: frozenset[tuple[str, tuple[str, ...]]] = field(default=frozenset(), compare=False)
    """The paths of the bundled corrections that have been left out for a running index, each after its id."""

    def __post_init__(self) -> None:
        earlier: dict[str, Definition] = {}
        owners: dict[str, str] = {}
        for definition in self.definitions:
            if definition.id in earlier:
                raise FamilyConflict(f"two different definitions have the id {definition.id!r}", "id")
            if isinstance(definition, Overlay):
                _check_underlyings(definition, earlier)
            for name in (definition.id, *(index.symbol for index in definition.indices)):
                owner = owners.setdefault(name.lower(), definition.id)
                if owner != definition.id:
                    raise FamilyConflict(f"{owner} and {definition.id} both go by the name {name}", "indices")
            earlier[definition.id] = definition

    @property
    def main(self) -> Definition:
        """The definition that was asked for. The others are there because it is built on them."""
        return self.definitions[-1]

    @property
    def names(self) -> list[str]:
        """The ids and symbols, by which a decision names its index."""
        return [name for each in self.definitions for name in (each.id, *(index.symbol for index in each.indices))]

    def rebased(self, start: date | None) -> "Family":
        """Return the family with every index starting on that day, at its base level."""
        if start is None:
            return self
        if not FIRST_DAY <= start <= LAST_DAY:
            raise InputError(f"The start must be from {FIRST_DAY} to {LAST_DAY}, not {start}")
        fields = [definition.model_dump(mode="json", exclude_unset=True) for definition in self.definitions]
        return Family(tuple(parse_definition(each | {"start": start}) for each in fields), self.bundled)


def _check_underlyings(overlay: Overlay, earlier: Mapping[str, Definition]) -> None:
    for each in overlay.underlyings:
        if each.definition is None:
            continue
        underlying = earlier[each.definition]
        symbols = [index.symbol for index in underlying.indices]
        if each.index not in symbols:
            cause = f"{overlay.id} is built on {each.index}, but {underlying.id} publishes {', '.join(symbols)}"
            raise FamilyConflict(cause, overlay.UNDERLYINGS_FIELD)
        overlay.check_underlying(each.index, underlying)
