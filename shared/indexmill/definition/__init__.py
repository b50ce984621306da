"""Definitions: immutable rulebooks that only name the data that they need. No text in one is evaluated as code."""

from indexmill.definition.basket import Basket
from indexmill.definition.family import Definition, Family, parse_definition
from indexmill.definition.kinds.overlay import Overlay

__all__ = ["Basket", "Definition", "Family", "Overlay", "parse_definition"]
