"""Definitions that are too large or damaged are refused with a cause, and never end in a traceback."""

import copy
import random
from contextlib import suppress
from pathlib import Path

import pytest
import yaml

from indexmill.authoring.description import describe
from indexmill.authoring.loading import BUNDLED, load_family
from indexmill.authoring.validation import validate
from indexmill.errors import InputError
from tests.template import ROOT

BASKET = "name: A\ncurrency: USD\ncalendar: XNYS\nindices: [{symbol: A}]\nschedule: {adjustment: {nth: 1}}\n"
FILES = [*sorted(BUNDLED.glob("*.yaml")), *sorted((ROOT / "examples").glob("[cpt]*.yaml"))]
ODD = [
    *(None, "", [], {}, [[]], [None], {"a": "b"}, {"type": []}, ["1", "2"]),
    *("0", "-1", "23", "260", "1e-320", "1e400", "9" * 400, "nan", "%", "sNaN%", "1e999999%", "{0}", "x" * 300),
    *(
        "1880-01-01",
        "2149-12-31",
        "9999-12-31",
        "2024-02-29",
        "02-29",
        "last",
        "none",
        "weekdays",
        "price",
        "selection",
    ),
]


def test_the_size_of_a_file(problems):
    assert "more than the limit of 1,048,576 bytes" in problems(BASKET + "#" * 2**20)[0].cause


@pytest.mark.parametrize("opening", ["[", "{a: ", "- "])
def test_nesting(problems, opening):
    assert "nested deeper than the limit of 20" in problems(BASKET + "x:\n " + opening * 25 + "x")[0].cause
    assert "nest" in problems(BASKET + "x:\n " + opening * 100_000)[0].cause


def test_aliases_that_multiply(problems):
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]\n" for n in range(1, 12)]
    assert "more than the limit of 200,000 values" in problems("a0: &a0 x\n" + "".join(lines))[0].cause


def test_aliases_that_deepen_or_hold_themselves(problems):
    lines = [f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 30)]
    assert "nested deeper" in problems("a0: &a0 x\n" + "".join(lines))[0].cause
    assert "refers to nothing that is complete" in problems("a: &a [*a]")[0].cause


def test_a_long_text_that_is_repeated_by_aliases(problems):
    text = f"a: &a {'x' * 500_000}\nb: [{'*a, ' * 50_000}]"
    assert "with its aliases written out" in problems(text)[0].cause


def test_a_dictionary_that_holds_itself():
    fields = {}
    fields["universe"] = fields
    with pytest.raises(InputError, match="nested deeper"):
        load_family(fields)


def test_chains_of_files_and_of_measures(problems):
    for n in range(30):
        Path(f"{n}.yaml").write_text(f"extends: {n + 1}.yaml\n")
    assert "more than 20 deep" in problems("extends: 0.yaml\n")[0].cause
    chain = "".join(f"  m{n}: {{type: sum, of: [m{n + 1}]}}\n" for n in range(2000))
    assert "it must have at most 200" in problems(f"{BASKET}measures:\n{chain}")[0].cause


def test_a_list_of_twenty_thousand_securities_is_within_the_limits(load):
    names = ", ".join(f"US{n:010}" for n in range(20_000))
    assert (
        len(load(f"{BASKET}universe: {{screens: [{{securities: [{names}]}}]}}").universe.screens[0].securities)
        == 20_000
    )


def accepted(definition):
    with suppress(InputError):
        return bool(describe(validate(definition).family.main))
    return False


def test_damaged_bytes(tmp_path):
    chance, outcomes = random.Random(8), set()
    for _ in range(400):
        content = bytearray(chance.choice(FILES).read_bytes())
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(content))
            insert = chance.choice([b"", chance.randbytes(1), *b"& * ! [ { : - ? % ' <<: \\ | >".split(), b"\n", b"\t"])
            content[at : at + chance.choice([0, 1, 20])] = insert
        (tmp_path / "damaged.yaml").write_bytes(content)
        outcomes.add(accepted(tmp_path / "damaged.yaml"))
    assert outcomes == {True, False}


def test_odd_values_in_every_field():
    def slots(value):
        for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
            yield value, key
            yield from slots(value[key])

    chance, outcomes = random.Random(8), set()
    originals = [yaml.load(path.read_text(encoding="utf-8"), yaml.BaseLoader) for path in FILES]
    for _ in range(800):
        fields = copy.deepcopy(chance.choice(originals))
        if chance.random() < 0.2:
            key = chance.choice(["rounding", "schedule", "weighting", "measures"])
            fields["amendments"] = [{"effective": "2021-01-04", "changes": {key: copy.deepcopy(fields.get(key))}}]
        holder, key = chance.choice(list(slots(fields)))
        holder[key] = copy.deepcopy(chance.choice(ODD))
        outcomes.add(accepted(fields))
    assert outcomes == {True, False}
