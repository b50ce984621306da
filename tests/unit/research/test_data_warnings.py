"""A misspelling in a screen or a decision must not leave a level that looks right."""

from pathlib import Path

import pytest

RULES = """
name: Trees
currency: USD
calendar: XNYS
indices: [{symbol: TREES, returns: gross}]
schedule: {adjustment: {nth: first}}
"""
HEADER = "date,type,index,security,other,action,amount,price,status,who,when,why\n"


@pytest.fixture
def warned(run):
    """What `backtest` warns of in the invented market. `check` must note the same."""

    def warned(rules="", decision=None):
        Path("trees.yaml").write_text(RULES + rules)
        if decision:
            Path("examples/data/decisions.csv").write_text(f"{HEADER}{decision},Chair,2024-03-01,Minutes\n")
        said = run("backtest", "trees.yaml", "--data", "examples/data", "--out", "out").err
        notes = [line for line in run("check", "trees.yaml", "--data", "examples/data").out.splitlines() if ":" in line]
        assert notes[:-1] == said.replace("warning: ", "note: ").splitlines()
        return said

    return warned


@pytest.mark.parametrize(
    ("screen", "warning"),
    [
        ("sector, none_of: [Finacials]", "the sector 'Finacials', which no security has. Did you mean Financials?"),
        ("sector, one_of: [Consumer, Utilites]", "Did you mean Utilities?"),
        ("sectr, none_of: [Financials]", "so that screen leaves nothing out"),
        ("sector, none_of: [Tobacco, financials]", ""),
        ("sector, none_of: [Financial, Financials]", ""),
    ],
)
def test_a_screen(warned, screen, warning):
    said = warned(f"universe: {{screens: [{{attribute: {screen}}}]}}")
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("decision", "warning"),
    [
        ("2024-03-06,price,,ALDR,,,,50,", "line 2, column security: this price decision is about ALDR, which the data"),
        ("2024-03-06,price,TREE,ALDER,,,,50,", "the index TREE, so it does not count here. Did you mean"),
        ("2024-03-06,price,Trees,ALDER,,,,50,", ""),
        ("2024-03-06,treatment,,ALDER,,dividend,0.5,,", "does not have. The nearest is on 2024-03-05."),
        ("2024-03-05,treatment,,ELM,,dividend,0.5,,", "a dividend of ELM on 2024-03-05, which `actions` does not have"),
        ("2024-03-05,treatment,trees,alder,,dividend,0.5,,", ""),
        ("2024-03-06,price,BANKS,JPM,,,,50,", ""),
        ("2024-03-06,price,,ALDR,,,,50,cancelled", ""),
        ("2024-03-06,refuse,,prices:ALDER,,,,,", ""),
    ],
)
def test_a_decision(warned, decision, warning):
    said = warned(decision=decision)
    assert warning in said if warning else not said


def test_a_closure_of_an_exchange_that_is_not_named_by_its_mic(warned):
    row = "date,type,exchange,who,when,why\n2024-03-25,closure,{},Chair,2024-03-01,Storm\n"
    Path("examples/data/decisions.csv").write_text(row.format("NYSE"))
    assert "NYSE is no exchange with a calendar" in warned()
    Path("examples/data/decisions.csv").write_text(row.format("xnas"))
    assert not warned()


def test_a_total_return_without_dividends(warned):
    actions = Path("examples/data/actions.csv")
    actions.write_text(actions.read_text().replace("ALDER,dividend,2024-03-05,0.60,,,\n", ""))
    assert "no dividends for TREES to reinvest" in warned()


@pytest.mark.parametrize(
    ("measure", "warning"),
    [
        ("{type: value_traded, months: 3}", "needs the column volume"),
        ("{type: piotroski}", "fundamentals: trees needs"),
    ],
)
def test_a_rank_on_what_the_data_lacks(run, measure, warning):
    Path("trees.yaml").write_text(f"{RULES}measures: {{m: {measure}}}\nselection: {{rank_by: m, top: 4}}")
    assert warning in run("backtest", "trees.yaml", "--data", "examples/data", "--out", "out").err
