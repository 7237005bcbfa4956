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
        inbox.stalls_at = None
        server.stop()
