"""Writes a typed number as a text cell."""

import re

AMBIGUOUS_NUMBER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
"""A number such as 1.234, whose mark could be a decimal mark or separate thousands."""


def number_as_text(number: str, decimal: str | None) -> str:
    """Return a number from Excel or JSON as text whose decimal mark cannot be taken for a thousands mark."""
    number += "0" if re.match(AMBIGUOUS_NUMBER, number) else ""
    return number.replace(".", ",") if decimal == "comma" else number
