"""Drafts the daily files of one entry of the log, a day at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from indexmill.engine.records import Composition, Level
from indexmill.live.publication.drafts import Draft
from indexmill.live.publication.identifiers import identify
from indexmill.live.publication.levels import flags_of
from indexmill.live.publication.news import EntryToPublish
from indexmill.report import daily_files
from indexmill.report.daily_files import DailyTable, Identifiers
from indexmill.store.editions import files_shelf
from indexmill.store.levels import PublishedLevel, read_levels
from indexmill.store.log import Snapshot
from indexmill.store.partitions import open_source
from indexmill.vendors.messages import Files, message_id


def file_drafts(news: EntryToPublish) -> Iterator[Draft]:
    yield from _history(news)
    closes: dict[date, list[tuple[Level, int]]] = defaultdict(list)
    for level, revision in _live_levels(news):
        closes[level.day].append((level, revision))
    snapshots: dict[date, dict[str, Snapshot]] = defaultdict(dict)
    for snapshot in news.record.snapshots:
        snapshots[snapshot.day][snapshot.step] = snapshot
    actions_day = _actions_day(news)
    for day in sorted({*closes, *snapshots, *filter(None, [actions_day])}):
        steps = snapshots[day]
        identifiers = _identifiers(news, day, list(steps.values()))
        if "open" in steps:
            yield from _open(news, steps["open"], identifiers)
        for level, revision in closes[day]:
            yield _close(news, level, revision, steps.get("close"), identifiers)
        if reviewed := steps.get("select") or steps.get("close"):
            yield from _proformas(news, reviewed, identifiers)
        if day == actions_day:
            yield from _actions(news, day)


def _draft(news: EntryToPublish, symbol: str, day: date, name: str, sheets: Sequence[DailyTable]) -> Draft:
    fields = news.about(symbol, day) | {"id": message_id("files", symbol, day, name), "set": name}
    contents = daily_files.render(symbol, day, sheets)
    return Draft(files_shelf(day), Files(**fields, folder="", files=()), contents)


def _history(news: EntryToPublish) -> Iterator[Draft]:
    """Back-tested levels. A later set corrects some rows of an earlier one, so each has a name of its own."""
    past = sorted((level for level in news.record.levels if level.backtested), key=lambda level: level.day)
    for symbol in news.symbols:
        if own := [
            (level.as_level()._replace(flags=flags_of(level)), level.revision)
            for level in past
            if level.symbol == symbol
        ]:
            yield _draft(news, symbol, past[-1].day, f"history-{news.entry.seq}", [daily_files.history_sheet(own)])


def _live_levels(news: EntryToPublish) -> list[tuple[Level, int]]:
    """With their revisions. A restatement can change a close's holdings or terms and leave its rounded level."""
    record = news.record
    published: dict[tuple[date, str], PublishedLevel] = {(level.day, level.symbol): level for level in record.levels}
    again = {(level.day, level.symbol): level for level in record.ledger.levels}
    days = [day for day, symbol in again if (day, symbol) not in published and day >= news.live_from]
    if days:
        stored = read_levels(news.store.table, news.entry.definition, min(days), max(days), seq=news.entry.seq)
        published = {(level.day, level.symbol): level for level in stored if level.day in days} | published
    return [
        (again[key] if key in again and again[key].published == level.level else level.as_level(), level.revision)
        for key, level in sorted(published.items())
        if not level.backtested
    ]


def _identifiers(news: EntryToPublish, day: date, snapshots: Sequence[Snapshot]) -> Identifiers:
    held = [each for snapshot in snapshots for each in snapshot.compositions]
    held += [pending.composition for snapshot in snapshots for pending in snapshot.proformas]
    securities = {security for each in held for security in each.securities.tolist()}
    return identify(open_source(news.store, news.entry.data), securities, day) if securities else {}


def _close(
    news: EntryToPublish, level: Level, revision: int, snapshot: Snapshot | None, identifiers: Identifiers
) -> Draft:
    definition = news.definition
    index = next(index for index in definition.indices if index.symbol == level.symbol)
    codes = index.model_dump() | {"name": index.name or definition.name}
    sheets = [daily_files.level_sheet(level, revision, definition.currency, codes)]
    if level.published is not None:
        held: Sequence[Composition] = snapshot.compositions if snapshot else ()
        sheets += [
            daily_files.composition_sheet("closing", one, identifiers) for one in held if one.symbol == level.symbol
        ]
    if level.terms:
        sheets.append(daily_files.terms_sheet(level))
    return _draft(news, level.symbol, level.day, "close", sheets)


def _open(news: EntryToPublish, snapshot: Snapshot, identifiers: Identifiers) -> Iterator[Draft]:
    for held in snapshot.compositions:
        entries = [entry for entry in snapshot.adjustments if entry.symbol == held.symbol]
        sheets = [daily_files.composition_sheet("opening", held, identifiers), daily_files.adjustments_sheet(entries)]
        yield _draft(news, held.symbol, snapshot.day, "open", sheets)


def _proformas(news: EntryToPublish, snapshot: Snapshot, identifiers: Identifiers) -> Iterator[Draft]:
    for symbol in news.symbols:
        pending = [
            (each.selection_date, each.adjustment_date, each.composition)
            for each in snapshot.proformas
            if each.composition.symbol == symbol
        ]
        if pending:
            yield _draft(news, symbol, snapshot.day, "proforma", [daily_files.proforma_sheet(pending, identifiers)])


def _actions_day(news: EntryToPublish) -> date | None:
    """The list of coming actions is drawn up with each open, and again whenever one is announced."""
    record, day = news.record, news.entry.day
    opened = any(snapshot.step == "open" and day and snapshot.day > day for snapshot in record.snapshots)
    return day if opened or any(notice.action for notice in record.announcements) else None


def _actions(news: EntryToPublish, day: date) -> Iterator[Draft]:
    coming = sorted(news.record.coming, key=lambda action: (action.ex_date, action.security, action.type))
    for symbol in news.symbols:
        actions = [
            (action.model_dump(exclude={"effects"}), [entry for entry in action.effects if entry.symbol == symbol])
            for action in coming
        ]
        yield _draft(news, symbol, day, "actions", [daily_files.actions_sheet(actions)])
