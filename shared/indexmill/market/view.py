"""The market as of any day. Each part reads its table when it is first asked, and only the days that it needs."""

from collections.abc import Collection
from datetime import date
from functools import cached_property

from indexmill.decisions.record import Decision
from indexmill.market.action_calendar import ActionCalendar
from indexmill.market.decided import DecidedSource
from indexmill.market.decisions import Decisions, read_decisions
from indexmill.market.first_choice import FirstChoiceSource, RankedSource
from indexmill.market.fundamentals import Fundamentals
from indexmill.market.fx import Fx
from indexmill.market.lists import Parents, SponsorLists, Taxes
from indexmill.market.prices import Prices
from indexmill.market.securities import Securities
from indexmill.market.series import NamedSeries
from indexmill.market.source import Source


class Market:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.prices = Prices(source)
        self.actions = ActionCalendar(source)
        self.fx = Fx(source)
        self.rates = NamedSeries(source, "rates", "name", "percent")
        self.levels = NamedSeries(source, "levels", "index", "level")
        self.parents = Parents(source)
        self.lists = SponsorLists(source)
        self.taxes = Taxes(source)
        self._decided: dict[tuple[Decision, ...], Market] = {}

    @cached_property
    def securities(self) -> Securities:
        return Securities(self.source)

    @cached_property
    def fundamentals(self) -> Fundamentals:
        return Fundamentals(self.source.rows("fundamentals").frame)

    @cached_property
    def ranked_from(self) -> date | None:
        """The first day on which a value may be from a source that is not ranked first, or None."""
        return self.source.ranked_from if isinstance(self.source, RankedSource) else None

    @cached_property
    def first_choice(self) -> "Market":
        """The market without the quotes that only a lower-ranked source has given."""
        return Market(FirstChoiceSource(self.source))

    @cached_property
    def _decisions(self) -> list[Decision]:
        return read_decisions(self.source)

    def decided(self, names: Collection[str]) -> tuple["Market", Decisions]:
        """The decisions about a definition that goes by these names, and the market as they leave it."""
        decisions = Decisions(self._decisions, names)
        if not (patches := decisions.patches):
            return self, decisions
        if patches not in self._decided:
            self._decided[patches] = Market(DecidedSource(self.source, patches))
        return self._decided[patches], decisions
