"""A basket: an index of securities, in one or more return variants."""

from collections.abc import Iterator
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from indexmill.definition.base import Block, FieldConflict, InPercent, Text
from indexmill.definition.dates import ScheduleRule
from indexmill.definition.index import Index, IndexDefinition, Places, Rounding
from indexmill.definition.measures import BUILT_IN, Measure, Standing, Tilt
from indexmill.definition.review import SelectionRule, UniverseRule, WeightingRule
from indexmill.definition.screens import LineScreen, MeasureScreen, Screen

Place = tuple[str | int, ...]


class Variant(Index):
    """One published series of a basket."""

    returns: Literal["price", "net", "gross"] = "price"
    """What is reinvested: special dividends alone, all cash less withholding tax, or all cash."""


class BasketRounding(Rounding):
    """Decimal places, half away from zero. `null` means no rounding."""

    shares: Places | None = None
    """Of a member's shares, each time that they change."""
    divisor: Places | None = None
    """Of the divisor, each time that it changes."""
    prices: Places | None = None
    """Of a member's close."""


class RebalancingRule(Block):
    """How weights become shares."""

    fixing: Literal["adjustment", "selection"] = "adjustment"
    """The day whose closes set the shares. Shares fixed at selection follow splits, stock dividends and rights."""
    steps: Annotated[int, Field(ge=1, le=20)] = 1
    """The number of closes over which weights move to their targets. Each after the first waits for a day on which
    the exchanges of all old and new members trade in full."""
    cost_percent: Annotated[float, Field(gt=-50, lt=50), InPercent] = 0.0
    """The cost of turnover, the sum of the absolute changes of weight. Negative for a basket that is sold short."""

    @model_validator(mode="after")
    def _phased_weights(self) -> Self:
        if self.steps > 1 and self.fixing == "selection":
            raise ValueError("several steps move weights, so they need fixing: adjustment")
        return self


class ActionRule(Block):
    """The treatment of corporate actions, where guidelines differ."""

    removal: Literal["redistribute", "replace", "freeze"] = "redistribute"
    """An acquired, delisted or nationalised member's value is spread over the rest; or goes to the best-ranked
    non-member; or stays at its last price until the next adjustment."""
    insolvency: Literal["first_close", "while_quoted", "until_adjustment"] = "first_close"
    """An insolvent member is removed after the first close; or after the first market day without a price; or by the
    next adjustment. Unquoted, it is worth nothing, or under `first_close` the action's `price`."""
    spin_off: Literal["until_adjustment", "first_close"] = "until_adjustment"
    """A spun-off line stays until the next adjustment, or leaves at its first close with a price."""


class Basket(IndexDefinition):
    """An index of securities."""

    FUNCTION: ClassVar[str] = "calculation"
    """The Lambda function that strikes its closes."""
    AMENDABLE: ClassVar[tuple[str, ...]] = (
        "schedule",
        "measures",
        "universe",
        "selection",
        "weighting",
        "rebalancing",
        "corporate_actions",
        "rounding",
    )

    kind: Literal["basket"] = "basket"
    indices: Annotated[tuple[Variant, ...], Field(min_length=1)]
    """The variants. They share their members."""
    formula: Literal["divisor", "standard"] = "divisor"
    """Market value over a divisor, with cash reinvested across the basket; or the plain sum of shares times prices,
    with cash reinvested in the payer."""
    rounding: BasketRounding = BasketRounding()
    """Decimal places."""
    schedule: ScheduleRule
    """When members are chosen, and when they take effect."""
    measures: dict[Text, Measure] = Field(default_factory=dict, max_length=200)
    """Measures by name, beside the built-in ones."""
    universe: UniverseRule = UniverseRule()
    """Who may be considered."""
    selection: SelectionRule = SelectionRule()
    """Who is chosen."""
    weighting: WeightingRule = WeightingRule()
    """The members' weights."""
    rebalancing: RebalancingRule = RebalancingRule()
    """How weights become shares."""
    corporate_actions: ActionRule = ActionRule()
    """The treatment of removals and spin-offs."""

    @property
    def screens(self) -> tuple[Screen, ...]:
        return self.universe.screens + self.selection.screens

    def measures_used(self) -> set[str]:
        """Every measure that a review works out, those behind others included."""
        return self._behind([name for name, _ in self._mentions()])

    def _mentions(self) -> Iterator[tuple[str, Place]]:
        for block, field in (("selection", "rank_by"), ("selection", "tie_break"), ("weighting", "measure")):
            if name := getattr(getattr(self, block), field):
                yield name, (block, field)
        yield from _screened("universe", self.universe.screens)
        yield from _screened("selection", self.selection.screens)

    def _behind(self, names: list[str]) -> set[str]:
        found: set[str] = set()
        while names:
            if (name := names.pop()) not in found:
                found.add(name)
                names += self.measures[name].inputs if name in self.measures else ()
        return found

    @model_validator(mode="after")
    def _measures_exist(self) -> Self:
        if taken := self.measures.keys() & BUILT_IN.keys():
            raise FieldConflict("that measure is built in; choose another name", "measures", min(taken))
        known = [*self.measures, *BUILT_IN]
        parts = [(part, ("measures", name)) for name, measure in self.measures.items() for part in measure.inputs]
        for name, place in (*parts, *self._mentions()):
            if name not in known:
                close = get_close_matches(name, known, 1)
                hint = f"Did you mean {close[0]}?" if close else f"Add it under measures, or use {', '.join(known)}."
                raise FieldConflict(f"there is no measure {name[:60]!r}. {hint}", *place)
        try:
            TopologicalSorter({name: measure.inputs for name, measure in self.measures.items()}).prepare()
        except CycleError as error:
            circle = error.args[1]
            raise FieldConflict(f"it is made from itself: {' -> '.join(circle)}", "measures", circle[0]) from None
        return self

    @model_validator(mode="after")
    def _populations_exist(self) -> Self:
        """A comparison among those that pass some screens cannot be one of those screens."""
        for mentioned, place in self._mentions():
            for name in sorted(self._behind([mentioned]) & self.measures.keys()):
                measure, screened = self.measures[name], place[1] == "screens"
                if screened and (over := getattr(measure, "over", None)) in (place[0], "eligible"):
                    raise FieldConflict(
                        f"the measure {name!r} compares over: {over}, which is not yet known where it is screened on; "
                        "screen on it under selection, with over: universe",
                        *place,
                    )
                if screened and isinstance(measure, Tilt):
                    raise FieldConflict(f"the tilt {name!r} can rank or weight, but cannot be screened on", *place)
                if place[1] == "tie_break" and isinstance(measure, Standing | Tilt):
                    raise FieldConflict(f"it cannot use {name!r}, which itself breaks ties", *place)
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({index.symbol.upper() for index in self.indices}) < len(self.indices):
            raise FieldConflict("two of them have the same symbol", "indices")
        if self.weighting.method == "rank" and len(self.weighting.weights) != self.selection.top:
            raise FieldConflict("weighting by rank needs selection.top, and one weight for each rank", "weighting")
        if self.corporate_actions.removal == "replace" and not self.selection.rank_by:
            raise FieldConflict(
                "replace needs selection.rank_by, to find the replacement", "corporate_actions", "removal"
            )
        if self.weighting.method == "price" and (self.formula != "divisor" or self.rebalancing.steps > 1):
            raise FieldConflict("price weighting needs the divisor formula, and a rebalance in one step", "weighting")
        if any((rules.weighting.method == "price") != (self.weighting.method == "price") for _, rules in self.eras):
            raise FieldConflict("an amendment cannot move to or from price weighting", "amendments")
        if (top := self.selection.top) and top < (1 - 1e-12) / (self.weighting.cap or 1):
            raise FieldConflict(f"{top} members under this cap cannot add up to 100%", "weighting", "cap")
        return self


def _screened(block: str, screens: tuple[Screen, ...]) -> Iterator[tuple[str, Place]]:
    for at, screen in enumerate(screens):
        if isinstance(screen, MeasureScreen):
            yield screen.measure, (block, "screens", at, "measure")
        elif isinstance(screen, LineScreen):
            yield screen.one_line_by, (block, "screens", at, "one_line_by")
