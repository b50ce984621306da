"""Every stored row says when it was uploaded, so that the later upload wins in whatever order files are handled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Mask


@dataclass(frozen=True)
class Stamp:
    upload: str
    at: int
    """S3's clock, in seconds."""
    order: int
    """The uploader's clock, or 0."""

    def on(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.assign(_upload=self.upload, _at=np.int64(self.at), _order=np.int64(self.order))

    def precedes(self, stored: pd.DataFrame) -> Mask:
        """Which stored rows were uploaded after this. Where nothing tells, the file that is handled last wins."""
        if stored.empty:
            return np.zeros(0, bool)
        at, order = stored["_at"].to_numpy(), stored["_order"].to_numpy()
        later: Mask = (at > self.at) | ((at == self.at) & (order > self.order) & (self.order > 0))
        return later
