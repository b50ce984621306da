"""What runs on Lambda: the engine, a step at a time, on state that is kept in one bucket and one table.

Each definition has a *head*, the table item that says where it stands and what is due next, and a *log* of its commits.
A *wake* is a message that names an index and carries no work, so wakes may be repeated, reordered or lost.

1. `ingest` checks a file in the inbox, and commits it as a new data version that lists what changed.
2. `dispatch` releases that version, advances the business clock, and wakes each index that is due or concerned.
3. The woken function runs `worker`, which reads the head and applies the new data. If that changes a day that has
   closed, the index is restated from that day. A new index first has its history backfilled.
4. The function takes its own step, from `steps`. A basket's day is: `corporate_actions` builds the open, and `close`
   strikes the close. Around a review, `screening`, `selection` and `rebalancing` follow. An overlay has only a close,
   in `overlays`. A step that lacks its data, or doubts it, records what it waits for.
5. The worker commits: a record in the bucket, and then the log entry, the levels and the head in one transaction, on
   condition that the head is as it was read. A worker that loses the race reads again.
6. The worker wakes the function whose turn is next, the overlays built on the index, and `publication`, which follows
   the log and delivers to vendors.
7. Schedules recover whatever was lost: the tick wakes what is due, and the sweep finds work that has no due time.

`intraday` and `api` read the committed state, and never change it.
"""
