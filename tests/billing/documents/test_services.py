"""Mail services: Anymail's real backends against a stand-in on loopback, and their reports.

The answers and reports are model-labelled, from each service's documents and Anymail's source.
"""

import base64
import json
import sys
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import time_machine
from anymail.signals import AnymailTrackingEvent
from anymail.webhooks import mailersend, mailgun, mandrill, postal, unisender_go
from django.core.management import CommandError, call_command
from django.core.management.base import SystemCheckError
from django.utils import timezone

from billing.collecting.printing.batches import waiting_for_print
from billing.documents.delivery.notices import notify_address
from billing.documents.delivery.replies import Fault
from billing.documents.delivery.services import failure_in
from billing.documents.delivery.tasks import sweep_outbox
from billing.models import Customer, Delivery
from tests.clerk import submit, words

pytestmark = pytest.mark.filterwarnings("ignore::anymail.exceptions.AnymailWarning")

TO = "customer1@example.com"
TAKEN = {
    "brevo": {"messageId": "1"},
    "mailersend": {},
    "mailgun": {"id": "1", "message": "Queued. Thank you."},
    "mailjet": {"Messages": [{"Status": "success", "To": [{"Email": TO, "MessageID": 1}]}]},
    "mailtrap": {"success": True, "message_ids": ["1"]},
    "mandrill": [{"email": TO, "status": "sent"}],
    "postal": {"status": "success", "data": {"messages": {TO: {"id": 1}}}},
    "postmark": {"ErrorCode": 0, "Message": "OK", "MessageID": "1", "To": TO},
    "resend": {"id": "1"},
    "scaleway": {"emails": [{"id": "1", "mail_rcpt": TO, "status": "new"}]},
    "sendgrid": {},
    "sparkpost": {
        "results": {"id": "1", "total_accepted_recipients": 1, "total_rejected_recipients": 0}
    },
    "unisender_go": {"status": "success", "job_id": "1", "emails": [TO]},
}
INACTIVE = (
    f"You tried to send to recipient(s) that have been marked as inactive. Found inactive "
    f"addresses: {TO}. Inactive recipients are ones that have generated a hard bounce."
)


class Api(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.requests.append(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.answers.wait()
        status, answer = self.server.answer
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("X-Message-Id", "1")
        self.end_headers()
        self.wfile.write(json.dumps(answer, separators=(",", ":")).encode())

    def log_message(self, *args):
        pass


@pytest.fixture
def api(settings):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Api)
    server.requests, server.answers = [], threading.Event()
    server.answers.set()

    def use(name, answer=None, status=200):
        keys = ("API_KEY", "API_TOKEN", "SERVER_TOKEN", "SECRET_KEY", "PROJECT_ID")
        own = dict.fromkeys(keys, "x") | {"API_URL": f"http://127.0.0.1:{server.server_port}/"}
        settings.ANYMAIL = {f"{name.upper()}_{key}": value for key, value in own.items()}
        settings.EMAIL_BACKEND = f"anymail.backends.{name}.EmailBackend"
        server.answer = status, answer or TAKEN[name]

    server.use = use
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.answers.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def report(client, settings):
    def report(service, event):
        settings.ANYMAIL = {"WEBHOOK_SECRET": "a:b"}
        headers = {"Authorization": f"Basic {base64.b64encode(b'a:b').decode()}"}
        url = f"/webhooks/mail/{service}/"
        assert client.post(url, event, "application/json", headers=headers).status_code == 200

    return report


def postmark(kind, to=TO):
    now = timezone.now().isoformat()
    return {"RecordType": "Bounce", "Type": kind, "Email": to, "BouncedAt": now}


def outcome():
    mail = Delivery.objects.latest("pk")
    return mail.status, mail.customer.mail_bounces


def test_every_service_takes_an_invoice_without_the_headers_that_it_refuses(office, api):
    office.first_bill(method="card")
    for name in TAKEN:
        api.use(name)
        Delivery.objects.update(status="pending")
        office.command("deliver")
        sent = api.requests.pop().lower()
        assert (b"invoice-00000001.pdf" in sent, b"message-id" in sent) == (True, False), name
        assert (b"auto-submitted" in sent) == (name not in ("brevo", "mailersend")), name


def test_what_an_api_does_not_take_is_never_counted_as_sent(queue, api):
    waits, posted = ("pending", False), ("failed", True)
    rejected = {"email": TO, "status": "rejected"}
    unavailable = {"emails": [], "failed_emails": {TO: "temporary_unavailable"}}
    for name, status, answer, wanted in [
        ("mailjet", 400, {"Messages": [{"Status": "error", "Errors": []}]}, waits),
        ("scaleway", 200, {"emails": [{"mail_rcpt": TO, "status": "failed"}]}, waits),
        ("unisender_go", 200, unavailable, waits),
        ("mandrill", 200, [rejected | {"reject_reason": "unsigned"}], waits),
        ("mandrill", 200, [rejected | {"reject_reason": "hard-bounce"}], posted),
        ("postmark", 422, {"ErrorCode": 400, "Message": "Sender signature not defined"}, waits),
        ("postmark", 422, {"ErrorCode": 406, "Message": INACTIVE}, posted),
        ("sendgrid", 429, {"errors": []}, waits),
    ]:
        queue(1)
        api.use(name, answer, status)
        sweep_outbox()
        assert outcome() == wanted, answer
        Customer.objects.update(refused_email="")


def test_a_stalled_api_is_waited_for_once(office, queue, api, settings):
    queue(3)
    api.use("postmark")
    api.answers.clear()
    settings.ANYMAIL["REQUESTS_TIMEOUT"] = 0.3
    with pytest.raises(CommandError, match="stopped"):
        office.command("deliver")
    assert sorted(Delivery.objects.values_list("attempts", flat=True)) == [0, 0, 1]


def test_an_address_that_needs_quotes_is_posted_and_not_blamed(queue, api, client):
    queue(1)
    api.use("postmark")
    Customer.objects.update(email="a..b.@docomo.ne.jp")
    sweep_outbox()
    assert (outcome(), waiting_for_print().count()) == (("failed", False), 1)
    client.cookies["django_language"] = "en"
    typed = {"email": "a..b.@docomo.ne.jp", "password1": "tq8-hill", "password2": "tq8-hill"}
    assert "or use another" in words(client.post("/accounts/signup/", typed, follow=True))
    assert api.requests == []


@pytest.mark.parametrize(
    ("service", "advice"),
    [
        ("amazon_ses", r'pip install "django-anymail\[amazon-ses\]"'),
        ("postmark", "POSTMARK_SERVER_TOKEN"),
        ("postmrak", "No module named 'anymail.backends.postmrak'"),
    ],
)
def test_the_deploy_check_loads_the_backend(db, settings, monkeypatch, service, advice):
    monkeypatch.setitem(sys.modules, "boto3", None)
    settings.EMAIL_BACKEND = f"anymail.backends.{service}.EmailBackend"
    with pytest.raises(SystemCheckError, match=advice):
        call_command("check", "--deploy")


@pytest.mark.parametrize("kind", ["DMARCPolicy", "SoftBounce"])
def test_a_report_that_is_not_of_the_address_is_tried_again_and_at_last_posted(
    queue, inbox, report, kind
):
    queue(1)
    for hours, status in ((0, "pending"), (1, "pending"), (18, "failed")):
        with time_machine.travel(timedelta(hours=hours)):
            assert sweep_outbox() == 1
            report("postmark", postmark(kind))
            assert outcome() == (status, False)


def test_a_bounce_posts_the_letter_of_someone_who_is_no_customer(office, inbox, report):
    home = {"name": "見本 申子", "postal_code": "1050000", "address": "東京都港区見本1"}
    notify_address(TO, "ja", "address_replaced", timezone.localdate(), {}, addressee=home)
    sweep_outbox()
    assert not waiting_for_print()
    report("postmark", postmark("HardBounce"))
    assert waiting_for_print().count() == 1


def test_a_run_of_such_reports_stops_the_sending(queue, inbox, report, staff):
    queue(12)
    sweep_outbox()
    for place in (1, 3, 5, 9, 12, 2, 4):
        assert "DMARCPolicy" not in words(staff.get("/admin/"))
        report("postmark", postmark("DMARCPolicy", f"customer{place}@example.com"))
    assert "DMARCPolicy" in words(staff.get("/admin/"))
    for hours, handed_over in ((1, 0), (7, 7)):
        with time_machine.travel(timedelta(hours=hours)):
            assert sweep_outbox() == handed_over


@pytest.mark.parametrize("mended_by", ["a delivery", "staff"])
def test_a_suppressed_address_goes_by_post_until_it_works_again(
    queue, inbox, report, staff, mended_by
):
    queue(1)
    sweep_outbox()
    report("postmark", postmark("HardBounce"))
    with time_machine.travel(timedelta(days=30)):
        queue(1)
        sweep_outbox()  # Postmark takes it, and by default never says that it dropped it
        assert (outcome(), waiting_for_print().count()) == (("sent", True), 2)
        report("postmark", postmark("SMTPApiError"))
        assert (outcome(), waiting_for_print().count()) == (("failed", True), 2)
    if mended_by == "staff":
        action = {"action": "trust", "_selected_action": Delivery.objects.latest("pk").pk}
        submit(staff, "/admin/billing/delivery/", **action)
    else:
        for days, is_marked in ((29, True), (31, False)):
            at = (timezone.now() + timedelta(days=days)).isoformat()
            report("postmark", {"RecordType": "Delivery", "Recipient": TO, "DeliveredAt": at})
            assert Customer.objects.get().mail_bounces == is_marked
    queue(1)
    sweep_outbox()
    assert (outcome(), waiting_for_print().count()) == (("sent", False), 2)


def test_each_services_hard_bounce_marks_the_address_and_its_soft_one_does_not(
    queue, inbox, report
):
    def resend(kind, message):
        return {"type": kind, "data": {"to": [TO], "bounce": {"message": message}}}

    def sparkpost(kind):
        bounce = {"type": "bounce", "raw_rcpt_to": TO, "bounce_class": kind}
        return [{"msys": {"message_event": bounce}}]

    def mailtrap(kind, response):
        event = {"event": kind, "email": TO, "response": response, "timestamp": now}
        return {"events": [event | {"message_id": "1", "event_id": "1"}]}

    now, bounce = int(timezone.now().timestamp()), {"email": TO, "event": "bounce"}
    for service, hard, soft in [
        ("brevo", bounce | {"event": "hard_bounce"}, bounce | {"event": "soft_bounce"}),
        ("mailjet", [bounce | {"hard_bounce": True}], [bounce | {"hard_bounce": False}]),
        ("mailtrap", mailtrap("bounce", "550 5.1.1"), mailtrap("bounce", "550 5.7.26")),
        ("postmark", postmark("SMTPApiError"), postmark("Blocked")),
        ("resend", resend("email.suppressed", ""), resend("email.bounced", "The inbox was full")),
        (
            "sendgrid",
            [bounce | {"event": "dropped", "reason": "Bounced Address"}],
            [bounce | {"type": "blocked", "reason": "554 Your IP is listed"}],
        ),
        ("sparkpost", sparkpost("10"), sparkpost("22")),
    ]:
        for event, wanted in ((soft, ("pending", False)), (hard, ("failed", True))):
            queue(1)
            sweep_outbox()
            report(service, json.dumps(event))
            assert outcome() == wanted, event
            Customer.objects.update(refused_email="")
            Delivery.objects.all().delete()


def test_so_do_those_of_the_services_that_sign_their_reports(rf):
    def of_postal(status, **said):
        event = {"payload": {"status": status, "message": {"to": TO}, **said}}
        view = postal.PostalTrackingWebhookView(webhook_key="x")
        return view.parse_events(rf.post("/", event, "application/json"))[0]

    def of_mailgun(reason):
        event = {"event": "failed", "severity": "permanent", "reason": reason}
        view = mailgun.MailgunTrackingWebhookView(webhook_signing_key="x")
        return view.esp_to_anymail_event({"event-data": event})

    def of_ses(kind):  # its view needs boto3
        return AnymailTrackingEvent(event_type="bounced", description=f"{kind}: General")

    def of_mailersend(kind):
        view = mailersend.MailerSendTrackingWebhookView(signing_secret="x")
        return view.esp_to_anymail_event({"type": f"activity.{kind}", "data": {"type": kind}})

    def of_mandrill(kind):
        return mandrill.MandrillTrackingWebhookView().esp_to_anymail_event({"event": kind})

    def of_unisender(status):
        facts = {"email": TO, "status": "hard_bounced", "event_time": "2026-01-20 00:00:00"}
        facts["delivery_info"] = {"delivery_status": status}
        return unisender_go.UnisenderGoTrackingWebhookView(api_key="x").esp_to_anymail_event(facts)

    for hard, soft in [
        (of_postal("HardFail", output="550 5.1.1"), of_postal("HardFail", output="550 5.7.1")),
        (of_postal("Held", details="It is on the suppression list"), of_postal("HardFail")),
        (of_mailgun("suppress-bounce"), of_mailgun("espblock")),
        (of_ses("Permanent"), of_ses("Transient")),
        (of_mailersend("hard_bounced"), of_mailersend("soft_bounced")),
        (of_mandrill("hard_bounce"), of_mandrill("soft_bounce")),
        (of_unisender("err_user_unknown"), of_unisender("err_spam_rejected")),
    ]:
        assert [failure_in(hard).fault, failure_in(soft).fault] == [Fault.ADDRESS, Fault.PASSING]
