"""Writes a typed number as a text cell."""

import re

AMBIGUOUS_NUMBER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
"""A number such as 1.234, whose mark could be a decimal mark or separate thousands."""


def number_as_text(number: str, decimal: str | None) -> str:
    """A number that Excel or JSON holds as one, as text that cannot be taken for thousands among text cells."""
    number += "0" if re.match(AMBIGUOUS_NUMBER, number) else ""
    return number.replace(".", ",") if decimal == "comma" else number
