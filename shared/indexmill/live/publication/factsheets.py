"""Keeps each definition's factsheet, and the front page, up to date in the bucket."""

import gzip
from dataclasses import replace
from datetime import timedelta

from pydantic import TypeAdapter

from indexmill.definition import Definition
from indexmill.engine.records import Level
from indexmill.live.worker.inputs import calculator_of, state_of
from indexmill.report.factsheet import (
    FRONT_PAGE,
    Activity,
    Factsheet,
    Summary,
    factsheet_page,
    front_page,
    page_name,
    summarise,
)
from indexmill.report.factsheet.holdings import with_holdings
from indexmill.store.definitions import read_definition
from indexmill.store.formats import Stored
from indexmill.store.heads import Head
from indexmill.store.log import read_lineage, read_log, read_record
from indexmill.store.pages import FACTSHEETS, is_directory, mark_directory, mark_shown, read_listings, write_listing
from indexmill.store.stack import Store

_HTML = "text/html; charset=utf-8"
_SUMMARY = TypeAdapter(Summary)
_DETAIL_KEPT = timedelta(days=31)


class _LogSummary(Stored):
    """The levels and activity in the log up to entry `seq`, cached so that a page need not read the whole log."""

    seq: int = 0
    levels: tuple[Level, ...] = ()
    activity: Activity = Activity()


def write_factsheet(store: Store, head: Head, listed: str) -> str:
    """Write a definition's factsheet and its listing. Return the name under which the front page now lists it.

    `listed` is the name under which the front page has listed it so far.
    """
    definition = read_definition(store, head.id, head.definition_version)
    cached = _updated_log_summary(store, head, definition)
    state = state_of(read_record(store, head.record)) if head.record else None
    sheet = Factsheet(definition, cached.levels, activity=cached.activity, live_from=head.live_from)
    if state is not None:
        sheet = with_holdings(sheet, calculator_of(store, head), state)
    store.objects.put(FACTSHEETS + page_name(head.id), factsheet_page(sheet).encode(), _HTML)
    directory = is_directory(store.table)
    if not directory or listed != definition.name:
        summary = replace(summarise(sheet), lines=()) if directory else summarise(sheet)
        write_listing(store.table, head.id, _SUMMARY.dump_json(summary).decode(), store.wall_clock())
    return definition.name


def write_front_page(store: Store) -> None:
    """Write the front page, if any definition's listing has changed."""
    listings = read_listings(store.table)
    changed = [listing for listing in listings if not listing.shown]
    if changed:
        directory = len(listings) > store.limits.front_page_definitions or is_directory(store.table)
        page = front_page((_SUMMARY.validate_json(listing.summary) for listing in listings), levels=not directory)
        store.objects.put(FACTSHEETS + FRONT_PAGE, page.encode(), _HTML)
        if directory:
            mark_directory(store.table)
        mark_shown(store.table, changed[: store.limits.listings_marked_at_once])


def _updated_log_summary(store: Store, head: Head, definition: Definition) -> _LogSummary:
    """Bring the cached summary of the log up to the head's entry, store it and return it."""
    key = f"outbox/{head.id}/factsheet.json.gz"
    stored = store.objects.find(key)
    cached = _LogSummary.model_validate_json(gzip.decompress(stored)) if stored else _LogSummary()
    if cached.seq >= head.seq:
        return cached
    # A restatement supersedes entries. Their levels count until replaced, but their activity does not.
    in_force, activity = set(), Activity()
    for entry in read_lineage(store.table, head.id, head.seq):
        if entry.seq <= cached.seq:
            if entry.day is not None:
                activity = cached.activity if entry.seq == cached.seq else cached.activity.until(entry.day)
            break
        in_force.add(entry.seq)
    levels = {(level.day, level.symbol): level for level in cached.levels}
    for entry in read_log(store.table, head.id, cached.seq):
        if entry.seq in in_force or (entry.publishable and entry.seq <= head.seq):
            record = read_record(store, entry.record)
            levels |= {(level.day, level.symbol): level.as_level() for level in record.levels}
            if entry.seq in in_force:
                activity = activity.with_ledger(record.ledger, definition)
    rows = [levels[each] for each in sorted(levels)]
    # Older levels keep only their day, symbol and value.
    brief = [row if rows[-1].day - row.day < _DETAIL_KEPT else Level(*row[:3]) for row in rows]
    cached = _LogSummary(seq=head.seq, levels=tuple(brief), activity=activity)
    store.objects.put(key, gzip.compress(cached.model_dump_json().encode(), 3, mtime=0))
    return cached
