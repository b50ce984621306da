"""The days that a source was asked for. A fetched file's folder names them, so that other rows can be dropped."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self


@dataclass(frozen=True)
class Period:
    """The days from `first` to `last`, both included."""

    first: date
    last: date

    @classmethod
    def of_path(cls, path: str) -> Self | None:
        """Return the period that a file's folder names, if it names one."""
        if found := re.search(r"(?:^|/)(\d{4}-\d\d-\d\d)_to_(\d{4}-\d\d-\d\d)/[^/]+$", path):
            with suppress(ValueError):
                return cls(date.fromisoformat(found[1]), date.fromisoformat(found[2]))
        return None

    @property
    def folder(self) -> str:
        return f"{self.first}_to_{self.last}"

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(number) for number in range((self.last - self.first).days + 1)]

    def split(self, days: int) -> list["Period"]:
        """Return consecutive periods of at most that many days."""
        return [Period(first, min(first + timedelta(days - 1), self.last)) for first in self.days[::days]]

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"
