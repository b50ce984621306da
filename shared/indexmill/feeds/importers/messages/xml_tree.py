"""Parses XML that nobody vouches for: no DTD, no entities of its own, and no deep nesting."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from indexmill.errors import ErrorCode
from indexmill.feeds.files.sheet import refusal

LINE = " line"
"""The attribute that holds an element's line. No attribute in a file can have this name."""
_DEEPEST = 60
_DECLARATION = re.compile(r"\ufeff?<\?xml\s[^<>]*\?>")


def parse_xml(file: str, text: str) -> Element:
    """Return an element that holds the file's documents, of which there may be several. Tags are local names."""
    if declared := re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        cause, line = "XML with a DTD or entities is not read", text.count("\n", 0, declared.start()) + 1
        raise refusal(ErrorCode.UNSUPPORTED_FORMAT, file, cause, "No ISO 20022 message has them; ask its sender.", line)
    builder, parser, depth = TreeBuilder(), expat.ParserCreate("utf-8"), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _DEEPEST:
            raise refusal(ErrorCode.OVER_LIMIT, file, f"its elements are nested more than {_DEEPEST} deep")
        builder.start(tag.rpartition(":")[2], attributes | {LINE: str(parser.CurrentLineNumber)})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    # Inside an element, the parser itself can accept no DTD, however it is spelt.
    inner = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    try:
        parser.Parse(f"<file>{inner}</file>".encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = f"it is not well-formed XML, or it is cut short: {expat.ErrorString(error.code)}"
        raise refusal(ErrorCode.INVALID_SYNTAX, file, cause, "Fetch it again.", error.lineno) from None
    root = builder.close()
    if any((text or "").strip("$ \t\n") for text in (root.text, *(child.tail for child in root))):
        cause = "it has text outside its XML documents, or is in an encoding such as UTF-7"
        raise refusal(ErrorCode.INVALID_SYNTAX, file, cause, "Send the messages alone, in UTF-8.")
    return root
