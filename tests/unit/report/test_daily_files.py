import csv
import io
import json
import re
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pytest

from indexmill.authoring.loading import load_family
from indexmill.engine.calculator import Calculator
from indexmill.engine.records import JournalEntry, Ledger, Level, Step
from indexmill.market.source import FrameSource
from indexmill.market.view import Market
from indexmill.report import daily_files
from indexmill.sample import Sample, generate
from tests.integration.live.publication.logbook import FRIDAY, holding
from tests.template import ROOT

START, LIVE_FROM, END = date(2024, 8, 16), date(2024, 9, 13), date(2024, 10, 1)


@pytest.fixture(scope="module")
def market():
    return Market(FrameSource(generate(Sample(start=date(2023, 6, 1), end=END))))


def from_csv(content):
    return list(csv.DictReader(io.StringIO(content.decode(), newline="")))


def from_json(content):
    return json.loads(content, parse_float=Decimal)["rows"]


@pytest.mark.parametrize("name", ["big-banks", "regional-banks", "bank-2", "euro-premia-long"])
def test_the_closing_file_alone_gives_the_level(market, name):
    """In decimal arithmetic, over days with every type of action, a rebalance, divisors and foreign currencies."""
    definition = load_family(name).rebased(START).main
    calculator, checked = Calculator(definition, market), 0
    state = calculator.run(None, LIVE_FROM, Ledger())
    while (due := calculator.due(state)).day <= END:
        ledger = Ledger()
        state = calculator.step(state, ledger)
        if due.step != Step.CLOSE:
            continue
        for level, held in zip(ledger.levels, calculator.composition(state), strict=True):
            files = daily_files.render(level.symbol, level.day, [daily_files.composition_table("closing", held, {})])
            for rows in (from_csv(files["closing.csv"]), from_json(files["closing.json"])):
                value = sum(Decimal(row["shares"]) * Decimal(row["price"]) * Decimal(row["fx"]) for row in rows)
                places = Decimal(10) ** -definition.rounding.level
                assert str((value / Decimal(rows[0]["divisor"])).quantize(places, ROUND_HALF_UP)) == level.published
            checked += 1
    assert checked == 12 * len(definition.indices)


def every_table(text):
    level, held = Level(FRIDAY, "PR", "100.00", terms=((text, 1.0),)), holding(FRIDAY, **{text: (10, 5)})
    entry, names = JournalEntry(FRIDAY, "PR", "split", text, detail=text), {text: {"name": text}}
    terms = dict.fromkeys(["ex_date", "type", "amount", "currency", "ratio", "price", "short_notice"])
    return [
        daily_files.level_table(level, 1, "USD", {"name": text}),
        daily_files.terms_table(level),
        daily_files.composition_table("closing", held, names),
        daily_files.proforma_table([(FRIDAY, FRIDAY, held)], names),
        daily_files.adjustments_table([entry]),
        daily_files.actions_table([(terms | {"security": text, "other": text}, [entry])]),
    ]


@pytest.mark.parametrize(("text", "in_csv"), [("=CMD()", "'=CMD()"), ("<script>", "<script>"), ('a,"b"\n', 'a,"b"\n')])
def test_a_name_stays_text_in_every_layout(text, in_csv):
    for table in every_table(text):
        files = daily_files.render("PR", FRIDAY, [table])
        [plain], [spreadsheet] = from_json(files[f"{table.layout}.json"]), from_csv(files[f"{table.layout}.csv"])
        assert list(plain) == list(spreadsheet)
        assert {spreadsheet[column] for column, value in plain.items() if value == text} == {in_csv}


def test_every_column_is_documented():
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs/files.md").read_text()))
    tables = [*every_table("A"), daily_files.history_table([])]
    assert {name for table in tables for name in (table.layout, *table.columns)} <= documented
