"""Signs and verifies requests with a shared secret, following the Standard Webhooks specification."""

import base64
import binascii
import hmac
import secrets
from collections.abc import Mapping

_PREFIX = "whsec_"
_TOLERANCE = 300


def new_secret() -> str:
    return _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def signing_keys(secret: str) -> list[bytes]:
    """Decode a stored secret into its keys. Raises ValueError.

    It may hold several, separated by spaces. Each of them signs, so that one can be replaced without a gap.
    """
    try:
        keys = [base64.b64decode(part.removeprefix(_PREFIX), validate=True) for part in secret.split()]
    except (binascii.Error, ValueError):
        keys = []
    if not keys or not all(24 <= len(key) <= 64 for key in keys):
        raise ValueError(f"a signing secret is `{_PREFIX}` and then 24 to 64 random bytes in base64")
    return keys


def _signatures(secret: str, key: str, timestamp: str, body: bytes) -> list[str]:
    signed = f"{key}.{timestamp}.".encode() + body
    return ["v1," + base64.b64encode(hmac.digest(each, signed, "sha256")).decode() for each in signing_keys(secret)]


def sign(secret: str, key: str, body: bytes, now: float) -> dict[str, str]:
    """Return the signature headers for one attempt to deliver the message with this key."""
    timestamp = str(int(now))
    signature = " ".join(_signatures(secret, key, timestamp, body))
    return {"webhook-id": key, "webhook-timestamp": timestamp, "webhook-signature": signature}


def is_signed(secret: str, headers: Mapping[str, str], body: bytes, now: float) -> bool:
    """Return whether a request is recent and was signed with the secret. Header names must be in lower case."""
    timestamp = headers.get("webhook-timestamp", "")
    if not timestamp.isdecimal() or abs(now - int(timestamp)) > _TOLERANCE:
        return False
    expected = _signatures(secret, headers.get("webhook-id", ""), timestamp, body)
    given = headers.get("webhook-signature", "").split()
    return any(hmac.compare_digest(ours.encode(), theirs.encode()) for ours in expected for theirs in given)
