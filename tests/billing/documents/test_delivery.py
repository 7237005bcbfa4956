import base64
from datetime import timedelta
from pathlib import Path

import pytest
import time_machine
from django.core.cache import cache
from django.core.management import CommandError
from django.test import Client
from django.utils import timezone

from billing.documents.archive import invoice_pdf
from billing.documents.delivery.tasks import send_deliveries, sweep_outbox
from billing.documents.typesetting.fonts import require_fonts
from billing.models import Company, Customer, Delivery, Invoice, StoredPdf
from tests.clerk import change_page, select, words
from tests.office import pdf_pages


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
    assert "Invoice 00000001: NotStoredError" in billed.messages
    assert inbox.mails == []
    settings.MEDIA_ROOT.unlink()
    billed.command("deliver")
    assert len(inbox.mails) == 1


def test_a_refused_mail_does_not_stop_the_others_and_is_given_up_in_the_end(billed, inbox):
    billed.contract(2)
    billed.read("02-10 1030", place=2)
    billed.bill("04-01")
    inbox.refused.add("customer1@example.com")
    inbox.refusal = "450 No such user yet"
    for hours in (0, 17.1):
        with time_machine.travel(timedelta(hours=hours)), pytest.raises(CommandError):
            billed.command("deliver")
    assert [mail["To"] for mail in inbox.mails] == ["customer2@example.com"]
    assert "No such user" in Delivery.objects.get(status="failed").last_error

    Customer.objects.filter(email="customer1@example.com").update(email="new@example.com")
    billed.command("deliver", "--retry-failed")
    assert inbox.mails[-1]["To"] == "new@example.com"


def test_the_sweeper_waits_out_a_failure(billed, inbox):
    inbox.is_down = True
    assert sweep_outbox() == 1
    inbox.is_down = False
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


def letters(office):
    paths = office.command("print_letters", "--date", "2026-04-01", "--output", office.folder)
    pages = [page for path in paths.split() for page in pdf_pages(Path(path).read_bytes())]
    return "".join("".join(pages).split())


def test_a_mail_refused_for_good_is_posted_at_once_and_a_new_address_is_asked_for(
    billed, inbox, household
):
    Delivery.objects.update(by_post=False)
    inbox.refused.add("customer1@example.com")
    sweep_outbox()
    assert Delivery.objects.values_list("status", "attempts").get() == ("failed", 1)
    assert "新しいアドレスをお知らせください" in letters(billed)
    assert "came back" in words(household.get("/my/"))

    inbox.refused.clear()
    billed.command("deliver", "--retry-failed")
    assert "came back" not in words(household.get("/my/"))


@pytest.mark.parametrize("refusal", ["452 Mailbox full", "554 5.7.1 Relay access denied"])
def test_a_passing_refusal_or_one_of_us_is_tried_again(billed, inbox, refusal):
    inbox.refused, inbox.refusal = {"customer1@example.com"}, refusal
    sweep_outbox()
    assert (Delivery.objects.get().status, Customer.objects.get().mail_bounces) == (
        "pending",
        False,
    )


def test_a_bounce_comes_through_anymails_webhook_with_its_secret(billed, inbox, client, settings):
    Delivery.objects.update(by_post=False)
    billed.command("deliver")
    bounce = {
        "RecordType": "Bounce",
        "Type": "HardBounce",
        "Email": "Customer1@example.com",
        "BouncedAt": timezone.now().isoformat(),
        "Details": "550 5.1.1 unknown",
    }

    def report(secret):
        headers = {"Authorization": f"Basic {base64.b64encode(secret).decode()}"}
        url = "/webhooks/mail/postmark/"
        return client.post(url, bounce, "application/json", headers=headers).status_code

    assert report(b":") == 404
    settings.ANYMAIL = {"WEBHOOK_SECRET": "a:b"}
    assert (report(b"a:x"), letters(billed)) == (400, "")
    assert report(b"a:b") == report(b"a:b") == 200
    assert "5.1.1 unknown" in Delivery.objects.get(status="failed").last_error
    assert letters(billed).count("新しいアドレスをお知らせください") == 1


def test_an_invoice_goes_through_an_anymail_backend(billed, settings, mailoutbox):
    settings.EMAIL_BACKEND = "anymail.backends.test.EmailBackend"
    billed.command("deliver")
    [attachment] = mailoutbox[0].anymail_test_params["attachments"]
    assert attachment.content.startswith(b"%PDF")


def test_only_optional_mail_can_be_stopped_with_one_click(billed, inbox):
    billed.read("04-10 1060")
    billed.command("run_daily", "--date", "2026-04-10")
    invoice, reading = inbox.mails[0], inbox.mails[-1]
    assert "List-Unsubscribe" not in invoice
    assert reading["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"
    url, reader = reading["List-Unsubscribe"].strip(" <>"), Client(enforce_csrf_checks=True)
    assert reader.post(url.replace("/unsubscribe/", "/unsubscribe/1")).status_code == 404
    assert reader.get(url).status_code == 200
    assert Customer.objects.get().mail_readings  # a scanner that follows links changes nothing
    reader.post(url, {"List-Unsubscribe": "One-Click"})
    assert not Customer.objects.get().mail_readings


@pytest.mark.parametrize("address", ["mihon..taro@docomo.ne.jp", "mihon.taro.@ezweb.ne.jp"])
def test_an_old_mobile_address_is_mailed_in_quotes_and_can_sign_up(
    office, inbox, client, address, caplog
):
    caplog.set_level("INFO", "mail.log")
    office.first_bill(email=address)
    office.command("deliver")
    client.post(
        "/accounts/signup/", {"email": address, "password1": "tq8-hill", "password2": "tq8-hill"}
    )
    quoted = '"{}"@{}'.format(*address.split("@"))
    assert [dict(mail.raw_items())["To"] for mail in inbox.mails] == [quoted] * 2
    assert caplog.text.count(f"TO:<{quoted}>") == 2
    Customer.objects.get(email=address).full_clean()
    for bad in ("mihon..taro@docomo..ne.jp", "mihon..taro@example.com"):
        with pytest.raises(CommandError):
            office.contract(2, email=bad)


def test_the_sender_may_be_at_a_japanese_domain(billed, inbox):
    Company.objects.update(email="info@たねび.example")
    billed.command("deliver")
    [sender] = inbox.mails[0]["From"].addresses
    assert sender.domain.encode().decode("idna") == "たねび.example"


def test_without_the_fonts_nothing_is_mailed_or_stored(billed, inbox, monkeypatch, tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    monkeypatch.setenv("FONTCONFIG_FILE", str(tmp_path / "fonts.conf"))
    require_fonts.cache_clear()
    with pytest.raises(CommandError):
        billed.command("deliver")
    assert "Install fonts-morisawa-bizud-gothic, fonts-ipamj-mincho" in billed.messages
    assert (inbox.mails, StoredPdf.objects.count()) == ([], 0)


def test_a_sign_up_while_mail_is_down_says_so_and_goes_on_later(office, inbox, client):
    client.cookies["django_language"] = "en"
    inbox.is_down = True
    typed = {"email": "new@example.com", "password1": "tq8-hill", "password2": "tq8-hill"}
    page = words(client.post("/accounts/signup/", typed, follow=True))
    assert "our mail service is down" in page
    assert "Confirmation email sent" not in page
    assert select(client.get("/accounts/confirm-email/"), "main p[hidden]")
    inbox.is_down = False
    cache.clear()  # a few minutes pass
    again = client.post("/accounts/confirm-email/", {"action": "resend"}, follow=True)
    assert not select(again, "main p[hidden]")
    assert [mail["To"] for mail in inbox.mails] == ["new@example.com"]

    inbox.is_down = True
    reset = client.post("/accounts/password/reset/", {"email": "new@example.com"}, follow=True)
    assert "our mail service is down" in words(reset)
    assert "We have sent you" not in words(reset)
    assert select(reset, "[name=email]")[0].attrs["value"] == "new@example.com"


def test_a_refused_address_fails_no_daily_run_and_staff_see_what_became_of_it(billed, inbox, staff):
    Delivery.objects.update(by_post=False)
    inbox.refused.add("customer1@example.com")
    billed.command("run_daily", "--date", "2026-02-11")
    page = staff.get("/admin/billing/delivery/?trouble=yes")
    assert {each.text() for each in select(page, ".field-post")} == {"Feb. 11, 2026"}
    assert select(page, ".field-trouble")[0].text().startswith("Bounced: 550")
    assert "(Mail to it comes back)" in words(staff.get(change_page(Customer.objects.get())))


def test_an_invoice_that_is_dated_ahead_is_neither_mailed_nor_printed(office, travel, mailoutbox):
    office.first_bill()
    travel("02-09")
    office.command("deliver")
    assert (mailoutbox, office.letters("02-09")) == ([], "")
    travel("02-10")
    office.command("deliver")
    assert (len(mailoutbox), "4,969" in office.letters("02-10")) == (1, True)
