import json
import re

import pytest
import yaml
from jsonschema import Draft7Validator

from indexmill.authoring.loading import BUNDLED
from indexmill.authoring.schema import blocks, json_schema
from indexmill.authoring.starters import starter
from indexmill.definition.kinds import KINDS
from tests.template import ROOT

VALIDATOR = Draft7Validator(json_schema())
FILES = [*sorted(BUNDLED.glob("*.yaml")), *sorted((ROOT / "examples").glob("*.yaml"))]
BASKET = "name: A\ncurrency: USD\ncalendar: XNYS\nindices: [{symbol: A}]\nschedule: {adjustment: {nth: 1}}\n"


def as_an_editor_reads(text):
    """By YAML 1.2's core schema: dates and 1_000 are text, and 0005 is a number."""

    def read(node):
        if isinstance(node, yaml.MappingNode):
            return {key.value: read(value) for key, value in node.value}
        if isinstance(node, yaml.SequenceNode):
            return list(map(read, node.value))
        if not node.style and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", node.value):
            return float(node.value)
        words = {"true": True, "false": False, "null": None, "": None}
        return node.value if node.style else words.get(node.value.lower(), node.value)

    return read(yaml.compose(text, yaml.BaseLoader))


def complaints(text):
    return [error.message for error in VALIDATOR.iter_errors(as_an_editor_reads(text))]


def test_it_is_a_valid_schema():
    Draft7Validator.check_schema(json_schema())


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_it_accepts_the_bundled_files_and_the_examples(path):
    assert complaints(path.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    "text",
    [
        *(starter(kind, "mine") for kind in KINDS),
        BASKET + "universe: {screens: [{securities: [0005, TRUE, NO]}, {attribute: country, one_of: US}]}",
        "extends: bank-hedged\nmissing_fx: carry\n",
    ],
)
def test_it_accepts_the_short_forms(text):
    assert complaints(text) == []


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (BASKET + "weigthing: {}", "'weigthing' was unexpected"),
        (BASKET + "weighting: {method: equl}", "'equl' is not one of"),
        (BASKET + "weighting: {cap: 10}", "10.0 is not valid"),
        (BASKET + "base_level: lots", "'lots' does not match"),
        (BASKET + "kind: decrement", "'underlying' is a required property"),
        (BASKET + "kind: baskets", "'baskets' is not one of"),
        (BASKET.replace("name: A\n", ""), "'name' is a required property"),
        ("extends: bank-2\nnmae: A", "is not valid"),
    ],
)
def test_it_finds_mistakes(text, complaint):
    assert any(complaint in each for each in complaints(text))


def test_the_committed_schema_and_reference_are_current(run):
    docs = ROOT / "docs"
    committed = json.loads((docs / "definition.schema.json").read_text(encoding="utf-8"))
    assert json.loads(run("schema").out) == committed, "run: indexmill schema --out docs/definition.schema.json"
    page = (docs / "reference.md").read_text(encoding="utf-8")
    assert run("schema", "--reference").out == page, "run: indexmill schema --reference --out docs/reference.md"


def test_the_reference_explains_every_field_and_its_links_lead_somewhere(run):
    page = run("schema", "--reference").out
    for block in blocks().values():
        for name, field in block["properties"].items():
            meaning = re.escape(" ".join(field["description"].split()))
            assert meaning and re.search(rf"(?m)^\| `{name}` \|.*\| {meaning} \|$", page)
    headings = {title.lower().replace(" ", "-") for title in re.findall("(?m)^## (.*)", page)}
    assert set(re.findall(r"\(#(.*?)\)", page)) <= headings
