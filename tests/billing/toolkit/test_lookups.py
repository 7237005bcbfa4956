import pytest

from billing.models import Contract, Customer


def test_ids_are_found_and_none_need_no_query(office, django_assert_num_queries):
    office.contract()
    office.contract(2)
    last = Contract.objects.latest("pk")
    assert [*Contract.objects.filter(customer__among={last.customer_id, 10**12})] == [last]
    with django_assert_num_queries(0):
        assert not Contract.objects.filter(pk__among=[])


@pytest.mark.parametrize("name", ["O'Hara", "100%s", 'a","b', "back\\slash", "{1,2}", "𠮷田"])
def test_text_stays_text(office, name):
    office.contract()
    office.contract(2)
    Customer.objects.filter(email="customer2@example.com").update(name=name)
    assert [each.name for each in Customer.objects.filter(name__among=[name, "nobody"])] == [name]
    assert not Customer.objects.filter(name__among=[])
