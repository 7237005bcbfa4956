"""Bulk writes and triggers."""

import pytest
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction

from billing.models import Company, PaymentMethod
from billing.toolkit import triggers
from billing.toolkit.inserting import insert_all, update_rows
from billing.triggers import missing_triggers


def test_bulk_writes_encrypt_what_is_stored_encrypted(office):
    office.contract(payment_method="debit")
    method = PaymentMethod.objects.get()
    method.account_number, method.starts_on = "7654321", None
    [added] = insert_all([method])
    update_rows(PaymentMethod, ["account_number"], [(PaymentMethod.objects.first().pk, "7654000")])

    with connection.cursor() as cursor:
        cursor.execute("SELECT account_number FROM billing_paymentmethod")
        assert not any("7654" in number for (number,) in cursor.fetchall())
    assert PaymentMethod.objects.get(pk=added.pk).account_number == "7654321"
    assert PaymentMethod.objects.exclude(pk=added.pk).get().account_number == "7654000"


@pytest.mark.parametrize(
    "change", [{"condition": "NEW.postage > 200"}, {"event": "UPDATE OF postage"}]
)
def test_a_trigger_whose_text_has_changed_is_installed_again(office, change):
    new = triggers.Guard("company", "UPDATE", "Too dear", "NEW.postage > 100")
    old = new._replace(**change)
    triggers.install(connection, [old])
    assert triggers.missing(connection, [old, new]) == [new]
    triggers.install(connection, [new])
    assert triggers.missing(connection, [old, new]) == [old]
    with pytest.raises(IntegrityError, match="Too dear"), transaction.atomic():
        Company.objects.update(postage=150)


def test_migrate_replaces_a_guard_of_an_earlier_release(db):
    triggers.install(connection, [triggers.Guard("invoice", "DELETE", "Weaker", "FALSE")])
    assert missing_triggers(connection) == ["guard_invoice_delete"]
    call_command("migrate", verbosity=0)
    assert missing_triggers(connection) == []
