"""Server time of pages, and a load test through gunicorn."""

import statistics
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from http.client import HTTPConnection
from random import Random
from typing import Any
from unittest.mock import patch

from django.conf import settings
from django.contrib import admin
from django.db.models import Max
from django.test import Client

from accounts.models import User
from benchmarks import population
from billing.models import Customer
from billing.office.books.reports import REPORTS

VISITORS, CLIENTS = 200, 4
OVERDUE_AFTER = timedelta(days=45)
SEARCHES = (
    *(
        f"billing/{model}/?q={term}"
        for model in ("customer", "invoice")
        for term in ("さとう", "見本")
    ),
    "billing/invoice/?issued_on_from=2026-11-01&total_from=15000",
    "billing/invoice/?state=unpaid",
)


def _visitors(count: int = VISITORS) -> list[tuple[str, dict[str, str]]]:
    """Each one's cookie and pages."""
    visitors = []
    for pk in Random(1).sample(range(1, Customer.objects.count() + 1), count):
        customer = Customer.objects.get(pk=pk)
        login = User.objects.filter(email=customer.email).first()
        client = Client()
        client.force_login(login or User.objects.create_user(customer.email))
        latest = customer.invoices.aggregate(number=Max("number"))["number"]
        pages = {"Home": "/my/", "Usage": "/my/usage/", "Invoice": f"/my/invoices/{latest}/"}
        visitors.append((f"sessionid={client.cookies['sessionid'].value}", pages))
    return visitors


def _milliseconds(client: Client, path: str, **headers: str) -> float:
    started = time.perf_counter()
    assert client.get(path, headers=headers, follow=True).status_code == 200, path
    return (time.perf_counter() - started) * 1000


def _spread(times: list[float]) -> list[float]:
    return [statistics.median(times), statistics.quantiles(times, n=20)[-1]]


def customer_pages(month: int) -> dict[str, list[float]]:
    """The median and 95th percentile, each customer coming once. The front page is the baseline."""
    settings.STRIPE_SECRET_KEY = settings.STRIPE_WEBHOOK_SECRET = "unused"  # so cards are offered
    visitors, client = _visitors(2 * VISITORS), Client(HTTP_HOST="localhost")
    times: dict[str, list[float]] = defaultdict(list)
    billed_on = population.run_day(month)
    with patch("billing.toolkit.clock.today", lambda: billed_on):
        for cookie, pages in visitors[:VISITORS]:
            for name, path in {"Baseline: front page": "/", **pages}.items():
                times[name].append(_milliseconds(client, path, cookie=cookie))
    with patch("billing.toolkit.clock.today", lambda: billed_on + OVERDUE_AFTER):
        for cookie, pages in visitors[VISITORS:]:
            times["Home, with a bill overdue"].append(
                _milliseconds(client, pages["Home"], cookie=cookie)
            )
    return {name: _spread(own) for name, own in times.items()}


def staff_pages(month: int) -> dict[str, float]:
    """Every list and its last record, every report and some searches: the median of three."""
    settings.DEMO = True  # for want of a second factor
    client = Client(HTTP_HOST="localhost")
    client.force_login(User.objects.create_superuser(f"{time.time()}@example.com"))
    paths = ["", *SEARCHES, *(f"reports/{name}/" for name in REPORTS)]
    for model in admin.site._registry:
        paths.append(listed := f"{model._meta.app_label}/{model._meta.model_name}/")
        if last := model._default_manager.order_by("pk").last():
            paths.append(f"{listed}{last.pk}/change/")
    with patch("billing.toolkit.clock.today", lambda: population.run_day(month)):
        return {
            path: statistics.median(_milliseconds(client, f"/admin/{path}") for _ in range(3))
            for path in paths
        }


def load(port: int, seconds: int) -> dict[str, Any]:
    visitors, deadline = _visitors(), time.monotonic() + seconds

    def browse(seed: int) -> list[tuple[int, float]]:
        random, seen = Random(seed), []
        while time.monotonic() < deadline:
            cookie, pages = random.choice(visitors)
            started, connection = time.perf_counter(), HTTPConnection("127.0.0.1", port, timeout=30)
            try:
                connection.request(
                    "GET", random.choice([*pages.values()]), headers={"Cookie": cookie}
                )
                response = connection.getresponse()
                status = response.status if response.read() else 0
            except OSError:
                status = 0
            seen.append((status, (time.perf_counter() - started) * 1000))
        return seen

    with ThreadPoolExecutor(CLIENTS) as pool:
        seen = [each for own in pool.map(browse, range(CLIENTS)) for each in own]
    return {
        "requests": len(seen),
        "errors": sum(status != 200 for status, _time in seen),
        "spread": _spread([taken for _status, taken in seen]),
    }
