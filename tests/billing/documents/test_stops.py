"""A fault of ours or of our server is never the customer's."""

import importlib
from collections import Counter
from datetime import timedelta

import pytest
import time_machine
from django.apps import apps
from django.core.management import CommandError
from django.db.models import F
from django.utils import timezone

from billing.collecting.printing.batches import waiting_for_print
from billing.documents.delivery import tasks
from billing.documents.delivery.tasks import sweep_outbox
from billing.models import Customer, Delivery, PrintBatch
from tests.clerk import submit, task, words

GMAIL = "550 5.4.5 Daily user sending limit exceeded. a1-20020si77.3 - gsmtp"
OF_US = [
    GMAIL,
    "554 Message rejected: Email address is not verified",
    "550 The from address does not match a verified Sender Identity",
    "550 relay not permitted",
    "552 5.3.4 Message size exceeds fixed limit",
    "550 5.1.0 <info@example.com>: Sender address rejected: User unknown in virtual mailbox table",
    "552 5.2.2 <{}>: Mailbox full",
    "554 Your host 10.5.1.1 is listed",
    "450 4.1.1 <{}>: User unknown",
]
OF_THE_ADDRESS = [
    "550 5.1.1 The email account that you tried to reach does not exist.",
    "550 5.1.1 <{}>: Recipient address rejected: User unknown in relay recipient table",
    "550 Unknown user {}",
    "550 Invalid recipient: <sender@example.com>",
]
STOPPED = "Mail has not been going out"


def states():
    return Counter(Delivery.objects.values_list("status", flat=True))


def marked():
    return Customer.objects.exclude(refused_email="").count()


def later(**span):
    return time_machine.travel(timedelta(**span))


def fails(office, *command, match="stopped"):
    with pytest.raises(CommandError, match=match):
        office.command(*command or ["deliver"])


def test_only_a_reply_about_the_recipient_marks_an_address(queue, inbox):
    inbox.quota = 0
    for inbox.over_quota in OF_US + OF_THE_ADDRESS:
        queue(1)
        sweep_outbox()
        wanted = ("pending", 0) if inbox.over_quota in OF_US else ("failed", 1)
        assert (Delivery.objects.get().status, marked()) == wanted, inbox.over_quota
        Delivery.objects.all().delete()
        Customer.objects.update(refused_email="")


@pytest.mark.parametrize("reply", [*OF_US[:4], OF_THE_ADDRESS[1]])
def test_when_everyone_is_refused_the_mail_waits_and_staff_are_told(
    office, queue, inbox, staff, reply, monkeypatch
):
    monkeypatch.setattr(tasks, "BATCH_MAILS", 8)
    queue(12)
    inbox.quota, inbox.over_quota = 2, reply
    fails(office)
    assert inbox.tries == 2 + 5
    with later(days=3):
        fails(office, "run_daily", "--date", "2026-01-20", match=None)
    assert (states(), marked()) == ({"sent": 2, "pending": 10}, 0)
    assert (waiting_for_print().count(), PrintBatch.objects.count()) == (0, 0)
    assert all(each in words(staff.get("/admin/")) for each in (STOPPED, reply[:9]))

    inbox.quota = None
    assert "Sent: 10. Failed: 0." in words(task(staff, Delivery, "Send the waiting mail"))
    assert len(set(inbox.recipients)) == len(inbox.mails) == 12
    assert STOPPED not in words(staff.get("/admin/"))


def test_a_daily_limit_is_worked_off_day_by_day_by_the_sweeper_alone(queue, inbox):
    queue(14)
    inbox.over_quota = GMAIL
    for hours in range(0, 73, 12):
        inbox.quota = 4 * (1 + hours // 24)
        with later(hours=hours):
            sweep_outbox()
            tries = inbox.tries
            assert (sweep_outbox(), inbox.tries) == (0, tries)
    assert (states(), len(inbox.mails)) == ({"sent": 14}, 14)


def test_retries_go_by_the_clock(office, queue, inbox):
    queue(1)
    inbox.quota, inbox.over_quota, start = 0, "421 Try again later", timezone.now()
    Delivery.objects.update(attempts=9, last_error="421 As an earlier release left it")
    for _time in range(12):
        fails(office, match="not sent")
    minutes = []
    while due := Delivery.objects.get().retry_at:
        minutes.append((due - start) // timedelta(minutes=1))
        with time_machine.travel(due):
            sweep_outbox()
    assert (len(minutes), minutes[0], minutes[-1]) == (9, 2, 17 * 60)
    assert (waiting_for_print().count(), marked()) == (1, 0)


def test_a_stalled_server_is_waited_for_once(office, queue, inbox, settings):
    queue(4)
    inbox.is_stalled, settings.EMAIL_TIMEOUT = True, 0.5
    fails(office, match="stopped.*timed out")
    assert (inbox.tries, states()) == (1, {"pending": 4})
    inbox.is_stalled, settings.EMAIL_TIMEOUT = False, 30
    office.command("deliver")
    assert states() == {"sent": 4}


def test_dead_addresses_in_a_row_are_believed_once_other_mail_goes(office, queue, inbox):
    queue(7)
    inbox.refused = {f"customer{n}@example.com" for n in range(1, 6)}
    fails(office)
    fails(office, match="not sent")
    assert (states(), marked()) == ({"sent": 2, "failed": 5}, 5)
    queue(7)  # a month on, they are no news
    fails(office, match="not sent")
    assert (states(), marked()) == ({"sent": 4, "failed": 10}, 5)


def test_staff_can_post_what_a_stop_holds(office, queue, inbox, staff):
    queue(6)
    button = "Post the waiting mail instead"
    assert button not in words(staff.get("/admin/billing/delivery/"))
    assert "has not stopped" in words(submit(staff, "/admin/billing/delivery/post/"))
    inbox.is_down = True
    fails(office)
    assert "Waiting to be printed: 6." in words(task(staff, Delivery, button))
    assert (waiting_for_print().count(), marked()) == (6, 0)
    inbox.is_down = False
    queue(1)
    assert STOPPED not in words(staff.get("/admin/"))
    assert (sweep_outbox(), len(inbox.mails)) == (1, 1)


def test_in_production_mail_with_nowhere_to_go_waits(office, queue, client, settings):
    queue(3)
    settings.EMAIL_BACKEND, settings.IS_PRODUCTION = "portal.mail_files.EmlBackend", True
    for days in (0, 30):
        with later(days=days):
            fails(office, match="stopped.*Set EMAIL_URL")
    client.cookies["django_language"] = "en"
    typed = {"email": "new@example.com", "password1": "tq8-hill", "password2": "tq8-hill"}
    assert "could not send" in words(client.post("/accounts/signup/", typed, follow=True))
    assert (states(), settings.MAIL_DIR.exists()) == ({"pending": 3}, False)


def test_an_upgrade_takes_back_the_blame_that_was_wrong(office, queue, inbox):
    queue(5)
    ses, postmark = OF_US[1], "Email rejected due DMARC Policy"
    printed, sent = PrintBatch.objects.create(day="2026-01-20"), timezone.now()
    as_format_2_left_them = [
        (GMAIL, None, None),
        (ses, None, printed),
        (postmark, sent, None),
        ("550 5.1.1 <sender@example.com> unknown", None, None),
        ("smtp;550 5.1.1 unknown", sent, printed),
    ]
    mails = Delivery.objects.order_by("pk")
    for mail, (error, sent_at, batch) in zip(mails, as_format_2_left_them, strict=True):
        mail.status, mail.last_error = "failed", f"Bounced: {error}"
        mail.sent_at, mail.print_batch = sent_at, batch
        mail.save()
    Customer.objects.update(refused_email=F("email"))
    importlib.import_module("billing.migrations.0026_wrong_bounces").judge_again(apps, None)
    assert [
        (each.status, each.customer.mail_bounces, each.customer.bounce_reported_at)
        for each in mails.all()
    ] == [
        ("pending", False, None),
        ("failed", False, None),
        ("pending", False, None),
        ("failed", True, None),
        ("failed", True, sent),
    ]
    office.command("deliver")
    assert inbox.recipients == ["customer1@example.com", "customer3@example.com"]
