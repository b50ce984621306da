"""How a basket chooses and weights its members."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from indexmill.definition.base import AsFraction, Block, Currency, FieldConflict, Fraction, Text
from indexmill.definition.dates import Months
from indexmill.definition.measures import Best
from indexmill.definition.screens import Screen

Count = Annotated[int, Field(ge=1, le=100_000)]


class UniverseRule(Block):
    """Who may be considered. Every security first needs a `securities` row and a recent close, and no removal."""

    screens: tuple[Screen, ...] = ()
    """Applied in order."""
    renew_months: Months = tuple(range(1, 13))
    """Reviews selected in these months apply the screens. The others start from the last universe."""
    currency: Currency | None = None
    """The currency of all measures and thresholds; by default the index's."""
    max_price_age: Annotated[int, Field(ge=0, le=366)] = 14
    """How old the last close may be, in calendar days."""


class Buffer(Block):
    """Keeps members that have slipped a little. Give `exit`, and perhaps `enter`; or give `reconstitute_below`."""

    exit: Count | None = None
    """A member stays while its rank is this or better, as far as there is room."""
    enter: Count | None = None
    """A newcomer ranked this or better gets in, even at a member's cost."""
    reconstitute_below: Count | None = None
    """Nothing changes until a member ranks below this, or not at all; then the top are taken. A review that renews
    the universe in one of several `renew_months` takes the top regardless."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.exit is None) == (self.reconstitute_below is None) or (self.enter and not self.exit):
            raise ValueError("give exit, with or without enter, or else reconstitute_below")
        return self


class GroupLimit(Block):
    """At most so many members from each sector, country or other group."""

    attribute: Text
    """The column of `securities` that forms the groups."""
    at_most: Count
    """The number for each group."""


class SelectionRule(Block):
    """Who is chosen from the universe; by default everyone."""

    screens: tuple[Screen, ...] = ()
    """Applied at every review, after the universe's."""
    rank_by: Text | None = None
    """The measure to rank on. A security without it cannot be chosen."""
    best: Best = "highest"
    """Which end is ranked first."""
    tie_break: Text | None = None
    """Of scores that agree to nine places, the one with more of this measure ranks better; then the identifier."""
    top: Count | None = None
    """How many to take. If fewer qualify, all are taken, with a warning."""
    buffer: Buffer | None = None
    """Keeps members that have slipped a little."""
    limits: tuple[GroupLimit, ...] = ()
    """The most members that one group may have."""

    @model_validator(mode="after")
    def _ranked(self) -> Self:
        if not self.rank_by and (self.top or self.limits):
            raise ValueError("top and limits need rank_by")
        if buffer := self.buffer:
            if not self.top:
                raise FieldConflict("a buffer needs top", "buffer")
            if not (buffer.enter or 0) <= self.top <= (buffer.exit or buffer.reconstitute_below or 0):
                raise FieldConflict(
                    "enter must not exceed top, and its other ranks must not be less than top", "buffer"
                )
        return self


class GroupCap(Block):
    """The most weight for each sector, country, company or other group."""

    attribute: Text
    """The column of `securities` that forms the groups."""
    cap: Fraction
    """The weight of each group, as a fraction."""


class WeightingRule(Block):
    """The members' weights. What a cap takes from one goes to the others in proportion."""

    method: Literal["equal", "proportional", "inverse", "price", "rank", "supplied"] = "equal"
    """`proportional` or `inverse` to a `measure`; `price` for one share each, as in the Dow; `rank` for fixed
    `weights`; `supplied` for those of a sponsor's `list`."""
    measure: Text | None = None
    """For `proportional` and `inverse`: `market_cap`, `free_float_cap`, a volatility or any other."""
    weights: tuple[Annotated[float, Field(gt=0), AsFraction], ...] = ()
    """For `rank`: one for each rank, best first. They are scaled to sum to 1."""
    list: Text | None = None
    """For `supplied`: its name in `weights`."""
    cap: Fraction | None = None
    """The most weight for one member, as a fraction."""
    floor: Fraction | None = None
    """The least weight for one member, as a fraction."""
    group_caps: tuple[GroupCap, ...] = ()
    """The most weight for each group."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        wanted = {"proportional": "measure", "inverse": "measure", "rank": "weights", "supplied": "list"}.get(
            self.method
        )
        for name in ("measure", "weights", "list"):
            if bool(getattr(self, name)) != (name == wanted):
                raise FieldConflict(
                    f"method {self.method} {'needs' if name == wanted else 'does not use'} {name}", name
                )
        if self.method == "price" and (self.cap or self.floor or self.group_caps):
            raise ValueError("price weighting holds one share of each, so it cannot have caps or a floor")
        if self.cap and self.floor and self.floor > self.cap:
            raise FieldConflict("it is above cap", "floor")
        return self
