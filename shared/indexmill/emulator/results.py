"""The output folder of a replay."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from indexmill.emulator.rehearsal import Rehearsal
from indexmill.errors import InputError
from indexmill.report.backtest_files import write_levels
from indexmill.report.factsheet import FRONT_PAGE
from indexmill.store.pages import FACTSHEETS

_PUBLISHED = "published/"


@dataclass(frozen=True, slots=True)
class Results:
    folder: Path

    @property
    def levels(self) -> Path:
        return self.folder / "levels.csv"

    @property
    def received(self) -> Path:
        return self.folder / "received.jsonl"

    @property
    def log(self) -> Path:
        return self.folder / "functions.log"

    @property
    def front_page(self) -> Path:
        return self.folder / FACTSHEETS.removeprefix(_PUBLISHED) / FRONT_PAGE

    def prepare(self) -> None:
        """Checks that the folder can be written, and removes older output that could be taken for this run's."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self.received.write_bytes(b"")
            self.levels.unlink(missing_ok=True)
            # An earlier run's set of files could have a higher revision than this one's.
            for manifest in list(self.folder.glob("files/*/????-??-??/*-r[0-9]*/manifest.json")):
                shutil.rmtree(manifest.parent)
        except OSError as error:
            raise InputError(f"Cannot write to {self.folder}: {error.strerror}.") from error

    def keep_log(self, stack: Rehearsal) -> None:
        shutil.copyfile(stack.aws.log, self.log)

    def write(self, stack: Rehearsal) -> None:
        """Writes the levels as the vendor has them, and a copy of the published files."""
        write_levels(self.levels, stack.vendor.levels())
        for key in stack.store.objects.keys(_PUBLISHED):
            path = self.folder / key.removeprefix(_PUBLISHED)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(stack.store.objects.get(key))
