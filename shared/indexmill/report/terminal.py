"""Makes text safe to print on a terminal."""


def printable(line: str) -> str:
    """Names come from files, and must not be able to drive the terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in line)
