"""Lists the files that a stack has been sent, with what became of each."""

from datetime import datetime

from indexmill.store.catalogue import Withdrawal, read_manifest, read_version
from indexmill.store.formats import StoredPart
from indexmill.store.inbox import OPTIONS, WITHDRAWAL, UploadReceipt, read_uploads, receipts_of, received_names
from indexmill.store.stack import Store


class ListedUpload(StoredPart):
    id: str
    name: str
    uploaded: datetime
    receipt: UploadReceipt | None = None
    """None while the file waits in the inbox."""
    withdrawn: bool = False
    withdrawal: Withdrawal | None = None
    """Who withdrew it, when and why."""


def list_uploads(store: Store, name: str = "") -> list[ListedUpload]:
    """Return the newest uploads first: all, or those with this id or with this text in their name."""
    # The inbox is read first, so that a file which ingest takes meanwhile is still found.
    waiting = (each for each in read_uploads(store.objects) if each.name != OPTIONS)
    found = {each.id: ListedUpload(id=each.id, name=each.name, uploaded=each.at) for each in waiting}
    receipts = receipts_of(store.table, received_names(store.objects))
    withdrawals = _withdrawals(store, receipts)
    for each in receipts:
        withdrawal = withdrawals.get(each.id)
        found[each.id] = ListedUpload(
            id=each.id,
            name=each.name,
            uploaded=each.uploaded,
            receipt=each,
            withdrawn=bool(withdrawal),
            withdrawal=withdrawal,
        )
    wanted = (each for each in found.values() if each.id == name or name.casefold() in each.name.casefold())
    return sorted(wanted, key=_age, reverse=True)


def _withdrawals(store: Store, receipts: list[UploadReceipt]) -> dict[str, Withdrawal]:
    """Return the first withdrawal of each upload that has had one, by the upload's id."""
    versions = sorted(
        (each.version for each in receipts if each.version and each.name.endswith(WITHDRAWAL)), reverse=True
    )
    records = (read_manifest(store.objects, read_version(store.table, each).manifest).withdrawal for each in versions)
    return {upload: record for record in records if record for upload in record.uploads}


def _age(upload: ListedUpload) -> tuple[datetime, bool, int, str]:
    """Return a sort key. S3 keeps whole seconds, so within one the data versions give the order."""
    return upload.uploaded, upload.receipt is None, (upload.receipt and upload.receipt.version) or 0, upload.id
