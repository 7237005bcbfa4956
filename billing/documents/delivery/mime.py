"""A mail that is quick to write out.

Python's own writer goes through an attachment line by line, twice, and compiles a pattern to test
each boundary. For an invoice that took longer than making its PDF.
"""

import base64
import secrets
from email.generator import BytesGenerator
from email.message import Message
from email.mime.base import MIMEBase
from functools import partial
from io import BytesIO
from typing import Any

from django.core.mail import EmailMultiAlternatives

LINE_LENGTH = 76


class Mail(EmailMultiAlternatives):
    def message(self) -> Any:
        whole: Any = super().message()
        whole.as_bytes = partial(_as_bytes, whole)
        return whole

    def _create_mime_attachment(self, content: Any, mimetype: str) -> Any:
        if not isinstance(content, bytes):
            return super()._create_mime_attachment(content, mimetype)  # type: ignore[misc]
        part, text = MIMEBase(*mimetype.split("/")), base64.b64encode(content).decode()
        lines = [text[start : start + LINE_LENGTH] for start in range(0, len(text), LINE_LENGTH)]
        part.set_payload("\n".join(lines))
        part["Content-Transfer-Encoding"] = "base64"
        return part


class _Writer(BytesGenerator):
    _NL: str

    def _write_lines(self, lines: str) -> None:
        if "\r" in lines:
            lines = lines.replace("\r\n", "\n").replace("\r", "\n")
        self.write(lines.replace("\n", self._NL))

    @classmethod
    def _make_boundary(cls, text: object = None) -> str:
        return f"=={secrets.token_hex(12)}=="


def _as_bytes(message: Message, unixfrom: bool = False, linesep: str = "\n") -> bytes:
    _Writer(out := BytesIO(), mangle_from_=False).flatten(message, unixfrom, linesep)
    return out.getvalue()
