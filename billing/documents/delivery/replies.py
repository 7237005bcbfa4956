"""Why a mail did not go, and whether that was said of its address.

Servers refuse a sender, a size or a day's quota with the same 5xx codes as an unknown user. So an
address is blamed only by words that name it, and never if other words name something else.
"""

import re
import smtplib
from enum import Enum, auto
from typing import NamedTuple

from django.core.exceptions import ImproperlyConfigured

BOUNCED = "Bounced:"
LONGEST_CAUSE = 1000  # characters


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


def _status(codes: str) -> str:
    """An enhanced status code (RFC 3463), and not a part of an IP address."""
    return rf"(?<![\d.])(?:{codes})(?!\.?\d)"


ADDRESS = re.compile(r"[\w.+-]{1,64}@[\w.-]+")
OF_THE_ADDRESS = _any_of(
    _status(r"5\.1\.(?:[1236]|10)|5\.2\.1"),
    r"(?:unknown|invalid|no such|bad).?(?:user|recipient|mailbox|e-?mail)",
    r"(?:user|recipient|mailbox|account|address)(?: is| was)?.?"
    r"(?:unknown|not found|does not exist|disabled|inactive)",
    r"doesn't have a \S+ account",
    # What mail services call a dead address, and one that they no longer send to.
    r"hard.?bounce|\bPermanent:|suppress|SMTPApiError|ManuallyDeactivated",
    r"(?:bounced|spam reporting|unsubscribed) address",
)
OF_SOMETHING_ELSE = _any_of(
    _status(r"4\.\d\.\d+|5\.[367]\.\d+|5\.1\.[78]|5\.2\.[23]|5\.4\.5"),
    r"\bsender\b|from.? address|not verified|unsigned|test.mode|authenticat|dmarc|\bspf\b|dkim",
    r"relay\w*(?: access)? (?:denied|not)|\brate\b|\blimit|quota|\bfull\b|too (?:large|big)",
    r"soft.?bounce|\bTransient:",
)


class Fault(Enum):
    ADDRESS = auto()  # it is marked, and the mail is posted
    UNMAILABLE = auto()  # the address may be sound, but our service cannot write to it
    PASSING = auto()  # the mail waits
    SERVER = auto()  # no other mail is worth trying either


class Failure(NamedTuple):
    fault: Fault
    cause: str  # for staff to read

    @classmethod
    def worded(cls, fault: Fault, words: str) -> "Failure":
        line = " ".join(words.replace("\0", "").split())[:LONGEST_CAUSE]
        return cls(fault, f"{BOUNCED} {line}" if fault is Fault.ADDRESS else line)

    @property
    def is_final(self) -> bool:
        return self.fault in (Fault.ADDRESS, Fault.UNMAILABLE)


class NotTakenError(OSError):
    """A mail that a service's API did not take."""

    def __init__(self, fault: Fault, words: str) -> None:
        super().__init__(words)
        self.failure = Failure.worded(fault, words)


def fault_in(words: str, *, names_address: bool = False) -> Fault:
    """With `names_address`, a code has blamed it already, and the words can only clear it."""
    text = ADDRESS.sub("", words[:LONGEST_CAUSE])
    is_named = names_address or OF_THE_ADDRESS.search(text)
    return Fault.ADDRESS if is_named and not OF_SOMETHING_ELSE.search(text) else Fault.PASSING


def judge(error: Exception) -> Failure:
    if isinstance(error, NotTakenError):
        return error.failure
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return _reply(*next(iter(error.recipients.values())))
    if isinstance(error, smtplib.SMTPDataError):
        return _reply(error.smtp_code, error.smtp_error)
    is_ours = isinstance(
        error, ImportError | ImproperlyConfigured | smtplib.SMTPAuthenticationError
    )
    fault = Fault.SERVER if is_ours or _timed_out(error) else Fault.PASSING
    return Failure.worded(fault, f"{type(error).__name__}: {error}")


def _reply(code: int, text: bytes | str) -> Failure:
    words = f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}"
    return Failure.worded(fault_in(words) if code >= 550 else Fault.PASSING, words)


def _timed_out(error: BaseException | None) -> bool:
    """smtplib, requests and boto each wrap the socket's error in one of their own."""
    return bool(error and (isinstance(error, TimeoutError) or _timed_out(error.__context__)))
