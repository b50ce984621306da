"""Takes the new and changed files from a source that is a folder."""

import re
from datetime import date, timedelta
from fnmatch import fnmatchcase

from indexmill.live.fetch.run import SourceRun
from indexmill.sources.connector import FolderConnector, RemoteFile, RemoteFolder
from indexmill.store.objects import digest
from indexmill.store.sources import FetchedFile, read_fetched, write_fetched
from indexmill.vendors.transport import Refused

_UNFINISHED = re.compile(r"(^|/)[.~]|\.(part|partial|filepart|tmp|temp|crdownload|uploading|writing)$", re.IGNORECASE)
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_/]?(0[1-9]|1[0-2])[-_/]?(0[1-9]|[12]\d|3[01])")
_LONG_FINISHED = timedelta(days=1)
"""A file this old is not being written, however wrong its server's time zone is."""


def fetch_files(run: SourceRun, connector: FolderConnector) -> None:
    """Take each file that is new or has changed, oldest first. One that cannot be taken does not stop the others."""
    refusals: list[Refused] = []
    with connector.open(run, run.limits) as folder:
        files = _wanted(run, connector, folder)
        fetched = read_fetched(run.store.table, run.source.name, (file.path for file in files))
        for file in files:
            known = fetched.get(file.path) or FetchedFile(path=file.path)
            if known.version == run.stamp(file.version):
                continue
            run.check_time()
            try:
                _take(run, folder, file, known, timedelta(seconds=connector.settle_seconds))
            except Refused as refusal:
                if not refusal.only_this:
                    raise
                refusals.append(refusal)
    if refusals:
        raise refusals[0]


def try_files(run: SourceRun, connector: FolderConnector) -> str:
    """List the folder and read its newest file, and say what is there. Nothing is put in the inbox."""
    with connector.open(run, run.limits) as folder:
        if not (files := _wanted(run, connector, folder)):
            return f"the folder can be read, and has no file like {connector.match}"
        _check_size(run, files[-1])
        folder.read(files[-1])
    return f"the folder has {len(files):,} file{'s' * (len(files) > 1)}; the newest is {files[-1].path}"


def _wanted(run: SourceRun, connector: FolderConnector, folder: RemoteFolder) -> list[RemoteFile]:
    wanted = [
        file
        for file in folder.files()
        if any(fnmatchcase(name, connector.match) for name in (file.path, file.path.rpartition("/")[2]))
        and file.size
        and not _UNFINISHED.search(file.path)
        and file.modified.date() >= (run.source.start or date.min)
    ]
    return sorted(wanted, key=lambda file: (file.modified, file.path))


def _take(run: SourceRun, folder: RemoteFolder, file: RemoteFile, known: FetchedFile, settle: timedelta) -> None:
    _check_size(run, file)
    content = folder.read(file) if _has_settled(run, file, known, settle) else None
    if content is None:
        run.notes.append(f"{file.path} may still be being written, and is taken once it has stayed unchanged")
        run.look_again = run.now + max(settle, timedelta(minutes=1))
        return
    run.put(known.but(version=run.stamp(file.version), sighted=""), content, digest(content))
    run.steps += 1
    # A file is for the day in its name, or else for the day on which it comes.
    today, named = run.source.timetable.local_day(run.now), _DATE_IN_NAME.findall(file.path)
    day = min(_date_of(*named[-1]) or today, today) if named else today
    if not named:
        day = run.source.timetable.shift(day, -run.source.timetable.lag)
    run.update(latest=max(day, run.progress.latest or day))


def _date_of(year: str, month: str, day: str) -> date | None:
    try:
        return date(int(year), int(month), int(day))
    except ValueError:
        return None


def _check_size(run: SourceRun, file: RemoteFile) -> None:
    if file.size > run.limits.largest:
        raise Refused(f"{file.path} is larger than {run.limits.largest:,} bytes", only_this=True)


def _has_settled(run: SourceRun, file: RemoteFile, known: FetchedFile, settle: timedelta) -> bool:
    """Return whether a file has been seen unchanged for long enough. If it is new, remember when it was seen."""
    wall_clock = run.store.wall_clock()
    if not settle or file.modified < wall_clock - _LONG_FINISHED:
        return True
    if known.sighted != file.version:
        sighting = known.but(sighted=file.version, sighted_at=(run.now, wall_clock))
        write_fetched(run.store.table, run.source.name, sighting)
        return False
    return max(run.now - known.sighted_at[0], wall_clock - known.sighted_at[1]) >= settle
