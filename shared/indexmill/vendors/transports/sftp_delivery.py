"""Uploads to a vendor's SFTP server. It must let us create folders and write files, and may deny all else."""

import contextlib
import posixpath
import uuid
from collections.abc import Mapping
from enum import Enum, auto
from typing import TYPE_CHECKING

from indexmill.vendors.messages import Message
from indexmill.vendors.transport import TIMEOUT, Refused, Unavailable, as_files
from indexmill.vendors.transports.sftp_connection import ERROR_ANSWERS, SFTP_ERRORS, RequestFailed, SftpSession, connect

if TYPE_CHECKING:
    from indexmill.vendors.transports.sftp import Sftp


class _Existing(Enum):
    """What the server has under a file's name."""

    NOTHING = auto()
    SAME = auto()
    CUT_SHORT = auto()
    OTHER = auto()
    UNKNOWN = auto()
    """The server does not let us read it, and it may not even exist."""


class SftpTransport:
    def __init__(self, destination: "Sftp", secret: str, timeout: float = TIMEOUT) -> None:
        self._destination = destination
        self._secret = secret
        self._timeout = timeout
        self._session: SftpSession | None = None
        self._folders: set[str] = set()
        self._renames = True

    def send(self, message: Message, contents: Mapping[str, bytes]) -> str:
        files = as_files(message, contents)
        session = self._session = self._session or connect(self._destination, self._secret, self._timeout)
        try:
            for path, content in files:
                self._upload(session, path, content)
        except PermissionError:
            raise Refused(f"the server does not let us write in {self._destination.folder}") from None
        except RequestFailed as error:
            raise Unavailable(f"the server could not store {path}, as when its disk is full: {error}") from None
        except SFTP_ERRORS as error:
            self.close()
            raise Unavailable(str(error) or type(error).__name__) from None
        return f"wrote {files[-1][0]}"

    def close(self) -> None:
        if self._session is not None:
            self._session.close()
        self._session = None

    def _upload(self, session: SftpSession, path: str, content: bytes) -> None:
        """Make a path hold this content. Where the server allows, it appears under its name only once it is whole."""
        final = posixpath.join(self._destination.folder, path)
        existing = _compare(session, final, content)
        if existing is _Existing.SAME:
            return
        if existing is _Existing.OTHER:
            raise _taken(final)
        if self._renames and self._write_and_rename(session, path, content, existing):
            return
        # The manifest, which comes last, is then the only sign that a set of files is whole.
        self._write(session, path, content, new=existing is _Existing.NOTHING)

    def _write_and_rename(self, session: SftpSession, path: str, content: bytes, existing: _Existing) -> bool:
        """Write under a temporary name, and rename. Return False if the file must be written in place instead."""
        hidden = posixpath.join(posixpath.dirname(path), f".{uuid.uuid4().hex}.part")
        temporary, final = (posixpath.join(self._destination.folder, each) for each in (hidden, path))
        try:
            self._write(session, hidden, content, new=True)
            try:
                session.rename(temporary, final)
                return True
            except PermissionError:
                self._renames = False
            except RequestFailed:
                # Plain SFTP does not rename over a file. Where renaming works, we never leave one cut short.
                if existing is _Existing.CUT_SHORT:
                    raise _taken(final) from None
                if existing is _Existing.NOTHING:
                    raise
                # Most likely a repeat, but only writing it again makes sure that the vendor has our content.
                with contextlib.suppress(*ERROR_ANSWERS):
                    session.posix_rename(temporary, final)
                    return True
        except (*ERROR_ANSWERS, Refused):
            _discard(session, temporary)
            raise
        _discard(session, temporary)
        return False

    def _write(self, session: SftpSession, path: str, content: bytes, *, new: bool) -> None:
        """Write a path under the vendor's folder, after creating its folders."""
        folder = root = self._destination.folder
        # A failed mkdir mostly means that the folder exists. Only the write shows that, since `stat` may be denied.
        failures: dict[str, OSError] = {}
        for part in path.split("/")[:-1]:
            folder = posixpath.join(folder, part)
            if folder not in self._folders:
                try:
                    session.mkdir(folder)
                except ERROR_ANSWERS as failure:
                    failures[folder] = failure
                self._folders.add(folder)
        try:
            session.write_file(posixpath.join(root, path), content, new=new)
        except ERROR_ANSWERS as error:
            # The vendor may have cleared away a folder that we made.
            self._folders.clear()
            if not isinstance(error, FileNotFoundError):
                raise
            if isinstance(failures.get(posixpath.join(root, path.split("/")[0])), FileNotFoundError):
                raise Refused(f"the server has no folder {root}") from None
            if any(isinstance(failure, PermissionError) for failure in failures.values()):
                raise Refused(f"the server does not let us write in {root}: it denies new folders") from None
            raise Unavailable(f"the folder {folder} could not be made, or was removed") from None


def _compare(session: SftpSession, path: str, content: bytes) -> _Existing:
    """Compare the server's file with `content`. Only reading it shows that it is the same."""
    try:
        with session.open(path, "rb") as file:
            theirs = file.read(len(content) + 1)
    except FileNotFoundError:
        return _Existing.NOTHING
    except ERROR_ANSWERS:
        try:
            size = session.stat(path).st_size
        except ERROR_ANSWERS:
            size = None
        if size is None or size == len(content):
            return _Existing.UNKNOWN
        return _Existing.CUT_SHORT if size < len(content) else _Existing.OTHER
    if theirs == content:
        return _Existing.SAME
    return _Existing.CUT_SHORT if content.startswith(theirs) else _Existing.OTHER


def _discard(session: SftpSession, path: str) -> None:
    with contextlib.suppress(*ERROR_ANSWERS):
        session.remove(path)


def _taken(path: str) -> Refused:
    return Refused(f"{path} is there already, with another content", only_this=True)
