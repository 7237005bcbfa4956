"""A file that is made for somebody else, such as a bank or a printer."""

from typing import Self

from django.db import models
from django.utils.translation import gettext_lazy as _


class BatchFile(models.Model):
    """Its rows are committed first. The file is a view of them, and counts once it is whole."""

    # Some of the file may have left, so its rows are fixed. None if nobody recorded that.
    is_begun = models.BooleanField(null=True, default=False)
    is_downloaded = models.BooleanField(_("downloaded"), default=False)  # or written by a command

    class Meta:
        abstract = True

    @classmethod
    def unwritten(cls) -> models.QuerySet[Self]:
        """Those that are still to be sent, oldest first."""
        return cls._default_manager.filter(is_downloaded=False).order_by("pk")

    @classmethod
    def on_offer(cls) -> models.QuerySet[Self]:
        """Those that an export hands out unasked. The others may have been sent some other way."""
        return cls.unwritten().filter(is_begun__isnull=False)

    @property
    def is_untouched(self) -> bool:
        """Nothing of it has left, so it can still change."""
        return self.is_begun is False and not self.is_downloaded

    def locked(self) -> Self | None:
        """As it is now, and held until the transaction ends. None if it has been deleted."""
        return self._own_row().select_for_update().first()

    def note_start(self) -> None:
        self._own_row().filter(is_begun=False).update(is_begun=True)

    def note_download(self) -> None:
        self._own_row().update(is_begun=True, is_downloaded=True)

    def _own_row(self) -> models.QuerySet[Self]:
        return type(self)._default_manager.filter(pk=self.pk)
