"""Decodes bytes to text, whichever way an editor or a spreadsheet saved them."""

import codecs
import re

from indexmill.errors import ErrorCode, InvalidInput, Problem

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8 = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}")
_HIGH = re.compile(rb"[\x80-\xff]")
_OTHER_SCRIPT = re.compile(rb"[\xa1-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}")


def decode_text(content: bytes, name: str = "", encoding: str | None = None) -> str:
    """Decode by the byte-order mark, or else by `encoding`, or else as UTF-16, UTF-8 or Windows-1252, as fits."""
    stated = next((codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), encoding)
    known = stated or _unmarked_utf16(content)
    try:
        text = content.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            raise _refusal(name, f"it is not valid {known.removesuffix('-sig')}, or it is cut short") from error
        text = _decode_windows_1252(content, name, getattr(error, "start", 0))
    if "\0" in text:
        raise _refusal(name, "it holds zero bytes, so it is damaged or is not text")
    return text.lstrip("\ufeff")


def to_utf8(content: bytes, name: str, encoding: str | None = None) -> bytes:
    """Return the same text as UTF-8 with no mark. Plain ASCII, the usual case, is not copied."""
    if encoding is None and content.isascii() and b"\0" not in content:
        return content
    return decode_text(content, name, encoding).encode(errors="replace")


def _decode_windows_1252(content: bytes, name: str, invalid: int) -> str:
    """Decode as Windows-1252, but only if the result looks like Western text: almost any bytes would decode."""
    line = content.count(b"\n", 0, invalid) + 1
    if len(_UTF8.findall(content)) > len(_HIGH.findall(_UTF8.sub(b"", content))):
        raise _refusal(name, "the file is UTF-8, but a byte on this line is not", "Type that character again.", line)
    try:
        if not _OTHER_SCRIPT.search(content):
            return content.decode("cp1252")
    except UnicodeError:
        pass
    advice = "Save it again as UTF-8, or for a table, set its `encoding`"
    problem = Problem(
        "it is not text in UTF-8, UTF-16 or Windows-1252",
        name or None,
        line,
        remedy=f"{advice} in options.yaml.",
        code=ErrorCode.WRONG_ENCODING,
        option="encoding",
        flag_remedy=f"{advice} in a file given with --options.",
    )
    raise InvalidInput([problem])


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _refusal(name: str, cause: str, remedy: str = "Save it again as UTF-8.", line: int | None = None) -> InvalidInput:
    return InvalidInput([Problem(cause, name or None, line, remedy=remedy, code=ErrorCode.WRONG_ENCODING)])
