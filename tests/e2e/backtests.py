"""What a replay must equal."""

from indexmill.authoring.loading import load_family
from indexmill.market.source import FrameSource
from indexmill.report.backtest_files import write_levels
from indexmill.research.backtest import backtest


def backtested(folder, name, frames, start, end=None):
    """The backtest, and the bytes of its levels.csv."""
    result = backtest(load_family(name).rebased(start), FrameSource(frames), end)
    write_levels(folder / "backtested.csv", result.levels)
    return result, (folder / "backtested.csv").read_bytes()
