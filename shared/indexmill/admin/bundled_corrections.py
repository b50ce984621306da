"""Lets a running index keep its rules when its bundled file has been corrected, and adopt them by an amendment."""

from collections.abc import Collection, Iterator
from copy import deepcopy
from dataclasses import replace
from datetime import date, timedelta
from textwrap import indent
from typing import Any

import yaml

from indexmill.admin.amendment_notice import business_today, end_of_notice
from indexmill.definition import Definition, Family, parse_definition
from indexmill.definition.index import IndexDefinition
from indexmill.errors import InputError
from indexmill.store.definitions import read_definition
from indexmill.store.heads import Head, read_heads
from indexmill.store.stack import Store

_CORRECTIONS: dict[tuple[str, ...], tuple[Any, str]] = {
    ("corporate_actions", "notice_days"): (2, "a removal waits for two trading days' notice"),
    ("corporate_actions", "takeover_bid"): ("remove", "a takeover bid counts as a removal"),
    ("measures", "value_traded_3m", "full_days_only"): (True, "value traded leaves out shortened sessions"),
}
"""The fields that bundled files have gained since their release, each with its value and what that does."""
_DAY = timedelta(days=1)

_Path = tuple[str, ...]
_Fields = dict[str, Any]


def as_launched(
    store: Store, family: Family, drop_amendments: Collection[date] = (), adopt_from: date | None = None
) -> Family:
    """Return the family without the bundled corrections that its running indices were launched before.

    A launched amendment that only adopts such corrections is kept, though no file has it. `adopt_from` adds one.
    """
    changed, left_out = {}, set(family.uncorrected)
    for definition, _, stored in _running(store, family):
        fields, launched = _fields(definition), _fields(stored)
        for path, (value, _) in _CORRECTIONS.items():
            is_bundled = (definition.id, path[0]) in family.bundled and _at(fields, path) == value
            if is_bundled and _at(launched, path) is None:
                del _at(fields, path[:-1])[path[-1]]
                left_out.add((definition.id, path))
        if paths := sorted(path for name, path in left_out if name == definition.id):
            taken = {each.effective for each in definition.amendments}.union(drop_amendments)
            kept = [each for day, each in _adoptions(stored, paths) if day not in taken]
            if kept:
                fields["amendments"] = sorted(
                    (*fields.get("amendments", ()), *kept), key=lambda each: each["effective"]
                )
            changed[definition.id] = _adopting(parse_definition(fields), paths, adopt_from)
    if adopt_from and not changed:
        raise InputError(f"{family.main.id} has no correction to adopt on this stack.", option="adopt-corrections")
    definitions = tuple(changed.get(each.id, each) for each in family.definitions)
    return replace(family, definitions=definitions, uncorrected=frozenset(left_out))


def advice(store: Store, family: Family, command: str) -> str:
    """Return how to adopt the corrections that `as_launched` left out, given the command that launched the family."""
    behind, first = [], date.min
    for definition, head, stored in _running(store, family) if family.uncorrected else ():
        if paths := _unadopted(definition, sorted(path for name, path in family.uncorrected if name == definition.id)):
            behind.append((definition, paths))
            taken = business_today(store, head, definition), head.published or date.min, definition.eras[-1][0]
            first = max(first, max(taken) + _DAY, end_of_notice(store, head, stored, definition))
    lines = []
    for definition, paths in behind:
        lines.append(
            f"{definition.id} goes on under the rules that it was launched with. Its bundled file has been corrected:"
        )
        lines += [f"  {'.'.join(path)}: {_CORRECTIONS[path][1]}" for path in paths]
        amendment = {"effective": first, "changes": _changes(definition.eras[-1][1], paths)}
        text = yaml.safe_dump({"amendments": [amendment]}, sort_keys=False, default_flow_style=None, width=110)
        lines += ["This amendment adopts that, and leaves its history as it is:", indent(text.rstrip(), "  ")]
    if behind:
        lines += [f"To amend from {first}, or from a later day, run:", f"  {command} --adopt-corrections {first}"]
    return "\n".join(lines)


def _running(store: Store, family: Family) -> Iterator[tuple[Definition, Head, Definition]]:
    """Yield each definition that has bundled fields and a history, with its head and its launched version."""
    heads = read_heads(store.table, sorted({name for name, _ in family.bundled})) if family.bundled else {}
    for definition in family.definitions:
        if (head := heads.get(definition.id)) and head.reach:
            yield definition, head, read_definition(store, head.id, head.definition_version)


def _adopting(definition: Definition, paths: list[_Path], day: date | None) -> Definition:
    """Return a definition with an amendment that adopts the corrections from a day, if it still lacks any."""
    if day is None or not (paths := _unadopted(definition, paths)):
        return definition
    last, rules = definition.eras[-1]
    if day <= last:
        message = (
            f"{definition.id} has an amendment of {last}. Adopt the corrections after that day, or in that amendment."
        )
        raise InputError(message, option="adopt-corrections")
    amendment = {"effective": day, "changes": _changes(rules, paths), "why": "The bundled file was corrected"}
    fields = _fields(definition)
    return parse_definition(fields | {"amendments": [*fields.get("amendments", ()), amendment]})


def _unadopted(definition: Definition, paths: list[_Path]) -> list[_Path]:
    """Return the corrections on which a definition's latest rules are silent."""
    fields = _fields(definition.eras[-1][1])
    return [path for path in paths if _at(fields, path[:-1]) is not None and _at(fields, path) is None]


def _changes(rules: IndexDefinition, paths: list[_Path]) -> _Fields:
    """Return the top-level fields that corrections change, each whole."""
    fields = _fields(rules)
    for path in paths:
        _at(fields, path[:-1])[path[-1]] = _CORRECTIONS[path][0]
    return {path[0]: fields[path[0]] for path in paths}


def _adoptions(stored: Definition, paths: list[_Path]) -> Iterator[tuple[date, _Fields]]:
    """Yield the day and the fields of each amendment that does nothing but adopt some of these corrections."""
    eras = stored.eras
    for (_, before), (day, after), amendment in zip(
        eras, eras[1:], _fields(stored).get("amendments", ()), strict=False
    ):
        old, new = _fields(before), _fields(after)
        adopted = [path for path in paths if _at(old, path[:-1]) and _at(new, path) == _CORRECTIONS[path][0]]
        if adopted and _changes(before, adopted) == {name: new[name] for name in amendment["changes"]}:
            yield day, amendment


def _fields(definition: IndexDefinition) -> _Fields:
    return deepcopy(definition.model_dump(mode="json", exclude_unset=True))


def _at(fields: Any, path: _Path) -> Any:
    """Return the value at a path, or None if it is not set."""
    for name in path:
        fields = fields.get(name) if isinstance(fields, dict) else None
    return fields
