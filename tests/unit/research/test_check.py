import re

import pandas as pd
import pytest
from typer.testing import CliRunner

from indexmill.authoring.loading import load_family
from indexmill.cli.data import app
from indexmill.errors import InputError
from tests.unit.feeds.examples import write

LIQUID = """\
name: Liquid
currency: USD
start: 2024-07-15
calendar: weekdays
indices: [{symbol: LIQ, returns: net}]
schedule:
  adjustment: {nth: 1}
measures:
  traded: {type: value_traded, months: 6}
universe:
  screens:
    - {parent: BROAD}
    - {attribute: sector, one_of: [Banks]}
    - {measure: traded, at_least: 1}
"""
HEDGED = """\
kind: fx_hedge
name: Hedged
currency: CAD
start: 2024-07-15
calendar: weekdays
indices: [{symbol: HEDGED}]
underlying: {index: OUT}
currencies: {USD: 1}
"""


def prices(first="2024-01-16", volumes_from="2024-01-16"):
    days = pd.bdate_range(first, "2024-07-19").strftime("%Y-%m-%d")
    rows = (f"{day},A,{10 + number / 100},{500 if day >= volumes_from else ''}\n" for number, day in enumerate(days))
    return "date,security,close,volume\n" + "".join(rows)


ENOUGH = {
    "prices": prices(),
    "securities": "date,security,currency,country,sector\n2024-01-16,A,USD,US,Banks\n",
    "members": "parent,security,from\nBROAD,A,2024-01-16\n",
    "taxes": "country,percent\nUS,30\n",
    "actions": "security,type,ex_date,amount\nA,dividend,2024-01-10,0.01\n",
}


@pytest.fixture
def check(tmp_path):
    def check(*flags, definition=None, **files):
        data = write(tmp_path / "data", **{name: content for name, content in files.items() if content is not None})
        if definition:
            flags = (str(write(tmp_path, **{"index.yaml": definition}) / "index.yaml"), *flags)
        result = CliRunner().invoke(app, ["check", "--data", str(data), *flags])
        if result.exception and not isinstance(result.exception, InputError):
            raise result.exception
        return result.exception is None, [
            line for line in result.output.splitlines() if not re.match(r"\w+ +[\d,]+ rows", line)
        ]

    return check


def test_data_that_is_just_enough_passes(check):
    passed, lines = check(definition=LIQUID, **ENOUGH)
    assert (passed, lines[-1]) == (True, "Nothing is wrong.")


def test_all_problems_are_listed_at_once_and_good_rows_are_still_judged(check):
    bad = "".join(f"2024-01-15,S{number},-1\n" for number in range(30))
    passed, lines = check(prices="date,security,close\n2024-01-15,A,10\n2024-01-16,A,5\n" + bad, fx="date,spot\n")
    assert not passed
    assert sum(line.startswith("refused: prices.csv, line") for line in lines) == 30
    assert sum(line.startswith("refused: fx.csv, line 1") for line in lines) == 1
    assert sum(line.startswith("suspect: prices.csv, line 3") for line in lines) == 1


@pytest.mark.parametrize(("flags", "passes"), [((), True), (("--strict",), False)])
def test_a_suspect_value_fails_only_a_strict_check(check, flags, passes):
    assert check(*flags, prices="date,security,close\n2024-01-15,A,10\n2024-01-16,A,5\n")[0] == passes


def test_the_definitions_thresholds_apply(check):
    _, lines = check(definition=LIQUID + "operations: {thresholds: {move: 0.00099}}\n", **ENOUGH)
    assert sum(line.startswith("suspect") for line in lines) == 11  # A cent on 10.00 to 10.10.


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"prices": prices(volumes_from="2024-01-17")}, "needs volumes from 2024-01-16, for traded over 6 months"),
        ({"prices": prices(volumes_from="2025")}, "needs the column volume"),
        ({"taxes": None}, "taxes: index needs this table"),
        ({"members": ENOUGH["members"].replace("BROAD", "BROAD2")}, "the nearest there is BROAD2"),
        ({"members": ENOUGH["members"].replace("01-16", "07-16")}, "needs BROAD on 2024-07-15"),
        ({"securities": ENOUGH["securities"].replace("sector", "industry")}, "needs the column sector"),
        ({"securities": ENOUGH["securities"].replace("01-16", "07-16")}, "the first is dated 2024-07-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_basket_lacks_is_named(check, change, said):
    passed, lines = check(definition=LIQUID, **ENOUGH | change)
    (missing,) = [line for line in lines if line.startswith("missing")]
    assert (passed, said in missing) == (False, True)


@pytest.mark.parametrize(
    ("start", "said"), [("2024-07-22", "closes end on 2024-07-19"), ("2024-07-13", "no business day")]
)
def test_another_start_can_be_tried(check, start, said):
    passed, lines = check("--start", start, definition=LIQUID, **ENOUGH)
    assert (passed, said in lines[-1]) == (False, True)


def test_a_table_whose_file_is_refused_is_not_also_missing(check):
    _, lines = check(definition=LIQUID, **ENOUGH | {"taxes": ""})
    assert [line.partition(":")[0] for line in lines] == ["refused"]


def test_what_only_some_securities_need_is_a_note(check):
    securities = ENOUGH["securities"].replace("USD,US", "GBX,GB")
    actions = "security,type,ex_date,amount\nA,dividend,2024-01-10,0.01\n"
    passed, lines = check(definition=LIQUID, **ENOUGH | {"securities": securities, "actions": actions})
    assert passed
    assert ["no rate for GBP/USD" in lines[0], "no rate for GB," in lines[1]] == [True, True]


def test_what_a_hedge_lacks_is_named(check):
    fx = "date,base,quote,spot,forward_1m\n2024-07-12,CAD,USD,0.75,\n2024-07-16,CAD,USD,0.75,0.751\n"
    passed, lines = check(definition=HEDGED, fx=fx, levels="date,index,level\n2024-07-16,OUT,100\n")
    assert not passed
    assert ["needs OUT on 2024-07-15" in lines[0], "a forward_1m for USD/CAD" in lines[1]] == [True, True]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", "  \n\n"])
def test_a_definition_reads_the_same_however_it_is_saved(tmp_path, encoding, line_end):
    text = LIQUID.replace("Liquid", "Société €")
    write(tmp_path, **{"clean/index.yaml": text, "index.yaml": text.replace("\n", line_end).encode(encoding)})
    family = load_family(tmp_path / "index.yaml")
    assert (family, family.main.name) == (load_family(tmp_path / "clean/index.yaml"), "Société €")


@pytest.mark.parametrize(("quoted_from", "passes"), [("2024-07-17", True), ("2024-07-19", False)])
def test_a_currency_that_an_amendment_adds_is_needed_only_from_then(check, quoted_from, passes):
    definition = HEDGED + "amendments: [{effective: 2024-07-18, changes: {currencies: {EUR: 1}}}]\n"
    fx = f"date,base,quote,spot,forward_1m\n2024-07-12,USD,CAD,1.35,1.349\n{quoted_from},EUR,CAD,1.46,1.459\n"
    passed, lines = check(definition=definition, fx=fx, levels="date,index,level\n2024-07-15,OUT,100\n")
    assert passed == passes
    assert any("a spot for EUR/CAD on or before 2024-07-18" in line for line in lines) != passes


@pytest.mark.parametrize(("listed_from", "passes"), [("2024-08-01", True), ("2024-08-02", False)])
def test_a_parent_that_an_amendment_adds_is_needed_only_from_its_first_review(check, listed_from, passes):
    definition = LIQUID + "amendments: [{effective: 2024-07-18, changes: {universe: {screens: [{parent: NEW}]}}}]\n"
    passed, lines = check(definition=definition, **ENOUGH | {"members": f"{ENOUGH['members']}NEW,A,{listed_from}\n"})
    assert passed == passes
    assert any("needs NEW on 2024-08-01" in line for line in lines) != passes
