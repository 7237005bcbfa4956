"""Stored files on a disk that may be full or read-only."""

import errno
from pathlib import Path
from typing import Any

from django.core.files.storage import FileSystemStorage
from django.db import OperationalError
from django.utils.translation import gettext_noop

from billing.rules.errors import BillingError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
NOT_STORED = gettext_noop(
    "A file could not be stored (%(cause)s). "
    "The server's disk is full or cannot be written to. Try again once that is put right."
)


class NotStoredError(BillingError):
    """Nothing of the file is left behind."""


class WholeFileStorage(FileSystemStorage):
    def _save(self, name: str, content: Any) -> str:
        try:
            return self._write(name, content)
        except OSError as error:
            raise NotStoredError(NOT_STORED, cause=error.strerror) from error

    def _write(self, name: str, content: Any) -> str:
        path = Path(self.path(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            file = path.open("xb")
        except FileExistsError:  # another process has just taken the name
            return self._write(self.get_available_name(name), content)
        try:
            with file:
                file.writelines(content.chunks())
        except BaseException:
            path.unlink()
            raise
        return name


def is_disk_fault(error: BaseException | None) -> bool:
    if isinstance(error, OperationalError):
        sqlite_name = getattr(error.__cause__, "sqlite_errorname", "")
        is_full = getattr(error.__cause__, "sqlstate", "") == "53100"  # PostgreSQL's disk_full
        return is_full or sqlite_name.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY"))
    return isinstance(error, NotStoredError) or getattr(error, "errno", None) in NO_ROOM
