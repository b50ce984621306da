"""The objects under a prefix in another S3 bucket."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal, Self

from botocore.exceptions import BotoCoreError, ClientError

from indexmill.sources.connector import FolderConnector, RemoteFile, RemoteFolder
from indexmill.sources.http_client import FetchLimits
from indexmill.vendors.destination import Credentials
from indexmill.vendors.transport import Refused, Unavailable
from indexmill.vendors.transports.s3 import S3

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client


class S3Connector(FolderConnector):
    schemes = ("s3",)

    type: Literal["s3"] = "s3"
    location: S3

    @classmethod
    def parse(cls, address: str, settings: Mapping[str, Any]) -> Self:
        others = {name: value for name, value in settings.items() if name != "account"}
        return cls.model_validate({**others, "location": S3.parse(address, settings)})

    @property
    def address(self) -> str:
        return self.location.address

    @property
    def arns(self) -> tuple[str, str]:
        """What the template's `SourceBuckets` must list."""
        return f"arn:aws:s3:::{self.location.bucket}", self.location.objects_arn

    @property
    def needs_secret(self) -> bool:
        return False

    @contextmanager
    def open(self, credentials: Credentials, limits: FetchLimits) -> Iterator[RemoteFolder]:
        yield _S3Folder(self.location, credentials.client("s3"))


class _S3Folder:
    def __init__(self, location: S3, client: "S3Client") -> None:
        self._client = client
        self._prefix = f"{location.prefix}/" if location.prefix else ""
        self._bucket: dict[str, Any] = {"Bucket": location.bucket}
        self._bucket |= {"ExpectedBucketOwner": location.account} if location.account else {}

    def files(self) -> list[RemoteFile]:
        with _as_failures():
            pages = self._client.get_paginator("list_objects_v2").paginate(Prefix=self._prefix, **self._bucket)
            return [
                RemoteFile(each["Key"].removeprefix(self._prefix), each["Size"], each["LastModified"], each["ETag"])
                for page in pages
                for each in page.get("Contents", ())
                if not each["Key"].endswith("/")
            ]

    def read(self, file: RemoteFile) -> bytes | None:
        with _as_failures():
            try:
                reply = self._client.get_object(Key=self._prefix + file.path, IfMatch=file.version, **self._bucket)
            except ClientError as error:
                if error.response["Error"]["Code"] in ("PreconditionFailed", "NoSuchKey"):
                    return None
                raise
            return reply["Body"].read()


@contextmanager
def _as_failures() -> Iterator[None]:
    try:
        yield
    except ClientError as error:
        code = error.response.get("Error", {}).get("Code", "an error")
        if code in ("AccessDenied", "AllAccessDisabled", "NoSuchBucket"):
            raise Refused(f"S3 answered {code}; see the parameter SourceBuckets and the bucket's policy") from None
        raise Unavailable(f"S3 answered {code}") from None
    except BotoCoreError as error:
        raise Unavailable(type(error).__name__) from None
