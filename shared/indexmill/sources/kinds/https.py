"""One file a day, from an HTTPS address with the date in it."""

import re
from collections.abc import Mapping
from datetime import date, time
from typing import Any, Literal, Self
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from pydantic import field_validator

from indexmill.errors import InputError
from indexmill.sources.connector import DatedConnector, Download, Feed, Page, get_pages
from indexmill.sources.http_client import FetchLimits, HttpClient, HttpReply
from indexmill.sources.period import Period
from indexmill.sources.timetable import SourceTimetable
from indexmill.vendors.transports.https import secure_url, tls_context

_KEY = "{key}"
_DATE = re.compile(r"\{date(?::((?:%[YymdbB]|[-_./])+))?\}")
_SECRET_PARAMETER = re.compile(
    r"token|secret|passw|signature|credential|^(sig|auth|pwd)$|(^|api|access|[-_])key$", re.I
)
_DAILY_VALUES = re.compile(rb"[^\n]*\b(close|spot|percent|level)\b", re.I)
_WEB_PAGE = re.compile(rb"<(!doctype html|html|head|body|error)\b", re.I)
_ERROR_FIELDS = {"error", "errors", "error_message", "error message", "information", "note", "message"}


class HttpsConnector(DatedConnector):
    schemes = ("https", "http")

    type: Literal["https"] = "https"
    template: str
    """The address, with `{date}` or `{date:%Y%m%d}` for the day and `{key}` for the secret."""
    header: str | None = None
    """A header that carries the secret, as `Authorization: Bearer {key}`."""
    ca: str | None = None
    """Certificates in PEM form to trust instead of the public authorities."""

    @classmethod
    def parse(cls, address: str, settings: Mapping[str, Any]) -> Self:
        return cls.model_validate({**settings, "template": address})

    @field_validator("template")
    @classmethod
    def _has_a_date_and_no_key(cls, template: str) -> str:
        parts = urlsplit(secure_url(template))
        if "{" in parts.netloc or not _DATE.search(template) or "{" in _DATE.sub("", template).replace(_KEY, ""):
            raise ValueError("after its host, the address needs {date} or {date:%Y%m%d}, and may have only {key} too")
        if any(_SECRET_PARAMETER.search(name) and value != _KEY for name, value in parse_qsl(parts.query)):
            raise ValueError("the address seems to hold a key; write {key} in its place, and give it with --secret")
        return template

    @field_validator("header")
    @classmethod
    def _carries_the_key(cls, header: str | None) -> str | None:
        if header is not None and not re.fullmatch(r"[A-Za-z0-9-]+: *([A-Za-z]+ )?\{key\}", header):
            raise ValueError("write it as `Authorization: Bearer {key}`, and give the key with --secret")
        return header

    @field_validator("ca")
    @classmethod
    def _is_a_certificate(cls, ca: str | None) -> str | None:
        try:
            return ca if ca is None or tls_context(ca) else None
        except (OSError, TypeError, ValueError):
            raise ValueError("it is not a certificate in PEM form") from None

    @property
    def address(self) -> str:
        return self.template

    @property
    def needs_secret(self) -> bool:
        return _KEY in self.template or self.header is not None

    def check_secret(self, secret: str) -> None:
        super().check_secret(secret)
        if len(secret) > 5 and secret in unquote(self.template):
            raise InputError("The address holds the key. Write {key} in its place.")

    def usual_timetable(self) -> SourceTimetable:
        return SourceTimetable(at=time(17))

    def feeds(self) -> list[Feed]:
        return [Feed("file", takes_period=False)]

    def client(self, key: str, limits: FetchLimits) -> HttpClient:
        name, _, value = (self.header or "").partition(":")
        headers = {name: value.strip().replace(_KEY, key)} if self.header else {}
        parts = urlsplit(self.template)
        return HttpClient(f"{parts.scheme}://{parts.netloc}", key, limits, headers=headers, ca=self.ca)

    def download(self, http: HttpClient, feed: Feed, period: Period) -> Download:
        day = period.first
        dated = _DATE.sub(lambda found: day.strftime(found[1] or "%Y-%m-%d"), self.template)
        # All of the path, since any part of it may be the one that names the table.
        name = "-".join(filter(None, unquote(urlsplit(dated).path).replace(_KEY, "").split("/")))[-200:] or "file"
        address = dated.replace(_KEY, quote(http.key, safe=""))
        return get_pages(http, name, address, lambda reply: _read(reply, day), absent=(404, 410))


def _read(reply: HttpReply, day: date) -> Page:
    """Return the day that a file is for, or raise if it is an error. A file of older closes is not that day's."""
    text = reply.content.removeprefix(b"\xef\xbb\xbf").strip()
    if not text:
        return Page(())
    is_a_sentence = b"\n" not in text and re.match(rb"[A-Za-z][^,;\t|]* [^,;\t|]* ", text) and text.isascii()
    is_json_error = re.match(rb'\{\s*"', text) and _ERROR_FIELDS & {name.lower() for name in reply.json()}
    if is_a_sentence or is_json_error or _WEB_PAGE.search(text[:300]):
        raise reply.unexpected()
    if _DAILY_VALUES.match(text):
        newest = max(re.findall(rb"\b\d{4}-[01]\d-[0-3]\d\b", text), default=b"9").decode()
        if b"\n" not in text or newest < str(day):
            return Page([date.fromisoformat(newest)] if b"\n" in text else [])
    return Page([day])
