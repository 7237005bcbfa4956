"""Log lines that name routes, rows and kinds of error, but no person and no secret."""

import json
import logging
import re
import smtplib
import time
import traceback
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from django.core.exceptions import ImproperlyConfigured
from django.db import OperationalError
from django.http import HttpRequest, HttpResponse

logger = logging.getLogger("portal.requests")

# Any other exception may quote the value that it choked on.
QUOTES_NO_DATA = (ImproperlyConfigured, OperationalError, OSError)
PRIVATE = re.compile(
    r"[^\s@<>'\"(]+@[^\s@<>'\")]+"  # an e-mail address, or the password in a URL
    r"|\b(?:[sr]k_(?:live|test)|whsec)_\S+"
    r"|\b[0-9]{10,}\b"
)


def route_of(request: Any) -> str:
    """The pattern, since an address itself can hold a token or a search for a name."""
    match = getattr(request, "resolver_match", None)
    return f"/{match.route}" if match else "(no route)"


def request_log(get_response: Callable[[HttpRequest], HttpResponse]) -> Any:
    def middleware(request: HttpRequest) -> HttpResponse:
        started, response = time.perf_counter(), get_response(request)
        facts = {
            "method": request.method,
            "route": route_of(request),
            "status": response.status_code,
            "milliseconds": round((time.perf_counter() - started) * 1000),
        }
        logger.info("Request", extra={"facts": facts})
        return response

    return middleware


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self.entry(record), ensure_ascii=False)

    def entry(self, record: logging.LogRecord) -> dict[str, Any]:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": PRIVATE.sub("[private]", _message(record)),
            **getattr(record, "facts", {}),
        }
        if record.exc_info and (error := record.exc_info[1]):
            is_safe = isinstance(error, QUOTES_NO_DATA) and not isinstance(
                error, smtplib.SMTPException
            )
            entry["error"] = type(error).__name__
            entry["cause"] = PRIVATE.sub("[private]", str(error)) if is_safe else ""
            frames = traceback.extract_tb(record.exc_info[2])
            entry["stack"] = [f"{each.filename}:{each.lineno} {each.name}" for each in frames]
        return entry


class TextFormatter(JsonFormatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = self.entry(record)
        stack = entry.pop("stack", [])
        return "\n  ".join([" ".join(map(str, entry.values())), *stack])


def _message(record: logging.LogRecord) -> str:
    if request := getattr(record, "request", None):
        return f"{getattr(record, 'status_code', '')} at {route_of(request)}"
    task = getattr(record, "data", None)
    if record.name == "celery.app.trace" and isinstance(task, dict) and "exc" in task:
        return f"Task {task.get('name')} failed."
    return record.getMessage()
