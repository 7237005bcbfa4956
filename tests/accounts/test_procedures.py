import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.test import Client

from accounts.daily import follow_up_procedures, renew_terms
from accounts.models import Announcement, Document, Procedure, User
from billing.collecting.methods.offers import PaymentSetup
from billing.issuing.run.leavers import report_leavers_in_credit
from billing.models import Contract, Customer, Delivery, Hold, Invoice, Notice
from billing.receivables.ledger.balances import amount_owed
from tests.applicant import ANSWERS
from tests.billing.issuing.test_points import TOP_RATE, facts, granted
from tests.clerk import change_page, confirmed, select, submit, task, words
from tests.office import BUSINESS, CI, DOCOMO, lines, on, periods

DANRAN = "docomo-tokyo-danran"
HEIR = {
    "grounds": "heir",
    "name": "見本 継子",
    "name_kana": "みほん けいこ",
    "phone": "03-0000-0000",
    "email": "heir@example.com",
    "takes_over": "on",
}


@pytest.fixture(autouse=True)
def in_march(travel):
    travel("03-20")


def ask(household, kind, **values):
    """Fill in a procedure and confirm it. Returns the form if it is refused."""
    page = household.get(f"/my/contract/{Contract.objects.earliest('pk').pk}/{kind}/", follow=True)
    page = submit(household, page, **values) if values else page
    return submit(household, page) if "Check and confirm" in words(page) else page


def record(staff, title, **values):
    return confirmed(staff, Contract.objects.earliest("pk"), title, **values)


def latest():
    return Procedure.objects.latest("pk")


def unopened(office, **changes):
    contract = office.contract(
        **{"start_date": "2026-04-11", "accepted_on": "2026-03-20"} | changes
    )
    Contract.objects.update(start_reading=None)
    return contract


def test_a_change_of_plan_applies_from_the_next_period_with_mail_and_history(office, household):
    office.contract(plan=DOCOMO, payment_method="carrier")
    office.read("02-10 1030, 03-10 1060")
    assert "needs gas floor heating" in words(ask(household, "plan", plan=f"{DANRAN}:"))
    page = ask(
        household, "plan", plan=f"{DANRAN}:bath", appliances=["floor_heating", "bathroom_heater"]
    )
    assert "Completed" in words(page)
    assert "From the period that starts about April 11, 2026" in words(page)
    assert "From the next period: 暖らんぷらん" in words(household.get("/my/contract/"))
    assert "バス暖割" in Notice.objects.get().body
    office.read("04-10 1090, 05-10 1120")
    # 3% of 4,969 is 149: 960 + 3,558 - 135 = 4,383, and tax.
    assert [amount for *_period, amount in periods(office.bill("07-01"))] == [
        4969,
        4969,
        4969,
        4821,
    ]


def test_a_double_click_counts_once_and_an_old_form_is_checked_again(office, household):
    office.contract(plan=DOCOMO)
    url = f"/my/contract/{Contract.objects.get().pk}/plan/"
    review, other_tab = (
        submit(household, url, plan=f"{DANRAN}:", appliances=["floor_heating"]) for _tab in range(2)
    )
    for page in (review, review):
        submit(household, page)
    assert "your plan already" in words(submit(household, other_tab))
    assert Procedure.objects.count() == 1


@pytest.mark.parametrize(("today", "status"), [("2027-01-09", "waiting"), ("2027-01-10", "done")])
def test_leaving_an_optional_plan_within_its_first_year_needs_staff(
    office, household, travel, today, status
):
    office.contract(plan=DANRAN)
    travel(today)
    ask(household, "plan", plan=f"{DOCOMO}:")
    assert latest().status == status


def test_the_business_discount_waits_for_approval(office, household, staff, travel):
    contract = office.contract()
    ask(household, "plan", plan=f"{BUSINESS}:")
    assert (latest().status, contract.plans.count()) == ("waiting", 1)
    travel("03-25")
    task(staff, latest(), "Approve it")
    assert contract.plans.get(plan=BUSINESS).starts_on == on("03-26")
    assert [step.status for step in latest().steps.all()] == ["waiting", "done"]


def test_yuttari_cannot_be_changed_to_but_its_holder_keeps_it(office, household):
    office.contract(plan=DOCOMO)
    page = ask(household, "plan", plan="docomo-tokyo-yuttari:", appliances=["efficient_heater"])
    assert "only for those who hold this plan" in words(page)


@pytest.mark.parametrize(
    ("removed", "expected"),
    [
        (["bathroom_heater"], f"{DANRAN} eco"),
        (["bathroom_heater", "efficient_heater"], DANRAN),
        (["floor_heating"], DOCOMO),
    ],
)
def test_a_removed_appliance_moves_the_contract_to_what_it_still_qualifies_for(
    office, household, removed, expected
):
    contract = office.contract(plan=DANRAN, option="set")
    ask(household, "appliances", removed=removed)
    assert (str(contract.plans.latest("starts_on")), latest().status) == (expected, "done")


def test_an_appliance_not_found_at_opening_falls_back_to_general_from_the_start(
    office, staff, travel
):
    unopened(office, plan=DANRAN, start_kind="move_in", start_date="2026-03-20")
    travel("03-21")
    record(staff, "Start of supply", day="2026-03-21", reading=1000)
    record(staff, "Appliance not found at opening", removed=["floor_heating"])
    office.read("04-20 1030")
    assert periods(office.bill("06-01")) == [("03-21", "04-20", 30, 4969)]  # not danran's 4,865


def test_contact_details_change_and_the_old_address_is_told(office, household):
    office.contract()
    user = User.objects.get()
    assert "valid choice" in words(ask(household, "contact", email="thief@example.com"))
    assert "Nothing has been changed" in words(ask(household, "contact", phone=""))
    user.emailaddress_set.create(email="new@example.com", verified=True)
    ask(
        household,
        "contact",
        postal_code="３７１ー０８０１",
        address="群馬県前橋市1",
        email="new@example.com",
    )
    customer = Customer.objects.get()
    assert (customer.postal_code, customer.contracts.get().postal_code) == ("3710801", "1050000")
    assert [each.address for each in Delivery.objects.order_by("pk")] == [
        "new@example.com",
        "customer1@example.com",
    ]


def test_a_line_is_confirmed_by_staff_and_serves_one_contract(office, household, staff):
    office.contract(plan=DOCOMO)
    office.contract(2, plan=DOCOMO, line_number="090-0000-1111")
    assert "designated for contract" not in words(ask(household, "line", **ANSWERS["line"]))
    assert "designated for contract" in words(task(staff, latest(), "Approve it"))
    task(staff, latest(), "Decline it", reason="この回線は指定できません")
    ask(household, "line", **ANSWERS["line"] | {"line_number": "09000002222"})
    task(staff, latest(), "Approve it")
    assert Contract.objects.earliest("pk").designated_line == "09000002222"


def test_removing_the_line_that_pays_falls_back_to_slips_and_says_so(office, household):
    office.contract(plan=DOCOMO, payment_method="carrier", line_number="09000001111")
    assert "473 yen of fees" in words(ask(household, "remove-line"))
    office.read("02-10 1030")
    assert (office.bill("04-01")[0]["total"], Contract.objects.get().designated_line) == (5442, "")


@pytest.mark.parametrize(
    ("plan", "day", "is_taken"),
    [(DOCOMO, "03-19", False), (DOCOMO, "03-20", True), (CI, "04-03", False), (CI, "04-04", True)],
)
def test_each_sellers_notice_for_a_move(office, household, plan, day, is_taken):
    office.contract(plan=plan)
    ask(household, "move-out", day=on(day))  # Ci's ten days are 23 March to 3 April
    assert Procedure.objects.exists() is is_taken


def test_a_move_ends_in_a_final_bill_at_the_new_address_and_past_bills_stay(
    office, household, mailoutbox
):
    office.contract()
    office.read("02-10 1030, 03-10 1060")
    office.bill("03-10")
    ask(household, "move-out", day="2026-03-25", postal_code="3710801", address="群馬県前橋市1")
    assert "asked for already" in words(ask(household, "move-out", day="2026-03-26"))
    follow_up_procedures(on("03-24"))
    assert (latest().status, Customer.objects.get().postal_code) == ("scheduled", "1050000")
    office.read("03-25 1070 move_out")
    office.command("run_daily", "--date", "2026-03-26")
    assert (latest().status, periods(office.invoices())[-1]) == (
        "done",
        ("03-11", "03-25", 10, 1832),
    )
    assert "群馬県前橋市1" in office.pdf_text(3)
    assert household.get("/my/invoices/00000001/pdf/").status_code == 200
    assert "Move out" not in words(household.get("/my/contract/")).split("History")[0]


def test_a_move_can_be_withdrawn_until_its_day(office, household, travel):
    office.contract()
    submit(household, ask(household, "move-out", day="2026-03-25"), withdraw="")
    page = ask(household, "move-out", day="2026-03-25")
    travel("03-25")
    submit(household, page, withdraw="")
    assert [each.status for each in Procedure.objects.order_by("pk")] == ["withdrawn", "scheduled"]


@pytest.mark.parametrize(("today", "is_void"), [("04-10", True), ("04-11", False)])
def test_an_application_can_be_cancelled_until_the_day_before_supply(
    office, household, travel, today, is_void
):
    unopened(office)
    travel(today)
    ask(household, "cancel")
    assert bool(Contract.objects.get().voided_on) is is_void


@pytest.mark.parametrize(
    ("plan", "today", "is_void"),
    [(CI, "03-27", True), (CI, "03-28", False), (DOCOMO, "03-21", False)],
)
def test_cooling_off_lasts_eight_days_at_ci(office, household, travel, plan, today, is_void):
    unopened(office, plan=plan)
    travel(today)
    ask(household, "cooling-off")
    assert bool(Contract.objects.get().voided_on) is is_void


def test_cooling_off_refunds_everything_that_was_paid(office, staff):
    contract = office.contract(plan=CI, accepted_on="2026-01-05")
    contract.services.create(name="警報器", yen=341, starts_on=contract.start_date)
    office.read("02-10 1030, 03-10 1060")
    office.bill("03-01")
    office.pay("03-05", 5310)
    record(staff, "Cooling-off")
    assert (office.owed(), office.reports(), office.bill("05-01")) == (
        -5310,
        [("refund_due", "03-20")],
        [],
    )
    assert office.contract(customer_number="2", start_date="2026-01-11")  # the site is free again


def test_the_network_operators_refusal_voids_the_contract(office, household, staff):
    unopened(office)
    ask(household, "transfer", **HEIR)
    record(staff, "Refused by the network operator", reason="導管の工事ができないため")
    assert "made void on March 20, 2026" in words(household.get("/my/contract/"))
    assert Procedure.objects.get(kind="transfer").status == "withdrawn"
    with pytest.raises(CommandError):
        office.read("04-10 1000")


def upload(household, page, content=b"%PDF-1.7 deed"):
    return submit(
        household, page, "form[enctype]", upload="", file=SimpleUploadedFile("戸籍<b>.pdf", content)
    )


def test_a_transfer_needs_a_document_and_takes_the_debts_and_their_interest(
    office, household, staff
):
    office.first_bill(method="debit")
    office.debit("03-12", "1")
    office.pay("03-13", 2769)
    page = ask(household, "transfer", **HEIR)
    assert "No document has been uploaded" in words(task(staff, latest(), "Approve it"))
    assert "not a PDF, JPEG or PNG" in words(upload(household, page, b"<script>"))
    upload(household, page)
    url = f"/admin/accounts/document/{Document.objects.get().pk}/download/"
    assert (household.get(url).status_code, staff.get(url).getvalue()) == (302, b"%PDF-1.7 deed")
    task(staff, latest(), "Approve it")

    heir = Customer.objects.get(email="heir@example.com")
    assert (office.owed(), amount_owed(heir), office.balances()) == (0, 2200, [0, 0, 2200])
    row = {"customer_number": heir.number, "date": "2026-03-23", "amount": 2200, "reference": "H"}
    office.command("import_payments", office.file([row]))
    office.read("03-10 1060")
    [bill] = office.bill("03-25")
    assert (bill["name"], bill["payment_method"], lines(bill)) == (
        "見本 継子",
        "slip",
        [("gas", 4969), ("late_interest", 6)],
    )

    successor = Client()
    successor.force_login(User.objects.create_user("heir@example.com"))
    pages = ["/my/invoices/00000001/", "/my/invoices/00000004/", page.request["PATH_INFO"]]
    assert [household.get(url).status_code for url in pages] == [200, 404, 200]
    assert [successor.get(url).status_code for url in pages] == [404, 200, 404]
    assert household.get("/my/").status_code == successor.get("/my/usage/").status_code == 200


def test_credit_goes_with_a_transfer_too(office, staff):
    office.first_bill()
    office.pay("03-01", 6000)
    record(staff, "Transfer the contract", **HEIR)
    task(staff, latest(), "Approve it")
    assert (office.owed(), amount_owed(Contract.objects.get().customer), office.balances()) == (
        0,
        -1031,
        [0, 0, 0],
    )


@pytest.mark.parametrize(("is_faulty", "charged"), [(None, [("inspection", 5500)]), ("on", [])])
def test_a_meter_test_is_paid_for_unless_the_meter_is_wrong(
    office, household, staff, is_faulty, charged
):
    office.contract(plan=DOCOMO)
    ask(household, "meter-test", reason="急に増えた", accepts_cost="on")
    task(staff, latest(), "Approve it", note="3月25日に伺います")
    task(staff, latest(), "Record the test's result", is_faulty=is_faulty, cost=5000)
    assert (office.unbilled(), latest().status, len(office.notices())) == (charged, "done", 3)


@pytest.mark.parametrize(("is_excused", "fee"), [(None, [("early_exit", 3000)]), ("on", [])])
def test_staff_record_a_switch_out(office, staff, is_excused, fee):
    office.contract(plan=BUSINESS)
    record(staff, "Switch to another retailer", day="2026-02-10", is_excused=is_excused)
    task(staff, latest(), "Record the final reading", reading=1030)
    billed = [line for invoice in office.bill("03-20") for line in lines(invoice)]
    assert (latest().status, billed) == ("done", [("gas", 4969), *fee])


def test_a_termination_gives_fifteen_days_and_a_second_notice(office, staff, household):
    office.contract()
    title = "Termination by the company"
    assert "from April 4, 2026" in words(record(staff, title, day="2026-04-03", reason="契約違反"))
    record(staff, title, day="2026-04-04", reason="契約違反")
    for day in ("03-29", "03-30", "03-31"):
        follow_up_procedures(on(day))
    assert office.notices() == [("03-20", "procedure"), ("03-30", "termination")]
    assert Delivery.objects.filter(by_post=True).count() == 2
    household.post(f"/my/procedures/{latest().key}/", {"withdraw": ""})
    assert latest().status == "scheduled"
    assert household.get(f"/my/contract/{latest().contract_id}/termination/").status_code == 404


def test_a_change_of_terms_reaches_those_who_will_be_on_the_plan(office, staff):
    office.contract(1, plan=DOCOMO)
    office.contract(2, plan=DANRAN).plans.create(starts_on=on("04-01"), plan=DOCOMO)
    office.contract(3, plan=DOCOMO).plans.create(starts_on=on("04-01"), plan=DANRAN)
    office.contract(4, plan=DOCOMO)
    office.read("02-10 1030 move_out", place=4)
    form = {
        "plans": [DOCOMO],
        "effective_on": "2026-05-01",
        "subject": "料金改定",
        "text": "基本料金を改定します。",
    }
    preview = task(staff, Announcement, "Announce a change of terms", **form)
    assert "will be told: 2" in words(preview)
    submit(staff, preview)
    assert sorted(each.address for each in Delivery.objects.all()) == [
        "customer1@example.com",
        "customer2@example.com",
    ]


def test_a_business_contract_renews_once_each_fiscal_year(office):
    office.contract(plan=BUSINESS)
    office.contract(2)
    office.read("02-10 1030, 03-10 1060, 04-10 1090, 05-10 1120")
    office.read("04-10 1090", place=2)
    assert [renew_terms(on(day)) for day in ("04-09", "04-10", "05-10")] == [0, 1, 0]
    assert "2026年4月11日" in Notice.objects.get().body
    office.read("2027-04-09 1500")
    assert renew_terms(on("2027-04-12")) == 1


def test_another_customers_procedures_are_not_found(office, household, staff):
    office.contract(2)
    office.contract(1)
    record(staff, "Move out", day="2026-03-25")
    theirs = latest()
    urls = [f"/my/procedures/{theirs.key}/", f"/my/contract/{theirs.contract_id}/move-out/"]
    assert [household.post(url, {"withdraw": ""}).status_code for url in urls] == [404, 404]


def test_a_change_that_has_not_begun_is_called_off_even_to_a_closed_plan(office, household):
    contract = office.contract(plan="docomo-tokyo-yuttari", start_date="2025-09-11")
    Contract.objects.update(start_date="2024-09-11")
    contract.plans.update(starts_on="2024-09-11")
    office.read("03-10 1060")
    held = {"appliances": ["efficient_heater"]}
    assert "cannot return" in words(ask(household, "plan", plan=f"{DOCOMO}:", **held))
    assert contract.plans.count() == 2
    assert "Completed" in words(ask(household, "plan", plan="docomo-tokyo-yuttari:", **held))
    assert contract.plans.get().plan == "docomo-tokyo-yuttari"


def test_certificates_and_past_bills_stay_with_the_old_holder(office, household, staff, client):
    office.first_bill(DOCOMO)
    contract = Contract.objects.get()
    contract.point_facts.create(since=on("01-01"), club_number="900000000001")
    submit(staff, task(staff, contract, "Issue a certificate", kind="contract"))
    record(staff, "Transfer the contract", **HEIR)
    task(staff, latest(), "Approve it")
    client.force_login(User.objects.create_user("heir@example.com"))

    assert client.get("/my/certificates/C1/pdf/").status_code == 404
    assert client.get("/my/data/").json()["certificates"] == []
    assert "900000000001" not in client.get("/my/data/").text
    assert "/my/certificates/C1/pdf/" in household.get("/my/certificates/").text
    assert household.get(f"/my/usage/{contract.pk}/2026/pdf/").status_code == 200
    assert "Passed to the new holder" in words(household.get("/my/invoices/1/"))


def test_a_move_that_is_arranged_shows_in_place_of_the_next_reading(office, household):
    office.contract()
    office.read("03-10 1060")
    ask(household, "move-out", day="2026-03-25")
    page = words(household.get("/my/"))
    assert "Supply is to end on March 25, 2026" in page
    assert "Next reading" not in page


def transfer(staff):
    record(staff, "Transfer the contract", **HEIR)
    task(staff, latest(), "Approve it")
    return Customer.objects.get(email="heir@example.com")


def test_a_new_holder_is_not_told_what_the_old_one_had_asked_for(office, staff):
    office.contract(email="")
    record(staff, "Move out", day="2026-04-20", postal_code="1500001", address="東京都渋谷区内緒1")
    heir = transfer(staff)
    assert Procedure.objects.get(kind="move-out").status == "withdrawn"
    assert not Notice.objects.filter(deliveries__customer=heir, body__contains="内緒")
    farewell = Delivery.objects.get(notice__kind="address_replaced")
    assert (farewell.customer.number, farewell.by_post) == ("10000000001", True)


@pytest.mark.parametrize(
    ("plan", "method", "bill"), [(DOCOMO, "carrier", "carrier"), (CI, "debit", "electricity")]
)
def test_a_transfer_calls_a_debt_back_from_the_partner(office, staff, travel, plan, method, bill):
    travel("04-02")
    office.first_bill(plan, method)
    [handed] = office.rows("export_partner_bills", bill)
    heir = transfer(staff)
    [back] = office.rows("export_partner_bills", bill)
    assert (handed["amount"], back["amount"], amount_owed(heir)) == ("4969", "-4969", 4969)
    assert PaymentSetup(Contract.objects.get(), on("04-02")).in_use is None or plan == DOCOMO
    assert "Cooling-off" not in words(staff.get(change_page(Contract.objects.get())))

    office.pay("04-03", 4969)  # the partner had collected it already
    report_leavers_in_credit(on("04-04"))
    assert "has 4,969 yen of credit" in str(Hold.objects.get(reason="payment"))


def test_an_excuse_goes_with_the_switch_that_is_withdrawn(office, staff):
    office.contract(plan=BUSINESS)
    record(staff, "Switch to another retailer", day="2026-02-10", is_excused="on")
    task(staff, latest(), "Withdraw this request", reason="切替中止")
    office.read("02-10 1030 switch_out")
    assert [*map(lines, office.bill("03-20"))] == [[("gas", 4969)], [("early_exit", 3000)]]


def test_points_on_the_old_holders_bills_go_to_the_old_holder(office, staff, travel):
    office.first_bill(DOCOMO)
    facts(office, "2026-01-01", TOP_RATE)
    travel("04-20")
    transfer(staff)
    facts(office, "2026-04-21", {"club_number": "9999-9999-9999"})
    assert granted(office, "2026-04-30") == [("001234567890", "45")]


def test_the_plan_form_shows_what_each_choice_would_have_cost_and_advice_knows_the_choice(
    office, household
):
    office.contract(plan=DOCOMO, payment_method="carrier")
    office.read("02-10 1030")
    office.bill("04-01")
    assert "4,969 yen" in words(ask(household, "plan"))
    ask(household, "plan", plan=f"{DANRAN}:", appliances=["floor_heating"])
    assert "You change to 暖らんぷらん" in words(household.get("/my/advice/"))


def test_a_transfer_says_that_the_credit_passes_before_it_is_confirmed(office, household):
    office.first_bill()
    contract = Contract.objects.get()
    office.pay("02-20", 6000)
    review = words(submit(household, f"/my/contract/{contract.pk}/transfer/", **HEIR))
    assert "It passes to the new holder. It is 1,031 yen today." in review
    assert not Procedure.objects.exists()


@pytest.mark.parametrize(
    ("plan", "excuse", "last_day"),
    [
        (DOCOMO, {}, "03-05"),
        ("tokyogas-tokyo-general", {}, "03-20"),
        (CI, {}, "03-20"),
        (CI, {"has_special_reason": "on"}, "03-05"),
    ],
)
def test_a_move_out_that_is_notified_late_ends_as_the_terms_say(
    office, staff, household, plan, excuse, last_day
):
    office.contract(plan=plan)
    office.read("02-10 1030")
    assert "Choose a day from" in words(ask(household, "move-out", day="2026-03-05"))
    assert "There is a later reading" in words(
        record(staff, "Move out", day="2026-02-01", has_special_reason="on")
    )
    record(staff, "Move out", day="2026-03-05", **excuse)
    task(staff, latest(), "Record the final reading", reading=1050)
    assert Contract.objects.get().end_date == on(last_day)


def test_a_later_reading_in_a_file_does_not_undo_a_late_move_out(office, staff):
    office.contract(plan=DOCOMO)
    office.read("02-10 1030")
    record(staff, "Move out", day="2026-03-05")
    office.read("03-20 1050 move_out")
    assert "dated back to the day on which supply ended: 1." in office.messages
    office.read("03-20 1050 move_out")
    assert "0 added, 1 unchanged" in office.messages
    assert periods(office.bill("05-01"))[-1][:3] == ("02-11", "03-05", 20)


def test_a_late_move_out_on_an_invoiced_reading_day_ends_there(office, staff):
    """28 days are a month between readings. Up to a move-out, 1,056 yen is cut to 985.60."""
    office.contract(start_date="2026-01-14")
    office.read("02-10 1030")
    assert office.bill("02-10")[0]["total"] == 4969
    moved = {"postal_code": "9800001", "address": "仙台市見本1-1"}
    record(staff, "Move out", day="2026-02-10", has_special_reason="on", **moved)
    assert (latest().status, Customer.objects.get().address) == ("done", "仙台市見本1-1")
    assert (Contract.objects.get().end_date, office.owed()) == (on("02-10"), 4899)
    office.command("run_daily", "--date", "2026-03-21")
    assert len(office.invoices()) == 2
    assert select(staff.get("/admin/accounts/procedure/?status__exact=done"), "#result_list")


@pytest.mark.parametrize(
    ("billed_at", "all_post", "other"),
    [
        ("横浜市見本9-9", None, "横浜市見本9-9"),
        ("横浜市見本9-9", "on", "仙台市見本1-1"),
        ("東京都港区見本1-2-3", None, "仙台市見本1-1"),  # the site that they leave
    ],
)
def test_moving_out_of_one_site_redirects_only_its_own_post(
    office, household, billed_at, all_post, other
):
    office.contract(billing_postal_code="2200001", billing_address=billed_at)
    office.contract(2, customer_number="10000000001", email="customer1@example.com")
    moved = {"postal_code": "9800001", "address": "仙台市見本1-1", "all_post": all_post}
    ask(household, "move-out", day="2026-03-25", **moved)
    office.read("02-10 1030, 03-10 1060, 03-25 1070 move_out")
    office.read("02-10 1030", place=2)
    office.bill("03-25")
    sent_to = {each.contract.end_date: each.recipient["address"] for each in Invoice.objects.all()}
    assert sent_to == {on("03-25"): "仙台市見本1-1", None: other}
