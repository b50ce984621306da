"""A rule block that is incomplete, unlisted or unknown fails at once."""

import inspect
import pkgutil
from importlib import import_module
from typing import Literal

import pytest
from pydantic import ValidationError

from indexmill.definition import measures, screens, selection, weighting
from indexmill.definition.base import Block, FieldConflict
from indexmill.definition.measures.base import Measure, OwnMeasure, PeerMeasure, WindowMeasure
from indexmill.definition.measures.volatility import Volatility
from indexmill.definition.registry import RuleBlock, blocks_given, registered, with_fields_of
from indexmill.definition.screens.base import Screen
from indexmill.definition.selection.base import SelectionStep
from indexmill.definition.selection.rule import SelectionRule
from indexmill.definition.weighting.base import Constraint, WeightingMethod
from indexmill.definition.weighting.cap import MemberCap
from indexmill.definition.weighting.rule import WeightingRule
from tests.markets import basket


@pytest.mark.parametrize(
    ("base", "lacks"),
    [
        (OwnMeasure, "compute, describe, requirements"),
        (PeerMeasure, "compute, describe, requirements"),
        (WindowMeasure, "READS, compute, describe, requirements, window, window_length"),
        (Screen, "KEY, describe, failures, requirements"),
        (SelectionStep, "apply, describe, requirements"),
        (WeightingMethod, "HELP, NAME, describe, requirements, sizes"),
        (Constraint, "apply, describe, requirements"),
    ],
)
def test_an_incomplete_block_cannot_be_listed(base, lacks):
    class Unfinished(base):
        pass

    with pytest.raises(TypeError, match=f"^Unfinished lacks {lacks}$"):
        registered(base, [Unfinished])


def test_a_block_needs_a_word_of_its_own():
    class Nameless(OwnMeasure):
        requirements = describe = compute = lambda self: None

    class Namesake(Nameless):
        type: Literal["volatility"]

    with pytest.raises(TypeError, match="Nameless lacks a field"):
        registered(Measure, [Nameless])
    with pytest.raises(TypeError, match="Volatility and Namesake are both selected by 'volatility'"):
        registered(Measure, [Volatility, Namesake])
    with pytest.raises(TypeError, match="Volatility is not a Screen"):
        registered(Screen, [Volatility])


def test_two_blocks_cannot_give_one_field_two_types():
    class WholeCap(MemberCap):
        cap: int

    with pytest.raises(TypeError, match=r"WholeCap\.cap differs"):
        with_fields_of([MemberCap, WholeCap], Block)


def test_a_block_cannot_be_given_in_part():
    class TriggeredCap(MemberCap):
        trigger: float

    rule = with_fields_of([TriggeredCap], Block)
    assert blocks_given(rule(), [TriggeredCap]) == []
    with pytest.raises(FieldConflict, match="cap needs trigger"):
        blocks_given(rule(cap=0.2), [TriggeredCap])


@pytest.mark.parametrize(
    ("package", "listed"),
    [
        (measures, {*measures.MEASURES, *map(type, measures.BUILT_IN.values())}),
        (screens, set(screens.SCREENS)),
        (selection, set(selection.SELECTION_STEPS)),
        (weighting, {*weighting.METHODS, *weighting.CONSTRAINTS}),
    ],
)
def test_every_block_in_a_folder_is_listed(package, listed):
    names = [
        f"{package.__name__}.{each.name}" for each in pkgutil.iter_modules(package.__path__) if each.name != "base"
    ]
    written = {
        found
        for name in names
        for _, found in inspect.getmembers(import_module(name), inspect.isclass)
        if found.__module__ == name and issubclass(found, RuleBlock)
    }
    assert written == listed


@pytest.mark.parametrize(
    "fields",
    [
        {"measures": {"x": {"type": "unheard_of"}}},
        {"universe": {"screens": [{"unheard_of": "x"}]}},
        {"selection": {"rank_by": "price", "unheard_of": 1}},
        {"weighting": {"method": "unheard_of"}},
        {"weighting": {"unheard_of": 0.1}},
    ],
)
def test_an_unknown_block_is_refused(fields):
    with pytest.raises(ValidationError, match="unheard_of"):
        basket(**fields)


@pytest.mark.parametrize(
    ("rule", "stored"),
    [
        (WeightingRule, ["method", "measure", "weights", "list", "cap", "floor", "group_caps"]),
        (SelectionRule, ["screens", "rank_by", "best", "tie_break", "top", "buffer", "limits"]),
    ],
)
def test_stored_fields_keep_their_order(rule, stored):
    """A definition's version is a hash of its fields in this order. New ones may come between them."""
    assert [name for name in rule.model_fields if name in stored] == stored
