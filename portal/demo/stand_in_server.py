"""The Stripe STAND-IN over HTTP: its API, its hosted page, and its signed webhooks."""

import hashlib
import hmac
import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from django.template.loader import render_to_string

from portal.demo.stripe_stand_in import SECRET_KEY, WEBHOOK_SECRET, Record, StandIn

LOOPBACK = "127.0.0.1"


def signature(payload: bytes, secret: str = WEBHOOK_SECRET, age: int = 0) -> str:
    sent_at = int(time.time()) - age
    digest = hmac.new(secret.encode(), f"{sent_at}.".encode() + payload, hashlib.sha256)
    return f"t={sent_at},v1={digest.hexdigest()}"


def webhook_sender(url: str) -> Callable[[Record], None]:
    def send(event: Record) -> None:
        payload = json.dumps(event).encode()
        headers = {"Stripe-Signature": signature(payload), "Content-Type": "application/json"}
        with suppress(OSError):  # the customer's return tells the portal too
            build_opener(ProxyHandler({})).open(Request(url, payload, headers), timeout=10).close()

    return send


class StandInServer(ThreadingHTTPServer):
    def __init__(self, stand_in: StandIn) -> None:
        super().__init__((LOOPBACK, 0), _Handler)
        self.stand_in, self.url = stand_in, f"http://{LOOPBACK}:{self.server_port}"
        stand_in.page_url = f"{self.url}/pay"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    @property
    def settings(self) -> dict[str, str]:
        return {
            "STRIPE_API_BASE": self.url,
            "STRIPE_SECRET_KEY": SECRET_KEY,
            "STRIPE_WEBHOOK_SECRET": WEBHOOK_SECRET,
        }


class _Handler(BaseHTTPRequestHandler):
    server: StandInServer

    def do_GET(self) -> None:
        url = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        form = dict(parse_qsl(body or url.query))
        if url.path.startswith("/pay/"):
            self._hosted_page(url.path.removeprefix("/pay/"), form)
        elif self.headers.get("Authorization") != f"Bearer {SECRET_KEY}":
            self._send(401, json.dumps({"error": {"message": "Stand-in: wrong key"}}))
        else:
            key = self.headers.get("Idempotency-Key", "")
            status, reply = self.server.stand_in.answer(self.command, url.path, form, key)
            self._send(status, json.dumps(reply))

    do_POST = do_GET

    def _hosted_page(self, session_id: str, form: dict[str, str]) -> None:
        session = self.server.stand_in.records.get(session_id)
        if session is None:
            self._send(404, "{}")
        elif self.command == "GET":
            page = render_to_string("portal/stripe_stand_in.html", {"session": session})
            self._send(200, page, **{"Content-Type": "text/html; charset=utf-8"})
        else:
            self.server.stand_in.complete(session_id, later_declined="declined" in form)
            self._send(303, "", Location=session["success_url"])

    def _send(self, status: int, body: str, **headers: str) -> None:
        content = body.encode()
        with suppress(ConnectionError):  # the caller has timed out
            self.send_response(status)
            usual = {"Content-Type": "application/json", "Content-Length": str(len(content))}
            for name, value in (usual | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        pass
