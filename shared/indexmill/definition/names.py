"""How a decision names its index: by a definition's id or by a symbol, in any letter case."""

from collections.abc import Iterable


def concerns(index: object, names: Iterable[str]) -> bool:
    """True if a decision's `index` is one of the names, or is blank, which stands for every index."""
    return not isinstance(index, str) or index.lower() in map(str.lower, names)
