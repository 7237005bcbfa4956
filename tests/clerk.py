"""Filling in admin forms as a browser would: from the fields on the page."""

import re
from types import SimpleNamespace
from urllib.parse import urljoin

from allauth.account.internal.flows.login import record_authentication
from allauth.mfa.models import Authenticator
from django.contrib.auth.models import Group
from django.test import Client
from selectolax.lexbor import LexborHTMLParser

from accounts.models import User
from billing.models import Reading


def signed_in(address, *roles, **fields):
    """A clerk's browser, reading English, that has shown its second factor."""
    user = User.objects.create_user(address, is_staff=True, **fields)
    user.groups.set(Group.objects.filter(name__in=roles))
    Authenticator.objects.create(user=user, type="totp", data={})
    client = Client()
    client.force_login(user)
    client.cookies["django_language"] = "en"
    request = SimpleNamespace(session=client.session)
    record_authentication(request, user, "mfa")
    request.session.save()
    return client


def select(response, selector):
    return LexborHTMLParser(response.text).css(selector)


def link(response, title):
    return next(each.attrs["href"] for each in select(response, "a") if each.text() == title)


def words(response):
    page = LexborHTMLParser(re.sub(r'<span class="amount">([^<]*)</span>', r"\1", response.text))
    page.strip_tags(["script", "style"])
    return " ".join(page.root.text(separator=" ").split())


def submit(client, page, form="#content form[method=post], main form[method=post]", **changes):
    """Post the main form of `page`, a URL or a response, with some fields changed."""
    if isinstance(page, str):
        page = client.get(page)
    form = select(page, form)[0]
    data = {}
    for field in form.css("input[name], select[name], textarea[name]"):
        given = field.attributes
        if field.tag == "textarea":
            data[given["name"]] = field.text().strip()
        elif field.tag == "select":
            chosen = field.css_first("option[selected]") or field.css_first("option")
            data[given["name"]] = (chosen and chosen.attrs["value"]) or ""
        elif given.get("type") not in ("submit", "file", "checkbox", "radio") or "checked" in given:
            value = given.get("value", "on" if "checked" in given else "")
            data.setdefault(given["name"], []).append(value or "")
    if data.get("why") == [""]:
        data["why"] = "A test"
    data = {name: value for name, value in (data | changes).items() if value is not None}
    return client.post(
        urljoin(
            f"{page.request['PATH_INFO']}?{page.request.get('QUERY_STRING', '')}",
            form.attrs.get("action") or "",
        ),
        data,
        follow=True,
    )


def change_page(record):
    return f"/admin/{record._meta.app_label}/{record._meta.model_name}/{record.pk}/change/"


def task(client, record, title, **values):
    """Follow the button called `title` on a record's page or a model's list, and submit."""
    base = (
        f"/admin/{record._meta.app_label}/{record._meta.model_name}/"
        if isinstance(record, type)
        else change_page(record)
    )
    return submit(client, urljoin(base, link(client.get(base), title)), **values)


def reread(client, value):
    """Change the first reading, and confirm the corrections that follow."""
    review = submit(client, change_page(Reading.objects.earliest("day")), value=value)
    submit(client, review, _reason="Misread")


def confirmed(client, record, title, **values):
    """As `task`, and confirm whatever it asks to have confirmed."""
    page = task(client, record, title, **values)
    return submit(client, page) if select(page, "[name=previewed]") else page
