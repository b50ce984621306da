"""Makes text safe to print on a terminal."""


def printable(line: str) -> str:
    """Return a line with its control characters escaped, so that a name from a file cannot drive the terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in line)
