"""A real SMTP server on loopback."""

import asyncio
import email
import email.policy
from contextlib import contextmanager

from aiosmtpd.controller import Controller

from tests.servers import free_port


class Inbox:
    def __init__(self):
        self.port, self.mails, self.refused = free_port(), [], set()
        self.is_down, self.refusal, self.recipients = False, "550 No such user", []
        self.stalls_at = None  # it keeps this many mails, and does not answer the last
        self.quota, self.over_quota, self.tries = None, "", 0  # its reply to RCPT after so many
        self.is_stalled = False

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.tries += 1
        while self.is_stalled:
            await asyncio.sleep(0.05)
        if self.quota is not None and len(self.mails) >= self.quota:
            return self.over_quota.format(address)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.is_down:
            return "451 Try again later"
        if self.refused & set(envelope.rcpt_tos):
            return self.refusal
        self.recipients += envelope.rcpt_tos
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        while self.stalls_at == len(self.mails):
            await asyncio.sleep(0.05)
        return "250 OK"


@contextmanager
def smtp_server():
    inbox = Inbox()
    server = Controller(inbox, hostname="127.0.0.1", port=inbox.port, ready_timeout=30)
    server.start()
    try:
        yield inbox
    finally:
        inbox.stalls_at, inbox.is_stalled = None, False
        server.stop()
