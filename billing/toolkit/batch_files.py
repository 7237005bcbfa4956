"""A file that is made for somebody else, such as a bank or a printer."""

from django.db import models
from django.utils.translation import gettext_lazy as _


class BatchFile(models.Model):
    is_downloaded = models.BooleanField(_("downloaded"), default=False)  # or written by a command

    class Meta:
        abstract = True

    def note_download(self) -> None:
        type(self)._default_manager.filter(pk=self.pk).update(is_downloaded=True)
