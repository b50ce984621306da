"""A definition means the same however it was typed or saved."""

import codecs
import json
import re
from datetime import date, time
from pathlib import Path

import pytest
import yaml

from indexmill.authoring.loading import bundled_names, load_family
from indexmill.definition import parse_definition

TEXT = """\
id: nordic
name: Société Nordic Index
currency: NOK
start: 2024-03-05
base_level: 1000
indices:
  - symbol: NORD
    returns: net
    isin: US0378331005
calendar:
  exchanges: [XOSL, XSTO]
  holidays: [12-24, good_friday]
schedule:
  adjustment: {nth: third, day: friday, months: [3, 9], roll_to: trading_day}
measures:
  esg: {type: attribute, column: esg_score}
universe:
  screens:
    - {attribute: country, one_of: [NO, SE]}
    - securities: [0005, NA, TRUE, 1e3, 7203.10, ON, "NULL"]
    - {measure: market_cap, at_least: 5000000}
selection: {rank_by: esg, top: 20}
weighting: {method: proportional, measure: free_float_cap, cap: 0.07}
operations:
  deadline: "09:30"
"""


def test_it_is_read_as_written_and_identifiers_stay_text(load):
    definition = load(TEXT)
    countries, listed, size = definition.universe.screens
    assert countries.one_of == ("NO", "SE")
    assert listed.securities == ("0005", "NA", "TRUE", "1e3", "7203.10", "ON", "NULL")
    assert (definition.name, definition.start, size.at_least) == ("Société Nordic Index", date(2024, 3, 5), 5e6)
    assert (definition.operations.deadline, definition.weighting.cap) == (time(9, 30), 0.07)


SAVED = {
    "marked UTF-8": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "big-endian UTF-16": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "unmarked UTF-16": TEXT.encode("utf-16-le"),
    "Windows-1252": TEXT.encode("cp1252"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "no last line end": TEXT.rstrip(),
    "empty lines": "\n\n" + TEXT.replace("\n", "\n\n"),
    "trailing blanks": TEXT.replace("\n", " \t\n"),
    "indented whole": re.sub("(?m)^", "    ", TEXT),
    "spaces around colons": TEXT.replace(": ", " :   "),
    "no-break spaces": TEXT.replace(" ", "\xa0"),
    "document markers": f"%YAML 1.2\n---\n{TEXT}...\n---\n",
    "fields in capitals": re.sub(r"\w+:(?=\s)", lambda found: found[0].upper(), TEXT),
    "fields in words": re.sub(r"\w+:(?=\s)", lambda found: found[0].replace("_", " ").title(), TEXT),
    "JSON": json.dumps(yaml.load(TEXT, yaml.BaseLoader), indent="\t"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_however_it_was_saved(load, content):
    assert load(content) == load(TEXT)


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ("id: nordic", "id: Nordic"),
        ("Société", "Socie\u0301te\u0301"),
        ("NOK", '" nok "'),
        ("2024-03-05", "2024/3/5"),
        ("2024-03-05", "20240305"),
        ("2024-03-05", "2024-03-05 00:00:00"),
        ("1000", "1_000.0"),
        ("returns: net", "returns: NET"),
        ("US0378331005", "us0378331005"),
        ("XOSL", "xosl"),
        ("good_friday", "Good Friday"),
        ("third", "3rd"),
        ("third", "Third"),
        ("day: friday", "day: Friday"),
        ("[3, 9]", "[Mar, SEPTEMBER]"),
        ("[3, 9]", "[03, 09]"),
        ("trading_day", "Trading day"),
        ("  esg:", "  ESG:"),
        ("esg_score", "ESG Score"),
        ("attribute: country", "attribute: ' Country'"),
        ("[NO, SE]", "[\u201cNO\u201d, \u2018SE\u2019]"),
        ("rank_by: esg", "rank-by: ESG"),
        ("5000000", "5e6"),
        ("0.07", "7%"),
        ("0.07", "7 %"),
        ('"09:30"', "9:30"),
        ("{rank_by: esg, top: 20}", "{<<: {rank_by: esg, top: 5}, top: 20}"),
    ],
)
def test_however_it_was_typed(load, plain, typed):
    assert plain in TEXT
    assert load(TEXT.replace(plain, typed)) == load(TEXT)


def test_an_alias_repeats_a_block(load):
    definition = load(TEXT.replace("calendar:", "calendar: &days") + "market_days: *days\n")
    assert definition.market_days == definition.calendar


def test_a_percent_sign_means_percent_in_either_kind_of_field(load):
    overlay = (
        "kind: long_short\nname: A\ncurrency: USD\ncalendar: weekdays\nindices: [{symbol: A}]\nadjustment: {nth: 1}\n"
    )
    definition = load(overlay + "legs: [{index: X, weight: -50%}]\nfees_percent: {Index Fee: 0.25%}\n")
    assert (definition.legs[0].weight, definition.fees_percent) == (-0.5, {"Index Fee": 0.25})


def test_extends_replaces_fields_whole_and_finds_files_beside_the_definition(load):
    Path("base").mkdir()
    Path("base/first.yaml").write_text(TEXT, encoding="utf-8")
    Path("base/second.yaml").write_text("extends: first.yaml\nweighting: {method: equal}\n")
    definition = load("extends: base/second.yaml\ncurrency: EUR\n")
    assert (definition.id, definition.currency, definition.selection.top) == ("mine", "EUR", 20)
    assert definition.weighting.cap is None


def test_an_overlay_starts_with_its_underlying(load):
    text = "kind: Decrement\nname: A\ncurrency: CAD\ncalendar: XNYS\nindices: [{symbol: A}]\npoints: 5\n"
    assert load(text + "underlying: {definition: Bank-2, index: SOBKSE2}\n").start == date(2020, 6, 29)


def test_the_stored_form_reads_back_as_the_same_definition(load):
    amended = load(TEXT + "amendments: [{effective: 2025-01-02, changes: {Weighting: {Method: Equal, cap: 9%}}}]\n")
    assert amended.on(date(2025, 1, 2)).weighting.cap == 0.09
    for definition in (amended, *(load_family(name).main for name in bundled_names())):
        stored = json.dumps(definition.model_dump(mode="json", exclude_unset=True))
        assert parse_definition(json.loads(stored)) == definition
