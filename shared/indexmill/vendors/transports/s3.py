"""Delivery into a vendor's own bucket, whose policy lets the publication function's role write."""

import posixpath
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from botocore.exceptions import BotoCoreError, ClientError

from indexmill.vendors.messages import Message
from indexmill.vendors.transport import Refused, Unavailable, as_files, content_type
from indexmill.vendors.vendor import S3

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client

_PERMANENT = ("AccessDenied", "AllAccessDisabled", "NoSuchBucket", "InvalidBucketName")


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
                self._client.put_object(
                    Bucket=to.bucket,
                    Key=posixpath.join(to.prefix, path),
                    Body=content,
                    ContentType=content_type(path),
                    **owner,
                )
        except ClientError as error:
            code = error.response.get("Error", {}).get("Code", "an error")
            raise (Refused if code in _PERMANENT else Unavailable)(f"S3 answered {code}") from None
        except BotoCoreError as error:
            raise Unavailable(type(error).__name__) from None
        return f"wrote {files[-1][0]}"

    def close(self) -> None:
        """The client is shared, and stays open."""
