"""Copying the stored files into a backup, and finding those that the rows name in vain."""

import hashlib
import zipfile
from collections.abc import Iterator

from django.core.files.storage import default_storage

from accounts.procedures.models import Document
from billing.admin.toolkit.deferring import UPLOADS
from billing.documents.delivery.models import PrintBatch
from billing.documents.models import StoredPdf
from billing.rules.errors import BillingError


def needed() -> dict[str, str]:
    """Each path that a row names, with its SHA-256 if the row has one."""
    paths = [
        *Document.objects.values_list("path", flat=True),
        *PrintBatch.objects.exclude(path="").values_list("path", flat=True),
    ]
    return dict.fromkeys(paths, "") | dict(StoredPdf.objects.values_list("path", "sha256"))


def copy(archive: zipfile.ZipFile, needed: dict[str, str]) -> tuple[int, list[str]]:
    """Returns how many were copied, and those of `needed` that are missing or altered."""
    count, lost = 0, {*needed}
    for path in _stored(""):
        try:
            stored = default_storage.open(path)
        except FileNotFoundError:  # deleted since it was listed
            continue
        digest = hashlib.sha256()
        with stored, archive.open(f"files/{path}", "w", force_zip64=True) as out:
            for chunk in stored.chunks():
                out.write(chunk)
                digest.update(chunk)
        count += 1
        if needed.get(path) in ("", digest.hexdigest()):
            lost.remove(path)
    return count, sorted(lost)


def _stored(folder: str) -> Iterator[str]:
    try:
        folders, names = default_storage.listdir(folder)
    except FileNotFoundError:
        return
    yield from (folder + name for name in names)
    for name in folders:
        if folder + name != UPLOADS:
            yield from _stored(f"{folder}{name}/")


def refusal(lost: list[str]) -> BillingError:
    return BillingError(
        "No backup was made. Stored files that are missing or altered: %(count)s, such as "
        "%(path)s. Check DATA_DIR and the storage, or put them back from an earlier backup. "
        "If they are lost for good, add --without-lost-files.",
        count=f"{len(lost):,}",
        path=lost[0],
    )
