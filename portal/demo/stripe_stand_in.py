"""A STAND-IN for Stripe on loopback, for the demo and the tests. It is not Stripe.

It answers the few calls that Tanebi makes, as Stripe's reference describes them, so that the real
SDK can run against it. No money moves. Any card whose id has "declined" in it is declined,
with the decline code and advice code that follow it, as in pm_declined-lost_card-do_not_try_again.
"""

import json
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Record = dict[str, Any]
Form = dict[str, str]
Reply = tuple[int, Record]

SECRET_KEY = "sk_test_stand_in"
WEBHOOK_SECRET = "whsec_stand_in"
SMALLEST_CHARGE = 50
LONGEST_METADATA = 500
USUAL: Record = {"created": 0, "currency": "jpy", "customer": None, "payment_method": None}


def card_reference(name: str) -> str:
    """A card that the stand-in knows without its having been entered."""
    return f"cus_{name}/pm_{name}"


def _refusal(status: int, message: str, kind: str = "invalid_request_error", **more: Any) -> Reply:
    return status, {"error": {"type": kind, "message": f"Stand-in: {message}", **more}}


def _nested(form: Form, name: str) -> Form:
    return {key[len(name) + 1 : -1]: form[key] for key in form if key.startswith(f"{name}[")}


@dataclass
class StandIn:
    store: Path | None = None  # where it keeps its records between runs
    on_event: Callable[[Record], object] = lambda event: None
    page_url: str = ""
    records: dict[str, Record] = field(default_factory=dict)
    replies: dict[str, tuple[Form, Reply]] = field(default_factory=dict)  # by idempotency key
    lock: threading.RLock = field(default_factory=threading.RLock)

    def __post_init__(self) -> None:
        if self.store and self.store.exists():
            stored = json.loads(self.store.read_text())
            self.records = {name: USUAL | record for name, record in stored.items()}

    def all(self, kind: str, **matching: str) -> list[Record]:
        own = (record for record in self.records.values() if record["object"] == kind)
        return [record for record in own if matching.items() <= record.items()]

    def answer(self, method: str, path: str, form: Form, idempotency_key: str = "") -> Reply:
        with self.lock:
            if method != "POST":
                return self._read(path.split("/")[2:], form)
            if idempotency_key in self.replies:
                first, reply = self.replies[idempotency_key]
                other = _refusal(400, "this key had other parameters", "idempotency_error")
                return reply if first == form else other
            reply = self._write(path.split("/")[2:], form)
            if idempotency_key and reply[0] not in (400, 404):
                self.replies[idempotency_key] = form, reply
            self._save()
            return reply

    def complete(self, session_id: str, *, later_declined: bool = False) -> None:
        """What a customer does on the hosted page."""
        with self.lock:
            session = self.records[session_id]
            if session["status"] != "open":
                return
            session["status"] = "complete"
            if session["mode"] == "setup":
                card = self._card(f"pm_{'declined' * later_declined}{secrets.token_hex(8)}")
                session["setup_intent"] = {"object": "setup_intent", "payment_method": card}
            else:
                paid = self.dashboard_charge(session["amount_total"])
                paid["metadata"] = session.get("payment_intent_metadata", {})
                session |= {"payment_status": "paid", "payment_intent": paid["id"]}
            self._save()
        self.announce("checkout.session.completed", session)

    def dispute(self, payment_id: str) -> Record:
        """What a cardholder opens at their bank."""
        facts = {"payment_intent": payment_id, "amount": self.records[payment_id]["amount"]}
        opened = {"status": "needs_response", "balance_transactions": []}
        return self._new("dp", "dispute", {}, **facts, **opened)

    def dashboard_charge(self, amount: int, card: str = "") -> Record:
        """What staff, or another program, take on the same account."""
        customer, _slash, method = card.partition("/")
        paid = {"customer": customer or None, "payment_method": method or None}
        return self._new("pi", "payment_intent", {}, amount=amount, status="succeeded", **paid)

    def dashboard_refund(self, payment_id: str, amount: int) -> Record:
        """What staff give back in Stripe's dashboard."""
        status, made = self._refund({"payment_intent": payment_id, "amount": str(amount)})
        if status != 200:
            raise ValueError(made["error"]["message"])
        self.announce("refund.created", made)
        return made

    def kept(self, payment_id: str) -> int:
        """What is left to us of a charge, after its refunds and lost disputes."""
        charge = self.records[payment_id]
        lost = self.all("dispute", payment_intent=payment_id, status="lost")
        back = self._refunded(payment_id) + sum(each["amount"] for each in lost)
        return int(charge["amount"]) - back if charge["status"] == "succeeded" else 0

    def announce(self, kind: str, subject: Record) -> None:
        event_id = f"evt_{secrets.token_hex(8)}"
        self.on_event(
            {"id": event_id, "object": "event", "type": kind, "data": {"object": subject}}
        )

    def _read(self, path: list[str], form: Form) -> Reply:
        match path:
            case ["payment_intents" | "refunds" | "disputes"] | ["checkout", "sessions"]:
                return 200, self._list(path, form)
            case ["payment_intents", name] if name in self.records:
                return 200, self.records[name]
            case ["payment_methods", name] if name.startswith("pm_"):
                return 200, self._card(name)
            case ["checkout", "sessions", name] if name in self.records:
                session = self.records[name]
                if session["status"] == "open" and session["expires_at"] < time.time():
                    session["status"] = "expired"
                return 200, session
        return _refusal(404, "no such record", code="resource_missing")

    def _list(self, path: list[str], form: Form) -> Record:
        """One page, newest first."""
        own = {name: form[name] for name in form.keys() & {"customer", "payment_intent"}}
        found = self.all(".".join(path).removesuffix("s"), **own)[::-1]
        found = [each for each in found if each["created"] >= int(form.get("created[gte]", 0))]
        if after := form.get("starting_after"):
            found = found[[each["id"] for each in found].index(after) + 1 :]
        limit = int(form.get("limit", 10))
        page = {"data": found[:limit], "has_more": len(found) > limit}
        return {"object": "list", "url": f"/v1/{'/'.join(path)}", **page}

    def _write(self, path: list[str], form: Form) -> Reply:
        if any(len(form[name]) > LONGEST_METADATA for name in form if "metadata" in name):
            return _refusal(400, "a metadata value is too long")
        match path:
            case ["customers"]:
                return 200, self._new("cus", "customer", form)
            case ["checkout", "sessions"]:
                return 200, self._new_session(form)
            case ["checkout", "sessions", name, "expire"] if name in self.records:
                if self.records[name]["status"] != "open":
                    return _refusal(400, "only an open session can be expired")
                self.records[name]["status"] = "expired"
                return 200, self.records[name]
            case ["payment_intents"]:
                return self._charge(form)
            case ["refunds"]:
                return self._refund(form)
        return _refusal(404, "no such call")

    def _new_session(self, form: Form) -> Record:
        session = self._new(
            "cs",
            "checkout.session",
            form,
            **{name: form.get(name) for name in ("mode", "customer", "success_url", "cancel_url")},
            amount_total=int(form.get("line_items[0][price_data][unit_amount]", 0)),
            expires_at=int(form["expires_at"]),
            status="open",
            payment_status="unpaid",
            payment_intent_metadata=_nested(form, "payment_intent_data[metadata]"),
        )
        session["url"] = f"{self.page_url}/{session['id']}"
        return session

    def _charge(self, form: Form) -> Reply:
        if int(form["amount"]) < SMALLEST_CHARGE or form["currency"] != "jpy":
            return _refusal(400, "the amount is too small", code="amount_too_small")
        if not form["payment_method"].startswith("pm_"):
            return _refusal(400, "no such payment method", code="resource_missing")
        intent = self._new(
            "pi",
            "payment_intent",
            form,
            amount=int(form["amount"]),
            customer=form["customer"],
            payment_method=form["payment_method"],
            status="succeeded",
        )
        if "declined" not in form["payment_method"]:
            return 200, intent
        given = form["payment_method"].split("-")[1:] or ["generic_decline"]
        error = dict(
            zip(("decline_code", "advice_code"), given, strict=False), code="card_declined"
        )
        intent |= {"status": "requires_payment_method", "last_payment_error": error}
        return _refusal(402, "the card was declined", "card_error", **error, payment_intent=intent)

    def _refund(self, form: Form) -> Reply:
        intent_id, amount = form["payment_intent"], int(form["amount"])
        if self._refunded(intent_id) + amount > self.records.get(intent_id, {}).get("amount", 0):
            return _refusal(400, "more than is left of the payment")
        return 200, self._new(
            "re", "refund", form, payment_intent=intent_id, amount=amount, status="succeeded"
        )

    def _refunded(self, payment_id: str) -> int:
        own = self.all("refund", payment_intent=payment_id)
        return sum(each["amount"] for each in own if each["status"] not in ("failed", "canceled"))

    def _card(self, name: str) -> Record:
        last4 = "0341" if "declined" in name else "4242"
        return {
            "id": name,
            "object": "payment_method",
            "customer": name.replace("pm_", "cus_"),
            "card": {"brand": "visa", "last4": last4},
        }

    def _new(self, prefix: str, kind: str, form: Form, **values: Any) -> Record:
        record = {
            **USUAL,
            "id": f"{prefix}_{secrets.token_hex(8)}",
            "object": kind,
            "created": int(time.time()),
            "metadata": _nested(form, "metadata"),
            **values,
        }
        self.records[record["id"]] = record
        return record

    def _save(self) -> None:
        if self.store:
            self.store.write_text(json.dumps(self.records))
