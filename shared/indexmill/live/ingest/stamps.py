"""Marks each stored row with its upload, so that the later upload wins in whatever order files are handled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Mask


@dataclass(frozen=True)
class Stamp:
    upload: str
    at: int
    """The time of the upload by S3's clock, in seconds."""
    order: int
    """The time by the uploader's clock, in nanoseconds, which settles a tie. 0 if it is not known."""

    def on(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Returns the rows with this stamp in their columns `_upload`, `_at` and `_order`."""
        return frame.assign(_upload=self.upload, _at=np.int64(self.at), _order=np.int64(self.order))

    def precedes(self, stored: pd.DataFrame) -> Mask:
        """Returns a mask of the stored rows that were uploaded after this. In a tie, the file handled last wins."""
        if stored.empty:
            return np.zeros(0, bool)
        at, order = stored["_at"].to_numpy(), stored["_order"].to_numpy()
        later: Mask = (at > self.at) | ((at == self.at) & (order > self.order) & (self.order > 0))
        return later
