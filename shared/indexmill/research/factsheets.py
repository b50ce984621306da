"""Writes a backtest's factsheets."""

from pathlib import Path

from indexmill.definition import Definition
from indexmill.errors import InputError
from indexmill.report.factsheet import FRONT_PAGE, Activity, Factsheet, factsheet_page, front_page, page_name, summarise
from indexmill.report.factsheet.holdings import with_holdings
from indexmill.research.backtest import BacktestRun


def write_factsheets(result: BacktestRun, folder: Path) -> Path:
    """Write a factsheet for each definition, and return the path of their front page."""
    sheets = [_sheet(result, definition) for definition in reversed(result.family.definitions)]
    pages = {page_name(sheet.definition.id): factsheet_page(sheet) for sheet in sheets}
    pages[FRONT_PAGE] = front_page(map(summarise, sheets))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, page in pages.items():
            (folder / name).write_bytes(page.encode())
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    return folder / FRONT_PAGE


def _sheet(result: BacktestRun, definition: Definition) -> Factsheet:
    ledger = result.ledgers[definition.id]
    history = Factsheet(definition, ledger.levels, activity=Activity().with_ledger(ledger, definition))
    return with_holdings(history, result.calculators[definition.id], result.states[definition.id])
