"""The measures that every definition has without declaring them."""

from indexmill.definition.measures.base import Floats, Need, OwnMeasure, SecurityData


class LastClose(OwnMeasure):
    def requirements(self) -> list[Need]:
        return [Need("prices")]

    def describe(self) -> str:
        return "the last close"

    def compute(self, data: SecurityData) -> Floats:
        return data.closes() * data.fx()


class MarketCap(OwnMeasure):
    def requirements(self) -> list[Need]:
        return [Need("securities", ("shares",))]

    def describe(self) -> str:
        return "shares times close"

    def compute(self, data: SecurityData) -> Floats:
        return data.shares() * data.measure("price")


class FreeFloatCap(OwnMeasure):
    def requirements(self) -> list[Need]:
        return [Need("securities", ("shares", "free_float"))]

    def describe(self) -> str:
        return "shares times free float times close"

    def compute(self, data: SecurityData) -> Floats:
        return data.measure("market_cap") * data.column("free_float")


class CompanyMarketCap(MarketCap):
    def describe(self) -> str:
        return "the market capitalisation of all the company's eligible lines"

    def compute(self, data: SecurityData) -> Floats:
        return data.company_total("market_cap")


class CompanyFreeFloatCap(FreeFloatCap):
    def describe(self) -> str:
        return "the free-float capitalisation of all the company's eligible lines"

    def compute(self, data: SecurityData) -> Floats:
        return data.company_total("free_float_cap")


def company_equity(data: SecurityData) -> Floats:
    """Return the company's full capitalisation in the security's currency, which is that of its accounts."""
    return data.measure("company_market_cap") / data.fx()
