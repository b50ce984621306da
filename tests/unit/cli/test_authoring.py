"""`new`, `validate`, `show` and `schedule`."""

import re
from pathlib import Path

import pytest

from indexmill.authoring.loading import bundled_names, load_family
from indexmill.definition.kinds import KINDS

HEAD = "name: Mine\ncurrency: USD\nindices: [{symbol: MINE}]\n"
MONTHLY = "schedule: {adjustment: {nth: 1}}\n"


def mine(text):
    Path("mine.yaml").write_text(HEAD + text)
    return "mine.yaml"


def rows(text):
    return re.sub(" {2,}", " | ", re.sub(r"\n {2,}", "\n", text)).splitlines()


def test_there_is_a_starter_for_every_kind(run):
    assert all(kind in run("new", "--help").out for kind in KINDS)
    for kind in KINDS:
        run("new", f"drafts/{kind}.yaml", "--kind", kind)
        assert run("validate", f"drafts/{kind}.yaml").err == ""
        assert load_family(f"drafts/{kind}.yaml").main.kind == kind


def test_a_kind_is_named_in_any_case_and_an_unknown_one_writes_nothing(run):
    run("new", "hedge.yaml", "--kind", "FX_Hedge")
    assert load_family("hedge.yaml").main.kind == "fx_hedge"
    assert "'hedged' is not one of" in run("new", "other.yaml", "--kind", "hedged", status=2).err
    assert not Path("other.yaml").exists()


def test_a_new_definition_runs_on_prices_alone(run):
    run("new")
    run("backtest", "my-index.yaml", "--data", "examples/data/prices.csv", "--out", "out")
    assert Path("out/levels.csv").read_text().splitlines()[1] == "2024-02-26,MYINDEX,1000.00"


@pytest.mark.parametrize("kind", ["basket", "long_short"])
def test_the_lines_that_a_starter_comments_out_are_valid(run, kind):
    run("new", "a.yaml", "--kind", kind)
    text, count = re.subn(r"(?m)^( *)# (?= *(- |[a-z_0-9]+:))", r"\1", Path("a.yaml").read_text())
    assert count >= 3
    Path("a.yaml").write_text(text)
    run("validate", "a.yaml")


@pytest.mark.parametrize("name", ["null.yaml", "0005.yml", "Mine: #1 $x.yaml", "指数.yaml", "x" * 200 + ".yaml"])
def test_any_file_name_gives_a_valid_definition(run, name):
    run("new", name)
    run("validate", name)


def test_new_overwrites_nothing(run):
    Path("mine.yaml").write_text("precious")
    assert "mine.yaml is there already" in run("new", "mine", status=2).err
    assert Path("mine.yaml").read_text() == "precious"
    assert "is a folder" in run("new", "examples", status=2).err


def test_the_bundled_definitions_and_the_examples_are_valid(run):
    assert run("validate", *bundled_names(), *Path("examples").glob("*.yaml")).err == ""


def test_validate_goes_on_past_a_bad_file_and_lists_every_mistake(run):
    Path("a.yaml").write_text(HEAD + "calendar: XNYS\n" + MONTHLY + "".join(f"field{n}: 1\n" for n in range(25)))
    said = run("validate", "a.yaml", "nowhere.yaml", "equal-weight", status=2)
    assert said.out == "equal-weight is valid. It publishes EQUAL.\n"
    assert len(said.err.splitlines()) == 26


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("calendar: [XNYS, XLONN]\n" + MONTHLY, 4, "an exchange's MIC of four characters"),
        ("calendar: [XNYS, XLOM]\n" + MONTHLY, 4, "no calendar for the exchange XLOM. Did you mean XLON?"),
        ("calendar: NYSE\n" + MONTHLY, 4, "Did you mean XNYS?"),
        ("calendar: weekdays\nmarket_days: QQQQ\n" + MONTHLY, 5, "no calendar for the exchange QQQQ"),
        (f"calendar: XNYS\n{MONTHLY}measures:\n  v: {{type: volatility, days: 9, calendar: QQQQ}}\n", 7, "QQQQ"),
        ("calendar: XNYS\nstart: 2024-01-15\n" + MONTHLY, 5, "no business day; the next is 2024-01-16"),
        ("calendar: XNYS\nstart: 1950-01-03\n" + MONTHLY, 5, "known from 1970-01-01"),
        ("calendar: XNYS\nschedule: {adjustment: {nth: 23}}\n", 5, "business days, so nth cannot be 23"),
    ],
)
def test_validate_knows_the_calendars(run, text, line, cause):
    err = run("validate", mine(text), status=2).err
    assert err.startswith(f"error: mine.yaml, line {line},")
    assert cause in err


def test_validate_warns_of_what_has_no_effect(run):
    text = f"calendar: XNYS\n{MONTHLY}measures:\n  v: {{type: volatility, days: 9}}\nselection: {{rank_by: price}}\n"
    assert run("validate", mine(text)).err.splitlines() == [
        "warning: mine.yaml, line 7, column 3: measures.v: nothing uses it",
        "warning: mine.yaml, line 8, column 13: selection.rank_by: without top, all that have this measure are chosen",
    ]


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        ("formula: standard\nrounding: {shares: 0}", True),
        ("weighting: {method: price}\nrounding: {divisor: 2}", True),
        ("formula: standard\namendments: [{effective: 2024-03-06, changes: {rounding: {shares: 0}}}]", True),
        ("rounding: {shares: 0, divisor: 0}", False),
    ],
)
def test_validate_warns_of_rounding_that_would_move_the_level(run, text, warned):
    assert ("so few places" in run("validate", mine(f"calendar: XNYS\n{MONTHLY}{text}")).err) is warned


def test_show_puts_each_rule_in_words(run):
    text = """\
calendar: {exchanges: [XNYS, XLON], open: any, holidays: [12-24]}
schedule:
  adjustment: {nth: -2, day: wednesday, months: [dec, may], roll: preceding}
  selection: {relative_to: adjustment, offset: -1}
measures: {calm: {type: volatility, days: 60}}
universe:
  screens:
    - {attribute: country, none_of: [NO, SE]}
    - {measure: market_cap, at_least: 2e9, members: {above: 1e9}}
selection:
  {rank_by: calm, best: lowest, top: 40, buffer: {enter: 30, exit: 50}, limits: [{attribute: sector, at_most: 9}]}
weighting: {method: inverse, measure: calm, cap: 7%, floor: 0.005, group_caps: [{attribute: sector, cap: 0.3}]}
amendments: [{effective: 2025-01-02, why: a consultation, changes: {weighting: {method: equal}}}]
"""
    said = rows(run("show", mine(text)).out)
    for row in (
        "Publishes | MINE, price return, in USD",
        "Business days | Days on which any of XNYS and XLON is open, except 24 December",
        "Selection day | 1 business day before the adjustment day",
        "Adjustment day | The second last Wednesday of May and December; if that is not a business day, the one before",
        'Not those whose country is "NO" or "SE"',
        "Only those whose market_cap is at least 2,000,000,000; for a member, above 1,000,000,000",
        "Selection | The 40 with the lowest calm",
        "A member stays down to rank 50, as far as there is room",
        "A newcomer at rank 30 or better always gets in",
        "At most 9 for each sector",
        "Weighting | By inverse calm, capped at 7%",
        "At least 0.5% for each member",
        "At most 30% for each sector",
        "From 2025-01-02 | Amended: a consultation",
        "Weighting, no longer: At most 30% for each sector",
        "Weighting: Equal",
    ):
        assert row in said


@pytest.mark.parametrize(
    ("definition", "row"),
    [
        ("examples/top-three.yaml", "From the best: 50%, 25% and 25%"),
        ("examples/price-weighted.yaml", "Only ALDER, CEDAR, MAPLE and OAK"),
        ("examples/decrement.yaml", "Decrement | 5% a year"),
        ("examples/decrement.yaml", "Capped Six Index (capped-free-float)"),
        ("big-banks", "Nothing changes until a member ranks below 13"),
        ("regional-banks", "Market days | Days on which XNYS is open"),
        ("bank-hedged", "Roll day | The last business day of each month"),
        ("euro-premia", "50% short in SLA326, from euro-premia-short"),
    ],
)
def test_show_describes_every_kind(run, definition, row):
    assert row in rows(run("show", definition).out)


def test_schedule_says_why_a_day_was_moved(run):
    assert run("schedule", "regional-banks", "--year", 2018).out.splitlines()[1:] == [
        "Selection       Adjustment",
        "2018-03-29 Thu  2018-04-02 Mon  Adjustment moved: 2018-03-30 is a holiday.",
        "2018-06-27 Wed  2018-06-29 Fri",
        "2018-09-26 Wed  2018-09-28 Fri",
        "2018-12-27 Thu  2018-12-31 Mon",
    ]


def test_schedule_lists_an_overlays_days_and_those_of_its_underlyings(run):
    hedge, basket = run("schedule", "bank-hedged", "--year", 2010).out.split("\n\n")
    assert hedge.splitlines()[1:5] == [
        "Adjustment",
        "2010-01-29 Fri  Before the index starts.",
        "2010-02-26 Fri  Before the index starts.",
        "2010-03-31 Wed",
    ]
    assert basket.splitlines()[2:] == ["2010-03-12 Fri  2010-03-19 Fri", "2010-09-10 Fri  2010-09-17 Fri"]
    premia = run("schedule", "euro-premia", "--year", 2025).out
    assert "2025-04-15 Tue  2025-04-22 Tue  Adjustment moved: 2025-04-18 is a holiday." in premia
    assert "It has no adjustment days" in run("schedule", "examples/decrement.yaml").out


def test_a_review_across_new_year_is_in_both_years(run):
    for year in (2020, 2021):
        assert "2020-12-31 Thu  2021-01-01 Fri" in run("schedule", "examples/top-three.yaml", "--year", year).out


def test_schedule_takes_decisions_and_lists_from_the_data(run):
    definition = mine("calendar: XNYS\nschedule: {adjustment: {list: model}}\n")
    run("validate", definition)
    assert "give --data" in run("schedule", definition, "--year", 2024, status=2).err
    Path("examples/data/weights.csv").write_text("date,list,security\n2024-03-09,model,OAK\n2024-06-03,model,OAK\n")
    Path("examples/data/decisions.csv").write_text(
        "date,type,index,to,who,when,why\n2024-06-03,move_adjustment,mine,2024-06-05,committee,2024-05-01,a storm\n"
    )
    assert run("schedule", definition, "--year", 2024, "--data", "examples/data").out.splitlines()[2:] == [
        "2024-03-11 Mon  2024-03-11 Mon  Adjustment moved: 2024-03-09 is a Saturday.",
        "2024-06-05 Wed  2024-06-05 Wed  Adjustment moved: the committee moved it from 2024-06-03: a storm.",
    ]


def test_a_year_beyond_the_known_holidays_is_refused(run):
    assert "known from 1970-01-01 to 2050-12-31" in run("schedule", "big-banks", "--year", 2080, status=2).err
