from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone

from billing.documents.archive import invoice_pdf
from billing.documents.delivery import outbox
from billing.documents.delivery.tasks import send_deliveries, sweep_outbox
from billing.models import Customer, Delivery, Invoice, StoredPdf
from tests.inbox import smtp_server


@pytest.fixture
def inbox(settings):
    with smtp_server() as inbox:
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", inbox.port
        yield inbox


@pytest.fixture
def billed(office):
    office.contract(plan="docomo-tokyo-general", payment_method="slip", name="見本 <A&B>")
    office.read("02-10 1040")
    office.bill("04-01")
    return office


def test_each_invoice_is_mailed_once_with_its_pdf(billed, inbox):
    billed.command("deliver")
    billed.command("deliver")
    send_deliveries.delay(delivery_ids=[Delivery.objects.get().pk])

    [mail] = inbox.mails
    [attachment] = mail.iter_attachments()
    assert mail["To"] == "customer1@example.com"
    assert mail["Subject"].strip() == "【たねび見本ガス株式会社】ガス料金ご請求書（No. 00000001）"
    assert attachment.get_filename() == "invoice-00000001.pdf"
    assert attachment.get_content() == invoice_pdf(Invoice.objects.get())
    body = mail.get_body(("plain",)).get_content()
    for expected in (
        "見本 <A&B> 様",
        "6,747円",
        "2026年4月30日",
        "253円",
        "/my/invoices/00000001/",
    ):
        assert expected in body
    assert "見本 &lt;A&amp;B&gt; 様" in mail.get_body(("html",)).get_content()


def test_no_mail_leaves_without_its_pdf(billed, inbox, settings):
    settings.MEDIA_ROOT.write_text("a file where the folder should be")
    with pytest.raises(CommandError, match="not sent"):
        billed.command("deliver")
    assert "Invoice 00000001: NotADirectoryError" in billed.messages
    assert inbox.mails == []
    settings.MEDIA_ROOT.unlink()
    billed.command("deliver")
    assert len(inbox.mails) == 1


def test_a_refused_mail_does_not_stop_the_others_and_is_given_up_in_the_end(billed, inbox):
    billed.contract(2)
    billed.read("02-10 1030", place=2)
    billed.bill("04-01")
    inbox.refused.add("customer1@example.com")
    for _attempt in range(outbox.MAX_ATTEMPTS):
        with pytest.raises(CommandError):
            billed.command("deliver")
    assert [mail["To"] for mail in inbox.mails] == ["customer2@example.com"]
    assert "No such user" in Delivery.objects.get(status="failed").last_error

    Customer.objects.filter(email="customer1@example.com").update(email="new@example.com")
    billed.command("deliver", "--retry-failed")
    assert inbox.mails[-1]["To"] == "new@example.com"


def test_the_sweeper_waits_out_a_failure(billed, inbox):
    inbox.refused.add("customer1@example.com")
    assert sweep_outbox() == 1
    inbox.refused.clear()
    assert sweep_outbox() == 0
    Delivery.objects.update(retry_at=timezone.now())
    assert (sweep_outbox(), len(inbox.mails)) == (1, 1)


def test_a_crashed_senders_claim_runs_out_and_the_repeat_has_the_same_id(billed, inbox):
    billed.command("deliver")
    Delivery.objects.update(status="pending", claimed_until=timezone.now() + timedelta(minutes=1))
    billed.command("deliver")
    assert len(inbox.mails) == 1
    Delivery.objects.update(claimed_until=timezone.now())
    billed.command("deliver")
    first, second = inbox.mails
    assert first["Message-ID"] == second["Message-ID"]


def test_without_an_address_the_pdf_is_stored_all_the_same(billed, inbox):
    Customer.objects.update(email="")
    billed.command("deliver")
    assert (inbox.mails, Delivery.objects.get().status) == ([], "no_address")
    assert StoredPdf.objects.count() == 1


def test_pdfs_go_through_whatever_storage_is_set(billed, settings, mailoutbox):
    settings.STORAGES = {
        **settings.STORAGES,
        "default": {"BACKEND": "django.core.files.storage.InMemoryStorage"},
    }
    billed.command("run_daily", "--date", "2026-04-01")
    billed.command("check_books")
    assert mailoutbox[0].attachments[0].content.startswith(b"%PDF")
    assert not settings.MEDIA_ROOT.exists()
