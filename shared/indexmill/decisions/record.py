"""One decision of the index committee, as the calculation reads it."""

from datetime import date
from typing import NamedTuple

from indexmill.decisions.values import as_text


class Decision(NamedTuple):
    """A row of the `decisions` table. `day` is its `date` column, `scope` is its `index`, and a blank is None."""

    day: date
    type: str
    scope: str | None = None
    security: str | None = None
    other: str | None = None
    exchange: str | None = None
    action: str | None = None
    treat_as: str | None = None
    to: date | None = None
    amount: float | None = None
    ratio: float | None = None
    price: float | None = None
    why: str | None = None
    when: str | None = None
    value: str | None = None
    """For a verdict, the value that it covers, or the code of the restatement."""
    level: str | None = None
    """For a verdict, the levels that it covers. Those of a restatement go by its code."""
    variants: str | None = None
    """For a termination, `all` ends every variant of the definition, even if `scope` is one's symbol."""
    announcement: str | None = None
    """For a termination, words for vendors. They never see `why`."""

    @property
    def stated_value(self) -> str | None:
        """The value that a verdict covers, if it says. For a close, `price` says it too."""
        return self.value or (None if self.action else as_text([self.price])) or None

    @property
    def outcome(self) -> str:
        """The levels and the restatements that a verdict covers."""
        return as_text([self.level] if self.security else [self.value, self.level])
