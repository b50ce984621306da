"""Reads the scale that a header or a title gives its figures: `Shares (000s)`, `Sales (USD m)`."""

import re

_WORDS = {
    3: r"k|thousands?|thous|ths|tsd|(?:x ?)?1[,.]?000s?|000s?",
    5: r"lakhs?|lacs?",
    6: r"m|mm|mn|mln|mio|mil|mill|millions?|(?:x ?)?1,?000,?000s?|000,?000s?",
    7: r"cr|crores?",
    9: r"b|bn|bln|bil|billions?",
}
_UNIT = r"(?:(?-i:[A-Z]{3})|(?-i:[A-Z]{0,2})\$|[€£¥₹₩]|rs\.?|usd|eur|gbp|shares|dollars|euros|units)"
_SCALES = {
    exponent: re.compile(rf"(?:in )?(?:{_UNIT},? ?)?(?:in )?['\u2019]?(?:{words})\.?(?: ?(?:of )?{_UNIT})?", re.I)
    for exponent, words in _WORDS.items()
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_HINT = re.compile(r"[(\[].*(000|(?<![a-z])(k|m|mm|mn|mio|b|bn|thousands?|[mb]illions?)(?![a-z]))", re.I)
_SPELT_OUT = re.compile(r"(?<![a-z])(thousands|millions|billions|lakhs|crores|['\u2019]000s?|000s)(?![a-z])", re.I)


def exponent_of(header: str) -> int | None:
    """Return the power of ten that a header plainly gives its figures: 0 for none, and None if it is unclear."""
    parts = [part.strip() for part in _BRACKETS.findall(header)] or _SPELT_OUT.findall(header)
    found = [exponent for part in parts for exponent, scale in _SCALES.items() if scale.fullmatch(part)]
    if len(found) == 1:
        return found[0]
    return None if found or _HINT.search(header) or _SPELT_OUT.search(header) else 0


def names_a_scale(title: str) -> bool:
    """Return whether a title says that figures are in thousands, millions or the like."""
    return bool(_SPELT_OUT.search(title))
