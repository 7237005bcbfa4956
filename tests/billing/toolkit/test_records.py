import pytest
from django.forms import model_to_dict

from billing.models import Customer, Payment
from billing.toolkit.records import new_record
from tests.office import on


def test_a_new_record_is_as_its_model_would_make_it():
    columns = {"customer_id": 7, "day": on("2026-04-01"), "amount": 4969}
    first, second = new_record(Payment, **columns), new_record(Payment, **columns)
    assert model_to_dict(first) == model_to_dict(Payment(**columns))
    assert first._state.adding
    assert not first.get_deferred_fields()
    first.meant_for.append(1)
    assert second.meant_for == []


def test_a_new_record_refuses_a_column_that_its_model_lacks():
    with pytest.raises(TypeError, match="Payment has no column customer"):
        new_record(Payment, customer=None)


def test_a_record_that_is_loaded_quickly_is_stored_and_fetches_what_was_deferred(office):
    office.contract()
    customer = Customer.objects.only("name").get()
    assert (customer._state.adding, customer._state.db) == (False, "default")
    assert "number" in customer.get_deferred_fields()
    assert (customer.name, customer.number) == ("見本 花子", "10000000001")
