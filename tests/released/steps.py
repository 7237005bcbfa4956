"""What today's code must do with the installation of `story.py`, whichever release made it.

Only commands, routes, models and the names of Celery tasks are used. Expected amounts are
model-labelled: worked out from the terms, never taken from the code. Everyone uses 30 m³ a month.
That is 1,056 + 130.46 x 30 = 4,969 yen, or 5,119 under the uploaded edition, whose basic charge
is 1,206. Interest is 0.0274% a day, net of tax.
"""

import base64
import email
import email.policy
import hashlib
import json
import lzma
import tempfile
import threading
import time
from functools import cache
from pathlib import Path

from celery import current_app
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.apps import apps
from django.conf import settings
from django.contrib import admin
from django.db import DatabaseError, connection, transaction
from django.test import Client

from accounts.models import User
from billing.models import (
    Approval,
    Customer,
    Delivery,
    EditionDraft,
    Invoice,
    Job,
    PaymentMethod,
    Reading,
    SlipReceipt,
    UnmatchedMoney,
)
from tests.applicant import fill_in, step_of
from tests.clerk import change_page, submit, words
from tests.released import statements
from tests.released.cast import (
    ACCOUNT_NUMBERS,
    APPLICANT,
    AT_THE_STORE,
    BOUNCED,
    CLERK,
    CORRECTED_DOWN,
    CORRECTED_UP,
    DEBITED,
    DEPOSITOR,
    FORMER_HOLDER,
    HEIR,
    IN_CREDIT,
    LATE,
    ON_THE_PHONE_BILL,
    PASSWORD,
    TOTP_SECRET,
    number_of,
    supply_point_of,
)
from tests.released.differences import differences, expect, require_none
from tests.released.statements import command, fetch, invoices, owed, superuser

UPLOAD_IS_GONE = "The upload has expired. Upload it again."


def customer(place):
    return Customer.objects.get(number=number_of(place))


def said(visit, topic):
    return json.loads((visit.data / "said.json").read_text("utf-8"))[topic]


def says_the_same(visit, topic):
    require_none(differences(said(visit, topic), statements.TOPICS[topic]()))


def press(client, record, slug, **values):
    return submit(client, change_page(record).replace("change", slug), **values)


def refusal_of(*arguments):
    try:
        command(*arguments)
    except AssertionError as error:
        return str(error)
    return ""


def take_message(name, **arguments):
    """As a worker does with a message that the release left at the broker."""
    current_app.loader.import_default_modules()
    result = current_app.tasks[name].apply(kwargs=arguments)
    assert result.successful(), f"{name} failed:\n{result.traceback}"


def wait_for_jobs():
    """Without a broker, a job that a page starts runs in a thread."""
    for thread in threading.enumerate():
        if thread is not threading.current_thread() and "serve_forever" not in thread.name:
            thread.join(60)


def import_rows(name, *rows):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.csv")
        path.write_text("\n".join(rows))
        command(name, path)


def pay(payer, day, amount):
    row = f"{payer.number},{day},{amount},LATER-{payer.number}"
    import_rows("import_payments", "customer_number,date,amount,reference", row)


def bill(day):
    """The new invoices' lines, by the place of their supply point."""
    before = invoices()
    command("run_billing", "--date", day)
    new = [each for number, each in invoices().items() if number not in before]
    first = len(before) + 1
    expect("The numbers", [int(each["number"]) for each in new], [*range(first, first + len(new))])
    lines = {}
    for each in new:
        own = lines.setdefault(int(each["supply_point"][3:]), [])
        own += [(line["kind"], line["amount"]) for line in each["lines"]]
    return lines


@cache
def released_clerk():
    client = Client()
    client.cookies["django_language"] = "en"
    asked = submit(client, client.get("/admin/", follow=True), login=CLERK, password=PASSWORD)
    expect("The page after the password", asked.request["PATH_INFO"], "/accounts/2fa/authenticate/")
    code = TOTP(base64.b32decode(TOTP_SECRET), 6, SHA1(), 30).generate(time.time())
    submit(client, asked, code=code.decode())
    return client


def released_rows(visit):
    return json.loads(lzma.decompress((visit.data / "rows.json.xz").read_bytes()))


def exports_are_the_same(visit):
    says_the_same(visit, "exports")


def balances_are_the_same(visit):
    says_the_same(visit, "balances")


def reports_are_the_same(visit):
    says_the_same(visit, "reports")


def stored_pdfs_are_the_same(visit):
    says_the_same(visit, "pdfs")


def the_books_are_in_order(visit):
    command("check_books")


def issued_invoices_are_still_frozen(visit):
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(f"UPDATE {Invoice._meta.db_table} SET due_on = due_on")
    except DatabaseError:
        return
    raise AssertionError("The database let issued invoices be updated.")


def account_numbers_decrypt(visit):
    for place, number in ACCOUNT_NUMBERS.items():
        method = PaymentMethod.objects.get(contract__customer=customer(place), kind="debit")
        expect(f"The account of customer {place}", method.account_number, number)


def a_record_of_each_kind_opens_in_the_admin(visit):
    for model in apps.get_models():
        if admin.site.is_registered(model) and (record := model._default_manager.last()):
            page = superuser().get(change_page(record), follow=True)
            expect(change_page(record), page.status_code, 200)


def a_customer_reads_a_bill_and_its_correction(visit):
    client = Client()
    client.force_login(User.objects.create_user(customer(CORRECTED_DOWN).email))
    original, correction = customer(CORRECTED_DOWN).invoices.order_by("number")[:2]
    for invoice, amount in ((original, "4,969"), (correction, "4,839")):
        page = words(client.get(f"/my/invoices/{invoice.number}/", follow=True))
        assert amount in page, f"The page of invoice {invoice} lacks {amount}: {page}"


def every_job_and_approval_opens(visit):
    for model in (Job, Approval):
        fetch(f"/admin/billing/{model._meta.model_name}/")
        for record in model.objects.all():
            fetch(change_page(record))


def the_clerk_signs_in_with_password_and_code(visit):
    expect("The admin's answer", released_clerk().get("/admin/").status_code, 200)


def the_application_resumes_with_its_answers(visit):
    upgrade_step = {
        "retail_licence": "登録番号 X0000",
        "enquiry_hours": "平日 9:00～17:00",
        "terms_url": "https://tanebi.example/terms",
        "privacy_url": "https://tanebi.example/privacy",
    }
    submit(statements.superuser(), "/admin/billing/company/1/change/", **upgrade_step)
    client = Client()
    client.force_login(User.objects.get(email=APPLICANT))
    expect("The step", step_of(client.get("/apply/", follow=True)), "plan")
    review = words(fill_in(client))
    for answer in ("見本 申子", "東京都港区芝公園4-2-8", "1985"):
        assert answer in review, f"The review lacks {answer}: {review}"


def only_a_restore_makes_work_wait(visit):
    idle_run = ("run_billing", "--date", "2026-05-08")
    if visit.way == "restore":
        told = refusal_of(*idle_run)
        assert "resume_collection" in told, f"The run did not wait: {told}"
        command("resume_collection")
    command(*idle_run)


def queued_mail_is_sent(visit):
    queued = Delivery.objects.filter(status="pending")
    take_message("billing.send_deliveries", delivery_ids=[queued.earliest("pk").pk])
    expect("Mail queued after one message", queued.count(), 2)
    command("deliver")
    expect("Mail still queued", queued.count(), 0)
    attached = {}
    for path in Path(settings.MAIL_DIR).glob("*.eml"):
        mail = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
        attached[mail["To"]] = [each.get_content() for each in mail.iter_attachments()]
    pdfs = {CORRECTED_DOWN: 1, LATE: 1, FORMER_HOLDER: 0}
    wanted = {customer(place).email: count for place, count in pdfs.items()}
    expect("PDFs by address", {to: len(each) for to, each in attached.items()}, wanted)
    [correction] = attached[customer(CORRECTED_DOWN).email]
    is_released = hashlib.sha256(correction).hexdigest() in said(visit, "pdfs").values()
    assert is_released, "The correction was not mailed with its stored PDF."


def waiting_jobs_finish(visit):
    upload, check = Job.objects.filter(status="waiting").order_by("pk")[:2]
    take_message("billing.run_job", job_id=upload.pk)
    take_message("billing.sweep_jobs")
    for job in (upload, check):
        job.refresh_from_db()
    expect(f"The check of the books ({check.outcome})", check.status, "done")
    if visit.way == "restore":
        # These backups have no uploads, so the most that a release can do is to say so.
        expect("The import", upload.outcome, UPLOAD_IS_GONE)
        command("import_readings", visit.data / "may-readings.csv")
    else:
        expect(f"The import ({upload.outcome})", upload.status, "done")
    expect("May's readings", Reading.objects.filter(day="2026-05-10").count(), 10)


def waiting_approvals_are_approved(visit):
    for approval in Approval.objects.filter(status="waiting"):
        page = press(released_clerk(), approval, "approve", reason="確認")
        approval.refresh_from_db()
        assert approval.status == "approved", f"{approval} was not approved: {words(page)}"
    # 100,000 paid, less three bills and refunds of 5,000 and 40,000.
    expect("The balance after the refund", owed(customer(IN_CREDIT)), -39_943)
    expect("Unpublished editions", EditionDraft.objects.filter(published_on=None).count(), 0)
    case = "--plan tokyogas-tokyo-general --start 2026-07-11 --end 2026-08-10 --usage 30"
    quote = json.loads(command("quote", *case.split(), "--format", "json"))
    expect("A quote with a basic charge of 1,306", quote["charge"], 5219)


def the_open_debit_takes_its_result(visit):
    expect("Owed before", owed(customer(DEBITED)), 5119)
    command("import_debit_results", visit.data / "debit-result.txt")
    expect("Owed after", owed(customer(DEBITED)), 0)


def the_store_report_takes_its_confirmation(visit):
    receipt = SlipReceipt.objects.get(status="reported")
    command("import_slip_returns", visit.data / "store-confirmation.csv")
    receipt.refresh_from_db()
    expect("The receipt", receipt.status, "confirmed")
    expect("Owed, with the payment counted once", owed(customer(AT_THE_STORE)), 0)


def unmatched_money_is_matched(visit):
    money = UnmatchedMoney.objects.get(reference="STRAY")
    press(superuser(), money, "match", customer=customer(DEPOSITOR).pk)
    expect("The balance", owed(customer(DEPOSITOR)), -6000)


def the_next_month_bills(visit):
    pay(Customer.objects.get(email=HEIR), "2026-05-12", 4969)
    gas = [("gas", 5119)]
    paid_in_time = (CORRECTED_DOWN, CORRECTED_UP, IN_CREDIT, DEBITED, AT_THE_STORE, DEPOSITOR)
    wanted = dict.fromkeys(paid_in_time, gas) | {
        LATE: [*gas, ("late_interest", 27)],  # left unbilled by the release: 4,518 for 22 days
        FORMER_HOLDER: [*gas, ("late_interest", 75)],  # the inherited 4,518, for 61 days
    }
    expect("May's lines", bill("2026-05-12"), wanted)
    for place in (IN_CREDIT, DEPOSITOR):
        latest = str(customer(place).invoices.latest("number"))
        expect(f"Unpaid after customer {place}'s credit", invoices()[latest]["balance"], 0)


def a_released_invoice_is_corrected(visit):
    april = customer(AT_THE_STORE).invoices.get(issued_on="2026-04-10")
    before = invoices()
    submit(superuser(), press(superuser(), april, "correct", value=1089, reason="検針の誤り"))
    totals = [each["total"] for number, each in invoices().items() if number not in before]
    expect("The corrections", totals, [-130, 131])  # to 4,989 for 29 m³ and 5,250 for 31


def the_rest_of_a_part_paid_bill_bears_interest(visit):
    visit.go_to("2026-06-10")
    pay(customer(CORRECTED_UP), "2026-05-31", 3119)
    reading = f"{supply_point_of(CORRECTED_UP)},2026-06-10,1160"
    import_rows("import_readings", "supply_point,date,reading", reading)
    wanted = {
        CORRECTED_UP: [("gas", 5119), ("late_interest", 15)],  # 2,836 for 20 days
        BOUNCED: [("gas", 4969)],  # Docomo bills April's reading in June
        ON_THE_PHONE_BILL: [("gas", 4969)],
    }
    expect("June's lines", bill("2026-06-10"), wanted)
    handed_over = statements.csv_rows(command("export_partner_bills", "carrier"))
    expect("Not yet handed over", [row["issued_on"][5:] for row in handed_over], ["05-01", "06-10"])


def the_books_are_still_in_order(visit):
    command("check_books")


UNCHANGED = (
    exports_are_the_same,
    balances_are_the_same,
    reports_are_the_same,
    stored_pdfs_are_the_same,
    the_books_are_in_order,
    issued_invoices_are_still_frozen,
    account_numbers_decrypt,
    a_record_of_each_kind_opens_in_the_admin,
    every_job_and_approval_opens,
    a_customer_reads_a_bill_and_its_correction,
    the_clerk_signs_in_with_password_and_code,
    the_application_resumes_with_its_answers,
)
WORK_IN_HAND = (
    waiting_jobs_finish,
    waiting_approvals_are_approved,
    the_open_debit_takes_its_result,
    the_store_report_takes_its_confirmation,
    unmatched_money_is_matched,
)
NEXT_MONTHS = (
    the_next_month_bills,
    a_released_invoice_is_corrected,
    the_rest_of_a_part_paid_bill_bears_interest,
)
