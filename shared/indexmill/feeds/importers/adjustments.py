"""Makes adjusted closes agree with their actions: an action is in the closes or in `actions`, never in both."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Floats
from indexmill.errors import ErrorCode, Problem
from indexmill.feeds.importers.importer import ImportedData
from indexmill.feeds.importers.proof import AdjustmentSteps
from indexmill.feeds.quality.merge import stack
from indexmill.market.actions import CASH_TYPES

_IMPLIED = "Dividends are worked out from the adjusted closes. None is marked special, and any may be paid in shares."
_SPLIT_ADJUSTED = (
    "Closes are adjusted for splits, so give no splits with them. Returns are right, but before a split a close is "
    "not the one traded, and a capitalisation from that day's share count is wrong."
)
_FULLY_ADJUSTED = (
    "Closes are adjusted for dividends and splits, so no actions are written: they would count twice. A price return "
    "index on them is really a gross return one, no tax can be withheld, and past capitalisations are too low."
)
_YFINANCE_ADVICE = "For closes as traded, download with auto_adjust=False and actions=True."


def reconcile(files: Sequence[ImportedData], own_actions: pd.DataFrame) -> None:
    """Make the files about one security agree with each other, in place, and note what its closes then are.

    `own_actions` are the security's in the user's own tables. Raise InvalidInput if a file disproves its reading.
    """
    priced = [imported for imported in files if "prices" in imported.frames]
    if any(imported.adjusted == "dividends" for imported in priced):
        _leave_actions_out(files)
        return
    proofs = [(each, AdjustmentSteps(each.frames["prices"], each.evidence)) for each in priced if each.evidence]
    stated = {kind for imported in files for kind in imported.stated}
    stated |= {"dividend" if kind in CASH_TYPES else kind for kind in own_actions["type"]}
    for imported, steps in proofs:
        if imported.adjusted == "splits" and "split" not in stated:
            steps.check_basis(_all_actions(files, own_actions))
        elif "split" not in stated and _add(imported, steps.splits(_all_actions(files, own_actions))):
            days = ", ".join(f"{day:%Y-%m-%d}" for day in _splits(imported.frames["actions"])["ex_date"])
            imported.notes.append(f"Splits of {imported.security} are worked out from the adjusted closes: {days}.")
    splits = _splits(_all_actions(files, own_actions))
    splits_are_known = "split" in stated or any(imported.as_traded for imported, _ in proofs)
    for imported in files:
        if imported.adjusted == "splits":
            _undo_splits(imported, splits, splits_are_known)
        elif imported.volumes_adjusted and "prices" in imported.frames:
            prices = imported.frames["prices"]
            volume = (prices["volume"] / _later_split_factor(splits, prices["date"], "right")).round()
            imported.frames["prices"] = prices.assign(volume=volume)
    for imported, steps in proofs:
        steps.rebase(imported.frames["prices"])
    for imported in files:
        _settle_share_basis(imported, splits, [steps for _, steps in proofs])
    for imported, steps in proofs:
        if "dividend" not in stated:
            dividends, warnings = steps.dividends(_all_actions(files, own_actions))
            imported.warnings += warnings
            if _add(imported, dividends):
                imported.notes.append(_IMPLIED)
        imported.warnings += steps.disagreements(_all_actions(files, own_actions))
    for imported in priced:
        if imported.adjusted and "dividend" not in stated and not imported.evidence:
            imported.notes.append("It has no dividends, so total return will equal price return until you add them.")


def _leave_actions_out(files: Sequence[ImportedData]) -> None:
    for imported in files:
        imported.frames.pop("actions", None)
        if imported.adjusted == "dividends":
            imported.notes += [_FULLY_ADJUSTED, *([_YFINANCE_ADVICE] if imported.source == "Yahoo" else [])]
        if "prices" not in imported.frames:
            imported.notes.append("It is left out, since the closes allow for it.")


def _all_actions(files: Sequence[ImportedData], own_actions: pd.DataFrame) -> pd.DataFrame:
    """Return the actions of all the files. One that several files give counts once."""
    actions = stack("actions", [own_actions, *(each.frames["actions"] for each in files if "actions" in each.frames)])
    first_file = actions.groupby(["type", "ex_date"])["_file"].transform("first") if len(actions) else None
    return actions if first_file is None else actions[actions["_file"] == first_file]


def _splits(actions: pd.DataFrame) -> pd.DataFrame:
    return actions[actions["type"] == "split"].drop_duplicates("ex_date")


def _add(imported: ImportedData, actions: pd.DataFrame) -> bool:
    """Add actions to a file's, and return whether there were any."""
    if len(actions):
        imported.frames["actions"] = stack("actions", [actions, imported.frames.get("actions", actions[:0])])
    return bool(len(actions))


def _undo_splits(imported: ImportedData, splits: pd.DataFrame, splits_are_known: bool) -> None:
    frames = imported.frames
    if not splits_are_known:
        amounts = "Amounts are adjusted for splits: import the closes and the splits in the same command."
        imported.notes.append(_SPLIT_ADJUSTED if "prices" in frames else amounts)
        return
    imported.adjusted = None
    if "prices" in frames:
        prices, factor = frames["prices"], _later_split_factor(splits, frames["prices"]["date"], "right")
        close = prices["close"].mask(factor != 1, (prices["close"] * factor).round(6))
        frames["prices"] = prices.assign(close=close, volume=(prices["volume"] / factor).round())
        if (factor != 1).any():
            imported.notes.append("Closes were adjusted for splits. That is undone, and the splits are actions.")
        else:
            imported.notes.append("Closes are as traded, unless a split came between the last and the download.")
        if len(later := splits[splits["ex_date"] > prices["date"].max()]):
            cause = f"it ends before the split of {later['ex_date'].min():%Y-%m-%d}, and is taken to allow for it"
            remedy = "If it was downloaded before that day, download it again."
            imported.warnings.append(Problem(cause, imported.file, remedy=remedy, code=ErrorCode.ASSUMED_MEANING))
    else:
        imported.notes.append("Amounts were adjusted for splits. That is undone for the splits given, so give all.")
    if "actions" in frames:
        # A dividend is for each share held before its ex-date, so that day's split counts too.
        actions, factor = frames["actions"], _later_split_factor(splits, frames["actions"]["ex_date"], "left")
        amount = actions["amount"].mask(factor != 1, (actions["amount"] * factor).round(6))
        frames["actions"] = actions.assign(amount=amount)


def _settle_share_basis(imported: ImportedData, splits: pd.DataFrame, proofs: Sequence[AdjustmentSteps]) -> None:
    """Make each dividend on a split's day one for each old share. Vendors give it for either, and do not say which."""
    if (actions := imported.frames.get("actions")) is None or splits.empty:
        return
    actions = imported.frames["actions"] = actions.reset_index(drop=True)
    for day, ratio in zip(splits["ex_date"], splits["ratio"], strict=True):
        rows = actions["type"].isin(CASH_TYPES) & (actions["ex_date"] == day)
        if not rows.any():
            continue
        paid = actions[rows]
        scales = (steps.rescaled(paid, stack("actions", [paid, splits]), [1, 1 / ratio, ratio]) for steps in proofs)
        scale = next(filter(None, scales), None)
        if scale == 1:
            continue
        actions.loc[rows, "amount"] = (paid["amount"] * (scale or 1)).round(6)
        cause = (
            f"the dividend of {imported.security} on {day:%Y-%m-%d}, the day of a split, is taken to be "
            f"{actions.loc[rows, 'amount'].sum():.6g} for each old share"
        )
        if scale:
            imported.notes.append(f"T{cause[1:]}, as the adjusted closes show.")
        else:
            place = imported.file, int(paid["_line"].iloc[0])
            remedy = "Nothing in the files proves that: check it."
            imported.warnings.append(Problem(cause, *place, remedy=remedy, code=ErrorCode.ASSUMED_MEANING))


def _later_split_factor(
    splits: pd.DataFrame, dates: "pd.Series[pd.Timestamp]", side: Literal["left", "right"]
) -> Floats:
    """Return, for each date, the product of the ratios of the splits after it."""
    splits = splits.sort_values("ex_date")
    products = np.append(np.cumprod(splits["ratio"].to_numpy()[::-1])[::-1], 1)
    factors: Floats = products[splits["ex_date"].to_numpy().searchsorted(dates.to_numpy(), side)]
    return factors
