import pypdfium2
import pytest
import zxingcpp
from django.test import Client

from accounts.models import User
from billing.models import Certificate, Customer, Invoice, Payment, Unconfirmed
from tests.clerk import reread, submit, task, words
from tests.office import DOCOMO, TYPED_ACCOUNT, lines, pdf_pages

ORDER = "/my/certificates/"


@pytest.fixture
def paid(office, travel):
    travel("05-10")
    office.first_bill(DOCOMO, "card", accepted_on="2025-12-24")
    office.pay("04-20", 4969)
    return office


def latest_pdf(household):
    return household.get(
        f"/my/certificates/C{Certificate.objects.latest('pk').number}/pdf/"
    ).getvalue()


def text(pdf):
    return "".join("".join(pdf_pages(pdf)).split())


def test_the_fee_is_shown_first_and_billed_once_after_a_double_click(paid, household):
    review = submit(household, ORDER)
    assert ("Order for 440 yen" in words(review), Certificate.objects.count()) == (True, 0)
    for _click in range(2):
        submit(household, review)
    assert "お支払金額4,969円（うち消費税相当額451円）" in text(latest_pdf(household))
    paid.read("03-10 1060, 04-10 1090")
    may, june = paid.bill("05-10", "06-01")
    assert (lines(may), may["tax"], lines(june)) == (
        [("gas", 4969), ("certificate_fee", 440)],
        491,
        [("gas", 4969)],
    )


def test_a_contract_certificate_states_what_article_40_lists(paid, household):
    submit(household, submit(household, ORDER, kind="contract", since="", until=""))
    printed = text(latest_pdf(household))
    assert all(
        fact in printed
        for fact in ("契約事項証明書", "承諾日2025年12月24日", "見本花子", "10000000001")
    )
    assert paid.unbilled() == [("certificate_fee", 330)]


def test_only_what_was_really_paid_in_the_range_is_certified(paid, household, staff, travel):
    paid.read("03-10 1060")
    paid.bill("05-01")
    paid.pay("05-02", 1000)
    paid.pay("05-03", 200, reference="reversed")
    paid.pay("05-04", 30, reference="early")
    task(staff, Payment.objects.get(reference="reversed"), "Reverse this payment", reason="x")
    Unconfirmed.objects.create(payment=Payment.objects.get(reference="early"))
    travel("05-04")
    task(staff, Invoice.objects.get(number=2), "Write off what is unpaid", reason="x")
    travel("05-10")
    paid.pay("05-05", 7000)  # credit, which has paid for nothing yet
    assert "Amount certified 5,969 yen" in words(submit(household, ORDER, since="2026-04-20"))
    assert "Amount certified 1,000 yen" in words(submit(household, ORDER, since="2026-04-21"))
    assert "No confirmed payment" in words(submit(household, ORDER, until="2026-04-19"))
    assert "cannot end before" in words(submit(household, ORDER, until="2025-04-19"))


def test_money_paid_back_after_a_correction_comes_off(paid, household, staff):
    reread(staff, 1010)
    task(staff, Customer.objects.get(), "Refund credit", reason="Overcharged", **TYPED_ACCOUNT)
    submit(household, submit(household, ORDER))
    assert "お支払金額2,212円（うち消費税相当額201円）" in text(latest_pdf(household))


@pytest.mark.parametrize(("service", "duty"), [(50_029, []), (50_030, [("stamp_duty", 200)])])
def test_a_posted_copy_adds_postage_and_from_50000_yen_a_stamp(
    office, household, travel, service, duty
):
    travel("05-10")
    contract = office.contract(plan=DOCOMO)
    contract.services.create(name="保守", yen=service, starts_on=contract.start_date)
    office.read("02-10 1030")
    office.pay("04-20", office.bill("04-01")[0]["total"])
    assert "Order for 440 yen" in words(submit(household, ORDER))
    submit(household, submit(household, ORDER, by_post="on"))
    assert office.unbilled() == [("certificate_fee", 440), ("postage", 110), *duty]
    [path] = office.command("print_letters", "--output", office.folder).split()
    assert "下記のとおりお支払いいただいた" in text((office.folder / path).read_bytes())


def test_a_fee_other_than_the_one_shown_is_not_charged(paid, household):
    assert "The fee is now 440 yen" in words(submit(household, submit(household, ORDER), fee=0))
    assert paid.unbilled() == []


def test_the_qr_code_leads_to_a_page_that_tells_little(paid, household, staff, settings):
    submit(household, submit(household, ORDER))
    page = pypdfium2.PdfDocument(latest_pdf(household))[0]
    [code] = zxingcpp.read_barcodes(page.render(scale=3).to_pil())
    path, stranger = code.text.removeprefix(settings.SITE_URL), Client()
    shown = words(stranger.get(path))
    assert all(
        fact in shown for fact in ("当社が発行した証明書です。", "C0000001", "4,969円", "見＊＊＊")
    )
    assert not any(secret in shown for secret in ("花子", "港区", "10000000001"))
    assert stranger.get(f"{path[:-2]}/").status_code == 404
    task(staff, Payment.objects.get(), "Reverse this payment", reason="Recalled")
    assert "その後取り消されています" in words(stranger.get(path))
    stranger.force_login(User.objects.create_user("other@example.com"))
    assert stranger.get("/my/certificates/C1/pdf/").status_code == 404


def test_staff_issue_one_and_terms_without_a_fee_charge_none(office, staff):
    preview = task(staff, office.contract(), "Issue a certificate", kind="contract")
    assert "Issued certificate C0000001" in words(submit(staff, preview))
    assert office.unbilled() == []


def test_staff_hear_of_a_name_that_a_certificate_cannot_print(paid, household):
    Customer.objects.update(name="辻\U000e0150 一葉")
    submit(household, submit(household, ORDER))
    assert [reason for reason, _day in paid.reports()] == ["unprintable"]
