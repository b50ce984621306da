"""Judges from a vendor's messages alone whether a level was sent that a person had to approve first.

It restates the documented defaults, and shares no code with the gates.
"""

from datetime import date

import numpy as np

LARGE_MOVE, LARGE_CORRECTION, WINDOW_DAYS = 0.2, 0.05, 5


class SentWithoutApproval(AssertionError):
    pass


class ApprovalOracle:
    def __init__(self, vendor):
        """What the vendor has already is a launch's history, which needs no approval."""
        self.vendor, self.read = vendor, len(vendor.messages())
        self.levels = {(day, symbol): level for day, symbol, level in vendor.levels()}
        self.seen = set()

    def reason(self, today, day, symbol, level):
        """Why this level needs approval, given what the vendor has, or None."""
        if previous := self.levels.get((day, symbol)):
            if np.busday_count(day, today) > WINDOW_DAYS:
                return "an old correction"
            return "a large correction" if abs(float(level) / float(previous) - 1) > LARGE_CORRECTION else None
        last = self.levels[max(key for key in self.levels if key[1] == symbol and key[0] < day)]
        return "a large move" if abs(float(level) / float(last) - 1) > LARGE_MOVE else None

    def check(self, today, approved=(), slip=False):
        """Judges what has come since the last check. While a typing slip stands, every new level needs approval."""
        messages = self.vendor.messages()
        for day, symbol, revision, level in _levels_in(messages[self.read :]):
            is_repeat = (day, symbol, revision) in self.seen
            self.seen.add((day, symbol, revision))
            if is_repeat or level == self.levels.get((day, symbol)):
                continue
            reason = self.reason(today, day, symbol, level) or (slip and "a slip")
            if reason and (day, symbol, level) not in approved:
                raise SentWithoutApproval(f"{symbol} {level} of {day} is {reason}")
            self.levels[day, symbol] = level
        self.read = len(messages)


def _levels_in(messages):
    for message in messages:
        if message["type"] in ("level", "correction", "history"):
            for row in message.get("levels", [message]):
                yield date.fromisoformat(row["date"]), message["index"], row["revision"], row["level"]
