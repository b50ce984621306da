from collections.abc import Sequence

from indexmill.decisions.base import Decision, StatusDecision, StatusEdits


class Termination(StatusDecision):
    name = "terminate"
    columns = ("index",)
    help = "End one variant, named by its symbol, or all those of a definition, named by its id. The day is the last."

    def apply(self, decision: Decision, status: StatusEdits) -> None:
        status.terminations.append(decision)


def ended_symbols(scope: str | None, definition: str, symbols: Sequence[str]) -> tuple[str, ...]:
    """Return the variants that a termination's `index` names. An id that is spelt like a symbol needs lower case."""
    named = tuple(symbol for symbol in symbols if scope and scope != definition and symbol.lower() == scope.lower())
    return named or tuple(symbols)
