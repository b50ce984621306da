"""Delivery into a vendor's own bucket, whose policy lets the publication function's role write."""

import posixpath
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self
from urllib.parse import urlsplit

from botocore.exceptions import BotoCoreError, ClientError
from pydantic import Field

from indexmill.errors import InputError
from indexmill.vendors.destination import Credentials, Destination
from indexmill.vendors.messages import Message
from indexmill.vendors.transport import TIMEOUT, Refused, Transport, Unavailable, as_files, content_type

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

_BUCKET, _ACCOUNT = r"^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$", r"^\d{12}$"
_PERMANENT = ("AccessDenied", "AllAccessDisabled", "NoSuchBucket", "InvalidBucketName")


class S3(Destination):
    """A bucket in which each message and file becomes an object."""

    schemes = ("s3",)
    address_form = "s3://BUCKET/PREFIX"
    description = "an S3 bucket"
    takes_intraday = False
    options: ClassVar = {"account": "an account"}

    type: Literal["s3"] = "s3"
    bucket: str = Field(pattern=_BUCKET)
    prefix: str = ""
    account: str | None = Field(None, pattern=_ACCOUNT)
    """The AWS account that must own the bucket. If another owns it, nothing is written."""

    @classmethod
    def parse(cls, address: str, options: Mapping[str, str]) -> Self:
        parts, account = urlsplit(address), options.get("account")
        if not re.fullmatch(_BUCKET, parts.netloc):
            raise ValueError("a bucket's name is 3 to 63 small letters, digits, dots and hyphens")
        if account is not None and not re.fullmatch(_ACCOUNT, account):
            raise ValueError("an AWS account's id is 12 digits")
        return cls(bucket=parts.netloc, prefix=parts.path.strip("/"), account=account)

    @property
    def address(self) -> str:
        return f"s3://{self.bucket}/{self.prefix}"

    @property
    def objects_arn(self) -> str:
        """What the template's `VendorBuckets` must list. A comma would end the entry, so a wildcard stands for it."""
        return f"arn:aws:s3:::{posixpath.join(self.bucket, self.prefix, '*').replace(',', '?')}"

    def check_secret(self, secret: str | None, *, has_stored: bool) -> None:
        if secret is not None:
            raise InputError("An S3 vendor has no secret: its bucket's policy admits the publication function's role.")

    def open(self, credentials: Credentials, timeout: float = TIMEOUT) -> Transport:
        """Return a transport on the shared S3 client, whose own time-outs apply."""
        return S3Transport(self, credentials.client("s3"))


class S3Transport:
    def __init__(self, destination: S3, client: "S3Client") -> None:
        self._destination = destination
        self._client = client

    def send(self, message: Message, contents: Mapping[str, bytes]) -> str:
        to = self._destination
        owner: dict[str, Any] = {"ExpectedBucketOwner": to.account} if to.account else {}
        files = as_files(message, contents)
        try:
            for path, content in files:
                key, kind = posixpath.join(to.prefix, path), content_type(path)
                self._client.put_object(Bucket=to.bucket, Key=key, Body=content, ContentType=kind, **owner)
        except ClientError as error:
            code = error.response.get("Error", {}).get("Code", "an error")
            failure = Refused if code in _PERMANENT else Unavailable
            raise failure(f"S3 answered {code}") from None
        except BotoCoreError as error:
            raise Unavailable(type(error).__name__) from None
        return f"wrote {files[-1][0]}"

    def close(self) -> None:
        """Do nothing: the client is shared with other vendors, and stays open."""
