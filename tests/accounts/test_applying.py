import json

import pytest
from django.core.management import CommandError
from django.db import connection
from django.test import Client

from accounts.applying.draft import KEPT_FOR, forget_old_drafts
from accounts.models import Application, Consent, Procedure, User
from billing.models import (
    Company,
    Contract,
    Customer,
    Notice,
    PaymentMethod,
)
from tests.applicant import apply, fill_in, send, step_of
from tests.clerk import change_page, confirmed, select, submit, task, words
from tests.editions import PLAN, publish, tables
from tests.office import CI, lines, on, pdf_pages, periods, supply_point

DENTAL = ["our_electricity", "combined_billing"]


@pytest.fixture(autouse=True)
def served(office, travel):
    travel("03-20")
    areas = [
        {"prefix": "105", "area": "tokyo", "district": "D1"},
        {"prefix": "1050021", "area": ""},
    ]
    office.command("import_supply_areas", office.file(areas))
    days = [{"district": "D1", "date": f"2026-{month:02}-10"} for month in range(1, 13)]
    office.command("import_reading_days", office.file(days))


def outcome():
    return Application.objects.latest("pk").status


def complaints(page):
    return " ".join(each.text() for each in select(page, ".errorlist, [role=alert]"))


def accept(staff, **values):
    page = task(staff, Application.objects.latest("pk"), "Accept it", reason="Checked", **values)
    return submit(staff, page) if "until you confirm" in words(page) else page


def test_a_switch_starts_the_day_after_the_next_reading_and_is_billed_from_its_opening(
    office, household
):
    assert "Supply is to start on April 11, 2026" in words(apply(household))
    customer = Customer.objects.get()
    assert (customer.name_kana, customer.phone, customer.postal_code) == (
        "モウシコミ タロウ",
        "09000001111",
        "1050011",
    )
    assert (str(customer.born_on), customer.email) == ("1985-04-01", "customer1@example.com")
    assert (office.bill("06-01"), office.holds()) == ([], [])
    office.read("04-09 500, 05-10 530")  # the reader came a day early
    office.read("04-09 500, 05-10 530")
    Contract.objects.update(carry_over=False)
    [invoice] = office.bill("07-01")
    assert periods([invoice]) == [("04-10", "05-10", 30, 4969)]
    assert lines(invoice)[1:] == [("issue_fee", 253), ("handling_fee", 220)]


@pytest.mark.parametrize(
    ("today", "lead", "start"),
    [("04-10", 0, "04-11"), ("04-11", 0, "05-11"), ("04-06", 5, "05-11")],
)
def test_a_reading_on_the_day_of_the_contract_counts(household, travel, today, lead, start):
    travel(today)
    Company.objects.update(switch_lead_days=lead)
    apply(household)
    assert Contract.objects.get().start_date == on(start)


def test_a_move_in_waits_for_the_last_tenant_and_never_ends_their_contract(
    office, household, staff
):
    tenant = office.contract(email="tenant@example.com", name="前住 人")
    page = apply(household, start_kind="move_in", move_in_on="2026-04-01")
    assert (outcome(), "前住" in page.text, "supply point." in words(page)) == (
        "referred",
        False,
        False,
    )
    assert "前住 人 is at this supply point" in words(
        staff.get(change_page(Application.objects.get()))
    )
    accept(staff)
    tenant.refresh_from_db()
    assert (outcome(), tenant.end_date) == ("accepted", None)
    with pytest.raises(CommandError):
        office.read("04-01 1070 opening")
    assert "End it first" in office.messages
    office.read("02-10 1030, 03-10 1060, 03-28 1070 move_out, 04-01 1070 opening, 04-10 1080")
    assert Contract.objects.latest("pk").readings.get().value == 1080


def test_the_contract_document_is_mailed_with_what_the_terms_require(household, office, mailoutbox):
    apply(household, appliances=["floor_heating", "bathroom_heater"], plan="docomo-tokyo-danran")
    office.command("deliver")
    [(_name, pdf, _kind)] = mailoutbox[0].attachments
    text = "".join("".join(pdf_pages(pdf)).split())
    required = (
        "たねび見本ガス株式会社",
        "申込太郎",
        "契約年月日2026年3月20日",
        supply_point(),
        "バス暖割",
        "1,265.00円",
        "120.01円",
        "45MJ",
        "2.5kPa",
        "13A",
    )
    assert [item for item in required if item not in text] == []
    assert household.get(f"/my/contract/{Contract.objects.get().pk}/document/").getvalue() == pdf


def test_each_consent_is_recorded_with_its_version(household):
    apply(household)
    given = dict(Consent.objects.values_list("topic", "version"))
    assert given.keys() == {"key_facts", "terms", "privacy", "documents", "no_antisocial"}
    assert given["terms"].startswith("docomo-tokyo-general 2025-09-01 ")
    assert "14.5% a year" in Consent.objects.get(topic="key_facts").text


def test_a_consent_whose_words_change_is_asked_again(household):
    review = fill_in(household)
    Company.objects.update(terms_url="https://tanebi.example/terms-2")
    assert "has changed since you ticked it" in words(send(household, review))
    assert outcome() == "draft"


def test_nothing_is_sent_without_the_consents(household):
    page = submit(household, fill_in(household))
    assert ("We need this to go on" in words(page), outcome()) == (True, "draft")
    assert "anti-social" in words(page)


def test_plans_are_ranked_with_their_best_option_and_the_rest_say_why_not(household):
    appliances = ["floor_heating", "bathroom_heater", "efficient_heater", "fuel_cell"]
    text = words(
        fill_in(household, until="plan", appliances=appliances, fuel_cell="3.1kW", monthly_usage=60)
    )
    ranked, others = text.split("Other plans, and why not")
    assert ranked.index("暖らんぷらん") < ranked.index("セット割") < ranked.index("一般料金")
    assert (
        "エコぷらん（東京地区等） The generator's rated output must be from 300 W to 3,000 W"
        in others
    )
    assert "It is only for dental clinics" in others
    assert "It is for shops, offices" in others
    assert "群馬" not in text


def test_the_yearly_estimate_comes_from_the_tariff(household):
    Company.objects.update(plans_on_sale=["tokyogas-tokyo-general"])
    assert "About 9,108 yen a year" in words(
        fill_in(household, until="plan", monthly_usage=0)
    )  # 12 x 759


def test_a_plan_that_fails_or_is_not_sold_cannot_be_posted(household):
    assert "needs gas floor heating" in words(fill_in(household, plan="docomo-tokyo-danran"))
    for plan in ("docomo-gunma-general", "nonsense"):
        assert step_of(household.post("/apply/plan/", {"plan": plan}, follow=True)) == "plan"
    assert (
        step_of(
            household.post(
                "/apply/review/", {"token": Application.objects.get().token}, follow=True
            )
        )
        == "plan"
    )


def test_changing_an_earlier_answer_reopens_the_plan(household):
    review = fill_in(household, appliances=["floor_heating"], plan="docomo-tokyo-danran")
    submit(household, "/apply/home/", appliances=None)
    assert (step_of(send(household, review)), outcome()) == ("plan", "draft")


@pytest.mark.parametrize(
    ("born_on", "guardian", "reached"),
    [
        ("2013-03-21", "親 太郎", "plan"),
        ("2013-03-20", "親 太郎", "review"),
        ("2008-03-21", "", "plan"),
        ("2008-03-20", "", "review"),
    ],
)
def test_ages(household, born_on, guardian, reached):
    assert step_of(fill_in(household, born_on=born_on, guardian=guardian)) == reached


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"postal_code": "105-001"}, "7 digits"),
        ({"postal_code": "1050021"}, "do not supply this area"),
        ({"address": "東京都港区芝公園"}, "Add the block"),
        ({"supply_point": "123"}, "17 digits"),
        ({"start_kind": "move_in", "move_in_on": "2026-03-20"}, "from tomorrow to June 18, 2026"),
        ({"name_kana": "申込"}, "without kanji"),
        ({"phone": "12345"}, "not a phone number"),
        ({"born_on": ""}, "Enter your date of birth"),
        ({"appliances": ["fuel_cell"]}, "Enter its rated output"),
        ({"method": "carrier", "is_own": None}, "in your own name"),
        ({"method": "carrier", "is_in_use": None}, "stored number"),
        ({"method": "carrier", "is_free": None}, "one gas contract only"),
        ({"method": "carrier", "is_paid_up": None}, "overdue bill cannot"),
        ({"method": "card"}, "cannot be paid this way"),
        ({"address": "港区"}, "number"),
        ({"born_on": "2010/4/1", "guardian": "母"}, "family name and given name"),
        ({"phone": "090-000-1111"}, "has 11 digits"),
    ],
)
def test_a_wrong_answer_is_explained_and_kept(household, changes, error):
    page = fill_in(household, **changes)
    assert error in complaints(page)
    assert step_of(household.get("/apply/", follow=True)) == step_of(page)


def test_a_stranger_fills_it_in_and_resumes_elsewhere_after_signing_in(db):
    stranger, elsewhere, other = Client(), Client(), Client()
    assert 'value="東京都港区芝公園"' in fill_in(stranger, until="site").text
    assert step_of(send(stranger, fill_in(stranger), has_login="")) == "login"
    assert outcome() == "draft"
    user = User.objects.create_user("new@example.com")
    for browser in (stranger, elsewhere):
        browser.force_login(user)
        assert step_of(browser.get("/apply/site/", follow=True)) == "site"
    assert step_of(elsewhere.get("/apply/", follow=True)) == "review"
    other.force_login(User.objects.create_user("other@example.com"))
    other.post("/apply/review/", {"token": Application.objects.get().token})
    assert outcome() == "draft"
    assert forget_old_drafts(Application.objects.get().changed_at + KEPT_FOR * 1.01) == 1


def test_a_double_click_makes_one_contract_and_nobody_else_sees_it(household):
    review = fill_in(household)
    first, second = (send(household, review) for _click in range(2))
    assert (first.request["PATH_INFO"], Contract.objects.count()) == (
        second.request["PATH_INFO"],
        1,
    )
    other = Client()
    other.force_login(User.objects.create_user("other@example.com"))
    for url in (first.request["PATH_INFO"], f"/my/contract/{Contract.objects.get().pk}/document/"):
        assert other.get(url).status_code == 404


def test_a_bank_account_waits_for_its_mandate_and_is_never_in_the_clear(household):
    review = fill_in(household, method="debit")
    with connection.cursor() as cursor:
        cursor.execute("SELECT * FROM accounts_application")
        assert "7654321" not in str(cursor.fetchall()) + review.text
    send(household, review)
    method = PaymentMethod.objects.get()
    assert (method.account_number, method.starts_on) == ("7654321", None)
    assert "account" not in Application.objects.get().answers


def test_a_card_is_entered_after_acceptance_and_a_line_is_confirmed_by_staff(household, stripe):
    assert "Register your card" in words(apply(household, method="card", names_a_line="on"))
    assert (Procedure.objects.get().kind, Procedure.objects.get().status) == ("line", "waiting")


@pytest.mark.parametrize(
    ("changes", "filled_in"),
    [
        ({"postal_code": "9800001", "area": "tokyo"}, {"start_on": "2026-04-20"}),
        ({"supply_point": ""}, {"supply_point": supply_point()}),
        ({"premises": "business", "plan": "tokyogas-tokyo-business"}, {}),
        ({"name": "株式会社みほん"}, {}),
    ],
    ids=["unknown area", "no supply point", "business discount", "an exception asked"],
)
def test_what_is_referred_can_be_accepted_by_staff(household, staff, changes, filled_in):
    assert "Being checked" in words(apply(household, **changes))
    assert (Contract.objects.count(), Notice.objects.get().subject) == (
        0,
        "We have your application",
    )
    accept(staff, **filled_in)
    assert (outcome(), Contract.objects.get().supply_point) == ("accepted", supply_point())


def test_ci_takes_a_dentist_who_switches(household):
    apply(household, premises="dental", plan=CI, statements=DENTAL, method="card", is_company="on")
    assert (outcome(), PaymentMethod.objects.get().kind) == ("accepted", "card")


@pytest.mark.parametrize(("today", "expected"), [("03-12", "accepted"), ("03-13", "declined")])
def test_an_overdue_bill_of_ones_own(office, household, travel, today, expected):
    office.first_bill(supply_point=supply_point(1))
    travel(today)
    page = apply(household, supply_point=supply_point(2))
    assert (outcome(), "You have an overdue bill" in words(page)) == (
        expected,
        expected == "declined",
    )


def test_staff_overrule_what_the_terms_leave_open_and_nothing_else(office, household, staff):
    office.first_bill()
    apply(household)
    assert "allow no exception" in words(accept(staff))
    apply(household, supply_point=supply_point(2))
    accept(staff)
    application = Application.objects.latest("pk")
    assert (application.status, application.overruled) == ("accepted", ["no_overdue_debt"])
    assert (application.decided_by, application.decision_reason) == ("admin@example.com", "Checked")


def test_a_namesakes_debt_is_for_staff_alone(office, household, staff):
    office.first_bill(place=2, name_kana="モウシコミタロウ", phone="090-0000-1111")
    page = apply(household)
    assert (outcome(), "overdue" in words(page), "見本 花子" in page.text) == (
        "referred",
        False,
        False,
    )
    assert "may be the same person" in words(staff.get(change_page(Application.objects.get())))
    task(staff, Application.objects.get(), "Decline it", reason="<b>ご本人確認ができないため</b>")
    assert "&lt;b&gt;ご本人確認" in household.get(page.request["PATH_INFO"]).text


@pytest.mark.parametrize(
    ("statements", "expected"), [([], "declined"), (["rebuilding"], "accepted")]
)
def test_the_bar_after_a_short_contract(office, household, statements, expected):
    office.contract()
    office.read("02-10 1030 move_out")
    apply(household, statements=statements)
    assert outcome() == expected


def test_two_applicants_for_one_site_get_one_contract(household, staff):
    rival = Client()
    rival.force_login(User.objects.create_user("rival@example.com"))
    apply(household)
    apply(rival)
    assert "waiting to start" in words(accept(staff))
    submit(rival, f"/my/applications/{Application.objects.latest('pk').token}/")
    assert (outcome(), Contract.objects.count()) == ("cancelled", 1)


def test_staff_take_an_application_on_paper_through_the_same_steps(staff):
    staff.get("/admin/accounts/application/take/")
    page = apply(staff, email="paper@example.com")
    assert page.request["PATH_INFO"] == change_page(Application.objects.get())
    assert (outcome(), Customer.objects.get().email) == ("accepted", "paper@example.com")
    assert not Customer.objects.get().logins.exists()


def test_a_review_page_sends_only_what_it_showed(household):
    stale = fill_in(household)
    submit(household, "/apply/site/", address="東京都港区芝公園9-9-9")
    assert "Something has changed" in words(send(household, stale))
    assert not Contract.objects.exists()


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"address": "大阪府大阪市北区梅田1-1"}, "referred"),
        ({"address": "港区 芝公園4-2-8", "name": "山田 法人"}, "accepted"),
        ({"plan": "tokyogas-tokyo-general", "born_on": "2025/4/1", "guardian": "なし"}, "referred"),
    ],
)
def test_answers_that_do_not_hang_together_go_to_staff(household, changes, status):
    apply(household, **changes)
    assert Application.objects.get().status == status


def test_home_asks_for_the_card_that_was_chosen(household, stripe):
    apply(household, method="card")
    assert "Register your card" in words(household.get("/my/"))


def test_a_draft_is_thrown_away(household):
    fill_in(household, until="plan")
    asked = household.get("/apply/discard/")
    assert Application.objects.exists()
    page = submit(household, asked)
    assert (Application.objects.exists(), "芝公園4-2-8" in page.text) == (False, False)


def test_staff_cancel_an_application_that_is_being_checked(household, staff):
    status = apply(household, supply_point="")
    task(staff, Application.objects.get(), "Cancel the application", reason="By phone")
    assert (outcome(), Contract.objects.exists()) == ("cancelled", False)
    assert "Cancelled" in words(household.get(status.request["PATH_INFO"]))


def test_a_draft_with_a_tick_for_each_topic_opens_at_the_one_box(household):
    topics = fill_in(household).context["form"].topics
    typed = json.loads(Application.objects.get().typed)
    typed["consents"] = {topic.name: [topic.version] for topic in topics}  # as format 1 kept them
    Application.objects.update(typed=json.dumps(typed))
    review = household.get("/apply/", follow=True)
    assert (step_of(review), review.context["form"].errors) == ("review", {})
    assert "We need this to go on" in words(submit(household, review))
    send(household, review)
    assert (outcome(), Consent.objects.count()) == ("accepted", 5)


def test_going_back_keeps_what_was_typed_and_blames_no_blank(household):
    page = submit(household, fill_in(household, until="site"), name="途中 まで", back="")
    page = submit(household, page)
    assert (step_of(page), "途中 まで" in page.text) == ("site", True)
    assert complaints(page) == ""


def test_a_number_from_abroad_is_taken_and_a_name_that_cannot_be_printed_is_pointed_out(household):
    review = fill_in(household, phone="+81 90-0000-1111", name="申込 \U0002a6a5\U00030ede")
    assert "would show 〓" in words(review)
    send(household, review)
    assert Customer.objects.get().phone == "09000001111"


def test_no_two_plans_on_offer_share_a_name(household):
    page = fill_in(household, until="plan", premises="dental", statements=DENTAL)
    names = [choice.title for choice in page.context["steps"][0].choices]
    assert len(names) == len(set(names))
    assert "4.18%" in words(page)


def test_staff_agree_the_flow_before_a_plan_with_a_flow_charge_is_contracted(
    office, household, staff
):
    cooling = [tables("above/3500/62.77")[0] | {"flow_basic": 1074}]
    publish(office, area="tokyo", tables=cooling)
    Company.objects.update(plans_on_sale=[PLAN])
    apply(household, plan=PLAN, premises="business", monthly_usage=300)
    application = Application.objects.get()
    assert application.status == "referred"
    assert "needs the contracted flow" in words(staff.get(change_page(application)))
    confirmed(staff, application, "Accept it", flow=5, reason="機器を確認")
    assert Contract.objects.get().contracted_flow == 5


@pytest.mark.parametrize("field", ["retail_licence", "enquiry_hours", "terms_url", "privacy_url"])
def test_applications_wait_for_what_the_contract_must_state(office, household, staff, field):
    review = fill_in(household)
    Company.objects.update(**{field: ""})
    for page in (Client().get("/apply/", HTTP_ACCEPT_LANGUAGE="en"), send(household, review)):
        assert "We cannot take applications here yet" in words(page)
    assert outcome() == "draft"
    label = str(Company._meta.get_field(field).verbose_name)
    assert f"the company's page has: {label}." in words(staff.get("/apply/"))

    Company.objects.update(**{field: getattr(office.company, field)})
    send(household, review)
    pdf = household.get(f"/my/contract/{Contract.objects.get().pk}/document/").getvalue()
    text = "".join("".join(pdf_pages(pdf)).split())
    assert all(fact in text for fact in ("受付時間：平日9:00", "登録番号X0000", "example/terms"))


def test_today_says_why_nobody_can_apply_in_a_running_company(office, staff):
    office.first_bill()
    assert "Nobody can apply or move house" not in words(staff.get("/admin/"))
    Company.objects.update(enquiry_hours="")
    assert "Nobody can apply or move house" in words(staff.get("/admin/"))
