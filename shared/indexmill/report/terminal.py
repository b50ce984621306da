"""Makes text safe to print on a terminal."""

import json
from collections.abc import Iterable


def printable(line: str) -> str:
    """Return a line with its control characters escaped, so that a name from a file cannot drive the terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in line)


def printable_lines(lines: Iterable[str]) -> str:
    """Return lines as one text, in which only the line ends between them are left unescaped."""
    return "\n".join(map(printable, lines))


def printable_json(document: object) -> str:
    """Return JSON in ASCII alone, since a terminal also obeys some control characters that JSON allows."""
    return json.dumps(document, indent=2)
