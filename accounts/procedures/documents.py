"""Documents that a customer uploads for a procedure."""

from datetime import date
from typing import Any
from uuid import uuid4

from django import forms
from django.core.files.storage import default_storage
from django.utils.translation import gettext_lazy as _

from accounts.procedures.models import Document, Procedure
from billing.toolkit.tables import cells

LARGEST_MB, MOST_DOCUMENTS = 10, 10
MARKS = {b"%PDF-": "pdf", b"\xff\xd8\xff": "jpg", b"\x89PNG\r\n\x1a\n": "png"}


class DocumentForm(forms.Form):
    file = forms.FileField(
        label=_("Document"),
        help_text=_("A PDF, JPEG or PNG of up to 10 MB. Only our staff can open it."),
        widget=forms.FileInput({"accept": ".pdf,.jpg,.jpeg,.png"}),
    )

    def __init__(self, *args: Any, procedure: Procedure) -> None:
        super().__init__(*args)
        self.procedure = procedure

    def clean_file(self) -> Any:
        file = self.cleaned_data["file"]
        head = file.read(8)
        file.seek(0)
        self.extension = next((kind for mark, kind in MARKS.items() if head.startswith(mark)), "")
        if not self.extension:
            raise forms.ValidationError(_("This is not a PDF, JPEG or PNG file."))
        if file.size > LARGEST_MB * 2**20:
            raise forms.ValidationError(_("This file is larger than 10 MB."))
        if self.procedure.documents.count() >= MOST_DOCUMENTS:
            raise forms.ValidationError(_("A procedure takes up to 10 documents."))
        return file

    def store(self, day: date) -> Document:
        file = self.cleaned_data["file"]
        path = default_storage.save(f"documents/{uuid4().hex}.{self.extension}", file)
        return self.procedure.documents.create(
            name=cells.tidy(file.name)[-100:], path=path, day=day
        )
