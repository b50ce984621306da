"""Every number in a definition has a range, and a stored one beyond it still loads."""

from typing import Annotated, get_args, get_origin

import pytest
from pydantic import Field
from pydantic.fields import FieldInfo

from indexmill.authoring.loading import load_family
from indexmill.authoring.starters import starter
from indexmill.authoring.validation import validate
from indexmill.definition.base import Block
from indexmill.definition.kinds import KINDS
from indexmill.definition.limits import excesses
from indexmill.errors import InvalidInput
from tests.markets import basket, overlay


def unbounded(annotation, where, seen, notes=()):
    """Yield the place of each number that lacks a lower or an upper bound."""
    if get_origin(annotation) is Annotated:
        inner, *more = get_args(annotation)
        more = [part for each in more for part in (each.metadata if isinstance(each, FieldInfo) else [each])]
        yield from unbounded(inner, where, seen, (*notes, *more))
    elif annotation in (int, float):
        given = {end for end in ("ge", "gt", "le", "lt") for note in notes if getattr(note, end, None) is not None}
        if not (given & {"ge", "gt"} and given & {"le", "lt"}):
            yield where
    elif isinstance(annotation, type) and issubclass(annotation, Block):
        if annotation not in seen:
            seen.add(annotation)
            for name, field in annotation.model_fields.items():
                yield from unbounded(field.annotation, f"{annotation.__name__}.{name}", seen, field.metadata)
    else:
        for part in get_args(annotation):
            yield from unbounded(part, where, seen, notes)


def test_every_number_of_every_block_has_both_bounds():
    seen = set()
    assert [place for kind in KINDS.values() for place in unbounded(kind, "", seen)] == []
    assert {"Thresholds", "Tilt", "Leg", "MeasureScreen", "GroupCap"} <= {each.__name__ for each in seen}


def test_the_walk_finds_a_number_that_lacks_a_bound():
    class Careless(Block):
        sizes: dict[str, tuple[Annotated[int, Field(ge=1)], ...]] | None

    assert list(unbounded(Careless, "", set())) == ["Careless.sizes"]


def test_a_number_beyond_its_limit_is_found_wherever_it_is():
    changes = {"universe": {"screens": [{"measure": "price", "above": 1e300}]}}
    definition = basket(
        operations={"correction_window": 99999}, amendments=[{"effective": "2024-01-04", "changes": changes}]
    )
    assert list(map(str, excesses(definition))) == [
        "operations.correction_window: it must be at most 1,300, not 99999",
        "amendments[1].changes.universe.screens[1].above: it must be at most 1,000,000,000,000,000,000, not 1e+300",
    ]


def test_an_absurd_weight_is_refused_on_loading():
    definition = overlay("long_short", legs=[{"index": "U", "weight": 1e308}], adjustment={"nth": -1})
    with pytest.raises(InvalidInput, match=r"legs\[1\].weight: it must be at most 100, not 1e\+308"):
        load_family(definition.model_dump(mode="json", exclude_unset=True))


def test_validate_refuses_a_timetable_beyond_its_limit_and_a_backtest_still_loads_it(tmp_path):
    file = tmp_path / "index.yaml"
    file.write_text(starter("basket", "mine") + "  correction_window: 99999\n")
    assert load_family(file).main.operations.correction_window == 99999
    with pytest.raises(InvalidInput, match=r"line \d+.*operations.correction_window: it must be at most"):
        validate(file)


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_definition_does_not_round_exchange_rates(tmp_path, kind):
    (tmp_path / "index.yaml").write_text(starter(kind, "mine"))
    assert load_family(tmp_path / "index.yaml").main.rounding.fx is None
