"""E-mail addresses as Japan has them.

Mobile carriers once gave out addresses with dots doubled or last. Those are valid only in quotes.
"""

import re

from django import forms
from django.core.validators import validate_email
from django.db import models
from django.utils.encoding import punycode

CARRIERS = r"docomo\.ne\.jp|ezweb\.ne\.jp|au\.com|softbank\.ne\.jp|\w\.vodafone\.ne\.jp"
NEEDS_QUOTES = re.compile(rf"\w[\w.+-]*(\.\.[\w.+-]*|\.)@({CARRIERS})", re.ASCII | re.IGNORECASE)


def for_sending(address: str) -> str:
    name, _at, domain = address.rpartition("@")
    if NEEDS_QUOTES.fullmatch(address):
        return f'"{name}"@{domain}'
    return address if domain.isascii() else f"{name}@{punycode(domain)}"


def validate_address(address: str) -> None:
    validate_email(for_sending(address) if NEEDS_QUOTES.fullmatch(address) else address)


def accept_in_every_field() -> None:
    """Those of allauth's forms too, or such a customer could not sign in."""
    forms.EmailField.default_validators = [validate_address]
    models.EmailField.default_validators = [validate_address]
