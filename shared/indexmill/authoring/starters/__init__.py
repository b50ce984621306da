"""Commented definitions to start from, as `indexmill new` writes them."""

import re
from importlib.resources import files
from string import Template

from indexmill.definition import Overlay
from indexmill.definition.kinds import KINDS

_LONGEST_SYMBOL = 58
"""A symbol may have 64 characters. This leaves room for a variant's `.GROSS`."""


def starter(kind: str, slug: str) -> str:
    """Return the YAML of a definition of this kind, with its id, name and symbol made from `slug`."""
    model = KINDS[kind]
    if issubclass(model, Overlay):
        template, own_fields, currency = _read("overlay"), model.STARTER, model.STARTER_CURRENCY
    else:
        template, own_fields, currency = _read("basket"), "", "USD"
    words = re.split("[-_]+", slug)
    name = [word for word in words if word != "index"] + ["index"]
    symbol = "".join(words).upper()[:_LONGEST_SYMBOL]
    text = Template(_read("head") + template).substitute(
        kind=kind, id=slug, name=" ".join(name).title(), symbol=symbol, currency=currency
    )
    return text + own_fields


def _read(part: str) -> str:
    return files(__name__).joinpath(f"{part}.yaml").read_text(encoding="utf-8")
