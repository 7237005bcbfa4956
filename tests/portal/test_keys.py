"""Lost, wrong and rotated keys, within one process. `test_lost_keys.py` has real ones."""

from datetime import date
from uuid import uuid4

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP
from allauth.mfa.utils import decrypt
from django.core import signing
from django.core.management import CommandError
from django.utils.crypto import salted_hmac

from accounts.applying.models import Application
from accounts.claims.inviting import CODE_DIGITS, accept, invite
from accounts.claims.models import Invitation
from accounts.models import User
from accounts.procedures.base import ProcedureForm
from accounts.procedures.models import Procedure
from billing.admin.toolkit.tasks import Task
from billing.collecting.debits.requesting import request_file
from billing.contracts import keys
from billing.contracts.encryption import cipher_for, seal, unseal
from billing.documents.delivery import unsubscribing
from billing.models import Approval, Customer, DebitBatch, Job, NeededKey, PaymentMethod
from billing.rules.errors import BillingError
from portal.celery import app
from portal.keys import places
from tests.clerk import change_page, words
from tests.office import BANK_ACCOUNT

NEW = "a newer key"


@pytest.fixture(autouse=True)
def old(db, monkeypatch):
    """The test database's own key."""
    keys.require_keys()
    monkeypatch.setattr(keys, "_current", keys._current)
    return keys.listed_keys()


@pytest.fixture
def secrets(office):
    """Stores one of each kind, and returns what reads them all."""
    office.first_bill(method="debit")
    method, user = PaymentMethod.objects.get(), User.objects.create_user("someone@example.com")
    typed = {"account_number": [seal({"account_number": "1234567"})], "why": ["gAAAAA, they said"]}
    for model, more in ((Approval, {"stakes": ["", {}]}), (Job, {})):
        model.objects.create(key=uuid4(), typed=typed, login_id=user.pk, **more)
    contract, day = method.contract, date(2026, 2, 10)
    Procedure.objects.create(
        contract=contract, customer=contract.customer, asked_on=day, effective_on=day, typed=typed
    )
    Application.objects.create(typed='{"a": 1}', answered='{"b": 2}', status="referred")
    TOTP.activate(user, "JBSWY3DPEHPK3PXP")
    codes = RecoveryCodes.activate(user).get_unused_codes()

    def are_whole():
        assert PaymentMethod.objects.get().account_number == "7654321"
        for model in (Approval, Job, Procedure):
            stored = model.objects.get().typed
            assert unseal(stored["account_number"][0]) == {"account_number": "1234567"}
            assert stored["why"] == typed["why"]
        assert Application.objects.values_list("typed", "answered").get() == (
            '{"a": 1}',
            '{"b": 2}',
        )
        assert decrypt(Authenticator.objects.get(type="totp").data["secret"]) == "JBSWY3DPEHPK3PXP"
        assert Authenticator.objects.get(type="recovery_codes").wrap().get_unused_codes() == codes
        return True

    return are_whole


def test_a_wrong_key_stops_commands_pages_and_tasks(office, client, settings, tmp_path):
    settings.ENCRYPTION_KEY = "wrong"
    for command in (["check_books"], ["backup", tmp_path / "a.zip"], ["run_daily"]):
        with pytest.raises(CommandError, match="ENCRYPTION_KEY is not the key"):
            office.command(*command)
    assert not (tmp_path / "a.zip").exists()
    for path in ("/healthz", "/", "/admin/"):
        assert (page := client.get(path)).status_code == 503
        assert "ENCRYPTION_KEY" in page.text
    assert client.post("/webhooks/stripe/").status_code == 503
    with pytest.raises(keys.MissingKeyError):
        app.tasks["billing.sweep_jobs"].delay()


def test_listing_a_key_changes_nothing_until_reencrypt(office, settings, old):
    settings.ENCRYPTION_KEY = f"{NEW},{old}"
    office.contract(payment_method="debit", **BANK_ACCOUNT)
    settings.ENCRYPTION_KEY = old  # a host that has not been restarted yet
    office.command("check_books")
    assert PaymentMethod.objects.get().account_number == "7654321"


def test_reencrypt_moves_everything_and_can_be_repeated_and_undone(office, secrets, settings, old):
    for listed, first, other in ((f"{NEW}, {old}", NEW, old), (f"{old},{NEW}", old, NEW)):
        settings.ENCRYPTION_KEY = listed
        for count in (9, 0):  # the account, three forms, two columns, two factors, the signing key
            office.command("reencrypt")
            assert f"Values moved: {count}." in office.messages
        settings.ENCRYPTION_KEY = first
        office.command("check_books")
        assert secrets()
        settings.ENCRYPTION_KEY = other
        with pytest.raises(CommandError, match=keys.fingerprint(first)):
            office.command("check_books")


def test_reencrypt_cut_short_needs_both_keys_and_then_finishes(
    office, secrets, settings, old, monkeypatch
):
    replace = places.Place.replace

    def dying(place, *arguments):
        if place.model is Job:
            raise KeyboardInterrupt
        replace(place, *arguments)

    settings.ENCRYPTION_KEY = f"{NEW},{old}"
    with monkeypatch.context() as patch:
        patch.setattr(places.Place, "replace", dying)
        with pytest.raises(KeyboardInterrupt):
            office.command("reencrypt")
    assert secrets()
    for settings.ENCRYPTION_KEY in (NEW, old):
        with pytest.raises(CommandError, match="not the key"):
            office.command("check_books")
    settings.ENCRYPTION_KEY = f"{NEW},{old}"
    office.command("reencrypt")
    settings.ENCRYPTION_KEY = NEW
    assert secrets()


def test_work_that_outlasts_reencrypt_keeps_its_key_needed(old):
    with keys.keys_in_hand():
        seal({"account_number": "1234567"})
        NeededKey.objects.update(fingerprint=keys.fingerprint(NEW))
    assert NeededKey.objects.filter(fingerprint=keys.fingerprint(old), is_current=False).exists()


def stored_under(key):
    """A database from before keys were recorded, whose one account is under `key`."""
    place = places.Place(PaymentMethod, "account_number")
    pk, token = place.rows().get()
    place.replace(pk, token, {token: cipher_for(key).encrypt(b"7654321").decode()})
    NeededKey.objects.all().delete()


@pytest.mark.parametrize("stray", ["made by a second host", "one key, with commas "])
def test_data_under_two_keys_is_mended(office, secrets, settings, old, stray):
    stored_under(stray)
    with pytest.raises(CommandError, match="Run `migrate`"):
        office.command("check_books")
    with pytest.raises(CommandError, match="cannot be opened: 1"):
        office.command("reencrypt")
    settings.ENCRYPTION_KEY = f"{old},{stray}"
    office.command("reencrypt")
    settings.ENCRYPTION_KEY = old
    assert b"7654321" in office.request_debits("03-12")
    assert secrets()


def test_a_key_lost_for_good_is_given_up_only_by_its_count(office, secrets, settings, staff):
    settings.ENCRYPTION_KEY = NEW
    for flags in ([], ["--erase-unreadable", 1]):
        with pytest.raises(CommandError, match="--erase-unreadable 9"):
            office.command("reencrypt", *flags)
    office.command("reencrypt", "--erase-unreadable", 9)

    assert office.balances() == [4969]
    methods = PaymentMethod.objects.order_by("pk").values_list("kind", "is_usable")
    assert [*methods] == [("debit", False), ("slip", True)]
    assert not Authenticator.objects.filter(user__email="someone@example.com").exists()
    assert unseal(Job.objects.get().typed["account_number"][0]) == {"account_number": ""}
    assert "Cancelled" in words(staff.get(change_page(Application.objects.get())))
    assert invite(date(2026, 3, 1)) == 1


def test_every_secret_of_a_stored_form_is_listed():
    def descendants(kind):
        return [kind, *(each for child in kind.__subclasses__() for each in descendants(child))]

    forms = descendants(Task) + descendants(ProcedureForm)
    assert {name for form in forms for name in form.secret_fields} == {*places.SECRET_FIELDS}


def test_posted_codes_and_links_outlast_the_secret_key(office, settings, monkeypatch):
    customer = office.contract(email="").customer
    monkeypatch.setattr("accounts.claims.inviting.new_code", lambda digits: "1" * digits)
    invite(day := date(2026, 3, 1))
    link = unsubscribing._signer().sign(str(customer.pk))
    settings.SECRET_KEY = "the last one was lost"
    assert accept(User.objects.create_user("a@example.com"), "1" * CODE_DIGITS, day) == customer
    assert unsubscribing.customer_of(link).get() == customer


def test_codes_and_links_signed_with_the_secret_key_still_work(office):
    customer, day = office.contract().customer, date(2026, 3, 1)
    code_hash = salted_hmac("claim", "123", algorithm="sha256").hexdigest()
    Invitation.objects.create(customer=customer, sent_on=day, code_hash=code_hash)
    assert accept(User.objects.create_user("a@example.com"), "123", day) == customer
    link = signing.Signer(salt="unsubscribe", sep=".").sign(str(customer.pk))
    assert unsubscribing.customer_of(link).get() == Customer.objects.get()


def test_no_bank_file_is_written_with_an_erased_account(office, settings):
    office.first_bill(method="debit")
    office.request_debits("03-12")
    settings.ENCRYPTION_KEY = NEW
    office.command("reencrypt", "--erase-unreadable", 2)
    with pytest.raises(BillingError, match="erased with its lost key"):
        request_file(DebitBatch.objects.get())
