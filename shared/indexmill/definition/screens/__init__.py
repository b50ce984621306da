"""Screens: the tests that a security must pass, in the order given.

To add one, write its class in a file of its own and list it in `SCREENS`.
"""

import operator
from functools import reduce
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Discriminator, Tag

from indexmill.definition.registry import registered
from indexmill.definition.screens.attribute import AttributeScreen
from indexmill.definition.screens.base import Screen
from indexmill.definition.screens.fixed import FixedScreen
from indexmill.definition.screens.measure import MeasureScreen
from indexmill.definition.screens.one_line import LineScreen
from indexmill.definition.screens.parent import ParentScreen
from indexmill.definition.screens.sponsor_list import ListScreen

SCREENS = registered(
    Screen,  # type: ignore[type-abstract]
    [ParentScreen, AttributeScreen, MeasureScreen, LineScreen, FixedScreen, ListScreen],
)
SCREEN_KEYS = tuple(screen.KEY for screen in SCREENS)


def _tag(value: Any) -> str | None:
    """Return the tag of the first screen whose key is among the fields of a mapping or a model."""
    fields = value if isinstance(value, dict) else getattr(type(value), "model_fields", ())
    return next((f"{key} screen" for key in SCREEN_KEYS if key in fields), None)


if TYPE_CHECKING:
    AnyScreen = Screen
else:
    AnyScreen = Annotated[
        reduce(operator.or_, [Annotated[screen, Tag(f"{screen.KEY} screen")] for screen in SCREENS]),
        Discriminator(
            _tag, custom_error_type="screen", custom_error_message=f"a screen needs one of {', '.join(SCREEN_KEYS)}"
        ),
    ]
