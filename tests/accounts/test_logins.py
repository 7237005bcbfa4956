import re
import socket
from datetime import timedelta
from urllib.parse import parse_qsl, urlencode, urlsplit

import oidc_provider_mock
import pytest
import requests
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal import auth as totp
from django.contrib.sessions.models import Session
from django.db.models import F
from django.utils import timezone

from accounts.models import Claim, User
from billing.models import Delivery, Notice
from portal.d_account import d_account_app
from tests.clerk import submit, words

PASSWORD = "correct horse battery"
MINE = {"number": "10000000002", "postal_code": "105-0000"}


def ask_for_code(household, **changes):
    return household.post("/my/claim/", MINE | changes, follow=True)


def sent_code():
    return re.search(
        r"確認コード：(\d{8})", Notice.objects.exclude(kind="claimed").latest("pk").body
    )[1]


def redeem(household, code):
    return "has been added" in words(household.post("/my/claim/", {"code": code}, follow=True))


def test_a_contract_is_claimed_with_a_code_sent_to_the_address_on_file(
    office, household, mailoutbox, django_capture_on_commit_callbacks
):
    office.contract(1)
    theirs = office.contract(2)
    with django_capture_on_commit_callbacks(execute=True):
        ask_for_code(household)
    assert (mailoutbox[0].to, household.get(f"/my/usage/{theirs.pk}/").status_code) == (
        ["customer2@example.com"],
        404,
    )
    assert [redeem(household, sent_code()) for _try in range(2)] == [True, False]
    assert household.get(f"/my/usage/{theirs.pk}/").status_code == 200
    assert User.objects.get().customers.count() == 1


@pytest.mark.parametrize(("email", "changes"), [("", {}), ("lost@example.com", {"by_post": "on"})])
def test_the_code_goes_by_post_and_not_by_mail(office, household, mailoutbox, email, changes):
    office.contract(2, email=email)
    ask_for_code(household, **changes)
    office.command("deliver")
    assert (mailoutbox, Delivery.objects.get().by_post) == ([], True)
    assert redeem(household, sent_code())


def test_the_answer_is_the_same_for_a_customer_who_does_not_exist(office, household):
    office.contract(2)
    pages = [
        words(ask_for_code(household, **each))
        for each in ({"number": "999"}, {"postal_code": "1000001"}, {})
    ]
    assert (len({*pages}), Notice.objects.count()) == (1, 1)
    assert "three codes today" in words(ask_for_code(household))


@pytest.mark.parametrize(
    ("wrong_tries", "minutes", "works"), [(4, 59, True), (5, 0, False), (0, 61, False)]
)
def test_a_code_wears_out(office, household, wrong_tries, minutes, works):
    office.contract(2)
    ask_for_code(household)
    Claim.objects.update(expires_at=F("expires_at") - timedelta(minutes=minutes))
    for _try in range(wrong_tries):
        redeem(household, "1")
    assert redeem(household, sent_code()) is works


def test_a_code_works_only_for_the_login_that_asked(office, household):
    office.contract(2)
    ask_for_code(household)
    household.force_login(User.objects.create_user("other@example.com"))
    assert not redeem(household, sent_code())


def test_wrong_passwords_are_rate_limited(office, client):
    User.objects.create_user("a@example.com", PASSWORD)
    for password in ["wrong"] * 5 + [PASSWORD]:
        page = client.post("/accounts/login/", {"login": "a@example.com", "password": password})
    assert (page.status_code, client.get("/my/").status_code) == (200, 302)


def test_a_second_factor_is_asked_for_once_it_is_set_up_and_is_stored_encrypted(office, client):
    User.objects.create_user("a@example.com", PASSWORD)
    login = {"login": "a@example.com", "password": PASSWORD}
    client.post("/accounts/login/", login)
    page = submit(
        client, client.get("/accounts/2fa/totp/activate/", follow=True), password=PASSWORD
    )
    secret = page.context["form"].secret
    code = totp.format_hotp_value(
        totp.hotp_value(secret, next(totp.yield_hotp_counters_from_time()))
    )
    submit(client, page, code=code)
    assert secret not in str(Authenticator.objects.get(type="totp").data)
    client.post("/accounts/logout/")
    assert client.post("/accounts/login/", login).url == "/accounts/2fa/authenticate/"
    assert client.get("/my/").status_code == 302
    spare = Authenticator.objects.get(type="recovery_codes").wrap().get_unused_codes()[0]
    assert client.post("/accounts/2fa/authenticate/", {"code": spare}).url == "/my/"


@pytest.fixture
def provider(settings, monkeypatch):
    """A mock OpenID provider on loopback. None of this has met docomo's."""
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    monkeypatch.setenv("NO_PROXY", "localhost,127.0.0.1")
    with oidc_provider_mock.run_server_in_thread(require_nonce=True) as server:
        app = d_account_app(f"http://127.0.0.1:{server.server_port}", "tanebi", "secret")
        stock = settings.SOCIALACCOUNT_PROVIDERS["openid_connect"]
        settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": stock | {"APPS": [app]}}
        yield


def sign_in_with_d_account(client, **tampered):
    address = urlsplit(client.post("/accounts/oidc/d-account/login/").url)
    query = dict(parse_qsl(address.query))
    assert (query["scope"], query["authif"], query["response_type"]) == ("openid", "1", "code")
    url = address._replace(query=urlencode(query | tampered)).geturl()
    back = requests.post(url, {"sub": "d-123"}, allow_redirects=False, timeout=30).headers[
        "Location"
    ]
    return client.get(back, follow=True)


def test_d_account_is_offered_only_when_configured(office, client):
    assert "dアカウント" not in client.get("/accounts/login/").text
    assert client.post("/accounts/oidc/d-account/login/").status_code == 404


def test_d_account_asks_for_an_address_once_and_then_signs_in(office, client, provider, mailoutbox):
    office.contract()
    assert "dアカウント" in client.get("/accounts/login/").text
    verification = submit(client, sign_in_with_d_account(client), email="customer1@example.com")
    assert client.get("/my/").status_code == 302
    code = re.search(r"^[A-Z0-9-]{6,}$", mailoutbox[0].body, re.MULTILINE)[0]
    client.post(verification.request["PATH_INFO"], {"code": code})
    client.post("/accounts/logout/")
    assert "見本 花子" in words(sign_in_with_d_account(client))


def test_a_token_with_another_nonce_is_refused(office, client, provider):
    assert sign_in_with_d_account(client, nonce="replayed").status_code == 401
    assert "socialaccount_sociallogin" not in client.session


def test_the_owner_is_told_when_their_number_has_been_claimed(office, household):
    office.contract(2)
    ask_for_code(household)
    redeem(household, sent_code())
    told = Delivery.objects.filter(notice__kind="claimed", by_post=False)
    assert [each.customer.email for each in told] == ["customer2@example.com"]


def test_the_owner_is_told_when_the_password_has_been_reset(office, client, mailoutbox):
    User.objects.create_user("owner@example.com", password=PASSWORD)
    client.post("/accounts/password/reset/", {"email": "owner@example.com"})
    link = urlsplit(re.search(r"http\S+/key/\S+", mailoutbox[0].body)[0]).path
    new = "another long phrase"
    submit(client, client.get(link, follow=True), password1=new, password2=new)
    office.command("deliver")
    assert (mailoutbox[-1].to, "パスワード" in mailoutbox[-1].subject) == (
        ["owner@example.com"],
        True,
    )
    assert Notice.objects.get().kind == "password_changed"


def test_a_login_is_closed_and_the_bills_go_on(office, household):
    contract = office.contract()
    household.post(f"/my/contract/{contract.pk}/move/")
    assert "reauthenticate" in household.post("/my/security/close/").url
    user = User.objects.get()
    user.set_password(PASSWORD)
    user.save()
    household.force_login(user)
    asked = household.get("/my/security/close/", follow=True)
    submit(household, submit(household, asked, password=PASSWORD))
    assert not User.objects.exists()
    assert household.get("/my/").status_code == 302
    office.read("02-10 1030")
    assert [invoice["total"] for invoice in office.bill("02-10")] == [4969]
    assert Delivery.objects.get(invoice__isnull=False).by_post is False


@pytest.mark.parametrize("step", ["going", "coming back"])
def test_when_d_account_is_down_the_sign_in_page_says_so(office, client, provider, settings, step):
    client.cookies["django_language"] = "en"
    start = "/accounts/oidc/d-account/login/?next=/apply/review/"
    state = dict(parse_qsl(urlsplit(client.post(start).url).query))["state"]
    with socket.socket() as ours:  # bound, and not listening
        ours.bind(("127.0.0.1", 0))
        app = d_account_app(f"http://127.0.0.1:{ours.getsockname()[1]}", "tanebi", "secret")
        stock = settings.SOCIALACCOUNT_PROVIDERS["openid_connect"]
        settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": stock | {"APPS": [app]}}
        if step == "going":
            page = client.post(start, follow=True)
        else:
            back = f"/accounts/oidc/d-account/login/callback/?code=1&state={state}"
            page = client.get(back, follow=True)
    assert page.redirect_chain == [("/accounts/login/?next=/apply/review/", 302)]
    assert "d account is not answering" in words(page)


def test_the_days_work_clears_expired_sessions(office, household):
    Session.objects.create(session_key="old", expire_date=timezone.now() - timedelta(days=1))
    office.command("run_daily", "--date", "2026-04-01")
    assert [each.pk for each in Session.objects.all()] == [household.session.session_key]
