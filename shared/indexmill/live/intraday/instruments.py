"""How prices, spot rates and outside levels are named on the board."""

Pair = tuple[str, str]
VEHICLES = ("USD", "EUR")


def price_of(security: str) -> str:
    return f"price:{security}"


def level_of(symbol: str) -> str:
    return f"level:{symbol}"


def pair_of(one: str, other: str) -> Pair:
    """The board holds each pair one way round: base and quote are in alphabetical order."""
    return min(one, other), max(one, other)


def spot_of(pair: Pair) -> str:
    return f"spot:{pair[0]}/{pair[1]}"


def routes(one: str, other: str) -> list[tuple[Pair, ...]]:
    """The quotes from which a rate can be had: the pair itself, or two legs through a much-traded currency."""
    vehicles = (vehicle for vehicle in VEHICLES if vehicle not in (one, other))
    return [(pair_of(one, other),), *((pair_of(one, vehicle), pair_of(vehicle, other)) for vehicle in vehicles)]
