"""Names the instruments in the quote cache: prices, spot rates, and the levels of outside indices."""

Pair = tuple[str, str]
VEHICLES = ("USD", "EUR")


def price_of(security: str) -> str:
    return f"price:{security}"


def level_of(symbol: str) -> str:
    return f"level:{symbol}"


def pair_of(one: str, other: str) -> Pair:
    """Return two currencies in alphabetical order, which is the only way round that the cache holds a pair."""
    return min(one, other), max(one, other)


def spot_of(pair: Pair) -> str:
    return f"spot:{pair[0]}/{pair[1]}"


def routes(one: str, other: str) -> list[tuple[Pair, ...]]:
    """Return the ways to get a rate: from the pair itself, or from two legs through the dollar or the euro."""
    vehicles = (vehicle for vehicle in VEHICLES if vehicle not in (one, other))
    return [(pair_of(one, other),), *((pair_of(one, vehicle), pair_of(vehicle, other)) for vehicle in vehicles)]
