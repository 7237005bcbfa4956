"""The card processor's own books, which Stripe's stand-in keeps, and what befalls its charges."""

import json

from django.test import Client

from portal.demo.stand_in_server import signature

NEXT_STATES = {"needs_response": ["lost", "lost", "won"], "lost": ["won"]}


class Processor:
    def __init__(self, stand_in, dice):
        self.stand_in, self.dice, self.ever_disputed = stand_in, dice, set()

    def forget_keys(self):
        """Stripe may drop an idempotency key after a day."""
        self.stand_in.replies.clear()

    def live(self):
        for dispute in self.stand_in.all("dispute"):
            chance = 0.1 if dispute["status"] == "lost" else 0.4
            if dispute["status"] in NEXT_STATES and self.dice.trouble("disputes", chance):
                dispute["status"] = self.dice.choice(NEXT_STATES[dispute["status"]])
                self._tell("charge.dispute.closed", dispute)
        for charge in self.stand_in.all("payment_intent", status="succeeded"):
            if charge["id"] in self.ever_disputed:
                continue
            left = charge["amount"] - self._refunded(charge)
            if left and self.dice.trouble("dashboard", 0.03):
                amount = min(left, self.dice.choice([500, left]))
                form = {"payment_intent": charge["id"], "amount": str(amount)}
                self._tell("refund.created", self.stand_in.answer("POST", "/v1/refunds", form)[1])
            elif left == charge["amount"] and self.dice.trouble("disputes", 0.03):
                self.ever_disputed.add(charge["id"])
                self._tell("charge.dispute.created", self.stand_in.dispute(charge["id"]))

    def _tell(self, kind, subject):
        """A third of the webhooks never arrive."""
        if self.dice.random() < 2 / 3:
            event = {"id": "evt_1", "object": "event", "type": kind, "data": {"object": subject}}
            payload = json.dumps(event).encode()
            headers = {"Stripe-Signature": signature(payload)}
            reply = Client().post("/webhooks/stripe/", payload, "application/json", headers=headers)
            assert reply.status_code < 300

    def charged(self, household):
        return sum(charge["amount"] for charge in self._charges(household))

    def undisputed(self, household):
        own = (each for each in self._charges(household) if each["id"] not in self.ever_disputed)
        return sum(charge["amount"] - self._refunded(charge) for charge in own)

    def kept(self, household):
        lost = {each["payment_intent"] for each in self.stand_in.all("dispute", status="lost")}
        own = (each for each in self._charges(household) if each["id"] not in lost)
        return sum(charge["amount"] - self._refunded(charge) for charge in own)

    def _charges(self, household):
        customer = f"cus_{household.number}"
        return self.stand_in.all("payment_intent", customer=customer, status="succeeded")

    def _refunded(self, charge):
        refunds = self.stand_in.all("refund", payment_intent=charge["id"])
        return sum(each["amount"] for each in refunds)
