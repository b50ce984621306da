"""Adds the current holdings to a factsheet."""

from dataclasses import replace

from indexmill.definition.arrays import day_number, texts
from indexmill.engine.calculator import Calculator
from indexmill.engine.state import State
from indexmill.report.factsheet.sheet import Factsheet
from indexmill.report.invented import INVENTED


def with_holdings(sheet: Factsheet, calculator: Calculator, state: State) -> Factsheet:
    """Return the factsheet with the members, their names and the next review added."""
    securities, day = calculator.context.market.securities, day_number(state.day)
    known = securities.known(day) if securities.given else texts(())
    names = dict(zip(known, securities.listing(known, day).texts("name"), strict=True))
    return replace(
        sheet,
        compositions=calculator.composition(state),
        names=names,
        next_review=calculator.next_review(state),
        invented=bool(names) and all(name.startswith(f"{INVENTED} ") for name in names.values()),
    )
