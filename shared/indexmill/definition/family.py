"""A definition of any kind, and the family of those that it is built on."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from pydantic import Discriminator, Tag, TypeAdapter

from indexmill.definition.base import FIRST_DAY, LAST_DAY
from indexmill.definition.basket import Basket
from indexmill.definition.overlays import Converted, Decrement, FxHedge, LongShort
from indexmill.errors import InputError

Definition = Basket | FxHedge | LongShort | Decrement | Converted
KINDS: dict[str, type[Definition]] = {
    "basket": Basket,
    "fx_hedge": FxHedge,
    "long_short": LongShort,
    "decrement": Decrement,
    "converted": Converted,
}


def _kind(value: Any) -> str:
    return str(value.get("kind", "basket") if isinstance(value, Mapping) else getattr(value, "kind", "basket"))


AnyDefinition = Annotated[
    Annotated[Basket, Tag("basket")]
    | Annotated[FxHedge, Tag("fx_hedge")]
    | Annotated[LongShort, Tag("long_short")]
    | Annotated[Decrement, Tag("decrement")]
    | Annotated[Converted, Tag("converted")],
    Discriminator(_kind, custom_error_type="kind", custom_error_message=f"kind must be one of {', '.join(KINDS)}"),
]
ADAPTER: TypeAdapter[Definition] = TypeAdapter(AnyDefinition)


def parse_definition(fields: Mapping[str, Any]) -> Definition:
    """Raises pydantic's ValidationError, whose places a reader can turn into lines."""
    return ADAPTER.validate_python(fields)


class FamilyConflict(InputError):
    """A definition that does not go with those before it. `field` is the one to look at."""

    def __init__(self, cause: str, field: str) -> None:
        super().__init__(cause)
        self.field = field


@dataclass(frozen=True)
class Family:
    """A definition and all that it is built on, each after its underlyings."""

    definitions: tuple[Definition, ...]

    def __post_init__(self) -> None:
        earlier: dict[str, Definition] = {}
        owners: dict[str, str] = {}
        for definition in self.definitions:
            if definition.id in earlier:
                raise FamilyConflict(f"two different definitions have the id {definition.id!r}", "id")
            for underlying in definition.underlyings:
                if underlying.definition:
                    _check_underlying(definition, underlying.index, earlier[underlying.definition])
            for name in (definition.id, *(index.symbol for index in definition.indices)):
                if (owner := owners.setdefault(name.lower(), definition.id)) != definition.id:
                    raise FamilyConflict(f"{owner} and {definition.id} both go by the name {name}", "indices")
            earlier[definition.id] = definition

    @property
    def main(self) -> Definition:
        return self.definitions[-1]

    @property
    def names(self) -> list[str]:
        """The ids and symbols, by which a decision names its index."""
        return [name for each in self.definitions for name in (each.id, *(index.symbol for index in each.indices))]

    def rebased(self, start: date | None) -> "Family":
        """Every index at its base level on that day."""
        if start is None:
            return self
        if not FIRST_DAY <= start <= LAST_DAY:
            raise InputError(f"The start must be from {FIRST_DAY} to {LAST_DAY}, not {start}")
        fields = [definition.model_dump(mode="json", exclude_unset=True) for definition in self.definitions]
        return Family(tuple(parse_definition(each | {"start": start}) for each in fields))


def _check_underlying(overlay: Definition, symbol: str, underlying: Definition) -> None:
    symbols = [index.symbol for index in underlying.indices]
    if symbol not in symbols:
        cause = f"{overlay.id} is built on {symbol}, but {underlying.id} publishes {', '.join(symbols)}"
        raise FamilyConflict(cause, "legs" if isinstance(overlay, LongShort) else "underlying")
    expected = overlay.underlying_currency if isinstance(overlay, Converted) else overlay.currency
    if underlying.currency != expected:
        raise FamilyConflict(
            f"{overlay.id} needs an underlying in {expected}, but {symbol} is in {underlying.currency}. "
            "A definition of kind: converted gives an index in another currency",
            "underlying_currency" if isinstance(overlay, Converted) else "currency",
        )
    if overlay.start and underlying.start and overlay.start < underlying.start:
        raise FamilyConflict(
            f"{overlay.id} starts on {overlay.start}, before {symbol} does on {underlying.start}", "start"
        )
    if isinstance(overlay, FxHedge) and not overlay.currencies and not isinstance(underlying, Basket):
        raise FamilyConflict(
            f"{symbol} is not a basket, so its currency weights are not known; give currencies", "underlying"
        )
