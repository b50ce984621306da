"""Each index's page accounts for every numbered section of its guideline."""

import re

import pytest

from tests.template import ROOT

# A number with a dot after it is an item of a list, unless the line is marked as a heading.
SECTION = re.compile(r"^(?:#+ \**(\d(?:\.\d)+)\.? |(?:- )?(\d(?:\.\d)+) +[A-Z]|[#* ]*(\d)\.? (?i:definitions))", re.M)


def innermost_sections(guideline):
    numbers = {"".join(groups) for groups in SECTION.findall(guideline)}
    return {number for number in numbers if not any(other.startswith(f"{number}.") for other in numbers)}


def accounted_for(page):
    """The sections of the rows that name a test, or that give a reason why there is none."""
    rows = [line.strip("|").split("|") for line in page.partition("## Clauses")[2].splitlines() if line.startswith("|")]
    explained = (row for row in rows if "[`test_" in row[-1] or row[-1].strip().startswith("Not software: "))
    return {number for row in explained for number in re.findall(r"\d(?:\.\d)*", re.sub(r"\(.*?\)", "", row[0]))}


@pytest.mark.parametrize(
    ("name", "count"),
    [("bank-2", 22), ("bank-hedged", 17), ("big-banks", 25), ("euro-premia", 33), ("regional-banks", 24)],
)
def test_no_numbered_section_is_missing(reference, name, count):
    sections = innermost_sections((reference / "guidelines" / f"{name}.txt").read_text(encoding="utf-8"))
    page = (ROOT / "docs" / "indices" / f"{name}.md").read_text(encoding="utf-8")
    assert len(sections) == count
    assert sorted(sections - accounted_for(page)) == []
