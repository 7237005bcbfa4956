"""The demo's window on DATA_DIR/mail. Outside the demo these pages do not exist."""

import email
import email.policy
from email.message import EmailMessage
from io import BytesIO
from pathlib import Path

from django.conf import settings
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import render

NEWEST = 100


def _files() -> dict[str, Path]:
    if not settings.DEMO:
        raise Http404
    return {path.stem: path for path in sorted(Path(settings.MAIL_DIR).glob("*.eml"), reverse=True)}


def _read(path: Path | None) -> EmailMessage:
    if path is None:
        raise Http404
    return email.message_from_bytes(path.read_bytes(), policy=email.policy.default)


def index(request: HttpRequest) -> HttpResponse:
    mails = [(name, dict(_read(path))) for name, path in list(_files().items())[:NEWEST]]
    return render(request, "portal/mailbox.html", {"mails": mails})


def message(request: HttpRequest, name: str) -> HttpResponse:
    mail = _read(_files().get(name))
    text = mail.get_body(("plain",))
    context = {
        "name": name,
        "headers": dict(mail),
        "body": text.get_content() if text else "",
        "attachment": next((part.get_filename() for part in mail.iter_attachments()), ""),
    }
    return render(request, "portal/mail.html", context)


def attachment(request: HttpRequest, name: str) -> FileResponse:
    for part in _read(_files().get(name)).iter_attachments():
        return FileResponse(BytesIO(part.get_content()), filename=part.get_filename() or "")
    raise Http404
