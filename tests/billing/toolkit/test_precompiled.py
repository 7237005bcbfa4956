from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from django.db import connection
from django.db.models import Q
from django.utils import timezone

from billing.models import Customer, FuelPrice, Invoice
from billing.receivables.payments.balances import with_state
from billing.toolkit.precompiled import precompiled
from tests.office import on


@precompiled
def subsidies(since, until):
    months = FuelPrice.objects.filter(month__lte=until, month__gte=since)
    return months.order_by("month").values_list("month", "subsidy")


@precompiled
def bills(customers):
    return with_state().filter(customer__among=customers).select_related("customer")


@precompiled
def named(text):
    return Customer.objects.filter(Q(name=text) | Q(address=text)).values_list("name", flat=True)


def test_the_query_is_built_once_and_the_database_read_every_time(office):
    built = []

    @precompiled
    def lng(month):
        built.append(month)
        return FuelPrice.objects.filter(month=month).values_list("lng", flat=True)

    for price in (60_000, 70_000):
        FuelPrice.objects.filter(month=on("02-01")).update(lng=price)
        assert lng(on("02-01")) == [price]
    assert lng(on("02-02")) == []
    assert len(built) == 1


def test_arguments_find_their_places_and_values_their_types(office):
    FuelPrice.objects.filter(month=on("03-01")).update(subsidy="7.50")
    expected = [(on("02-01"), Decimal(0)), (on("03-01"), Decimal("7.5"))]
    assert subsidies(on("02-01"), on("03-01")) == expected
    assert subsidies(until=on("03-01"), since=on("02-01")) == expected
    assert subsidies(on("03-01"), on("02-01")) == []


def test_records_come_with_their_relations_and_annotations(office, django_assert_num_queries):
    office.first_bill(method="card")
    office.first_bill(method="card", place=2, name="見本 太郎")
    ids = list(Customer.objects.order_by("pk").values_list("pk", flat=True))
    with django_assert_num_queries(1):
        [bill] = bills({ids[1], 10**12})
        assert (bill.customer.name, bill.recipient["name"]) == ("見本 太郎", "見本 太郎")
    assert (bill.left, bill.issued_on) == (4969, on("02-10"))
    assert bill.is_ours_to_collect is True
    assert {*bills(ids)} == {*Invoice.objects.all()}
    assert bills([]) == []


@pytest.mark.parametrize("name", ["O'Hara", "100%s", 'a","b', "back\\slash", "{1,2}", "𠮷田"])
def test_text_stays_text(office, name):
    office.contract()
    office.contract(2)
    Customer.objects.filter(email="customer2@example.com").update(name=name)
    assert named(name) == [name]
    assert [each.name for each in Customer.objects.filter(name__among=[name, "nobody"])] == [name]
    assert not Customer.objects.filter(name__among=[])


@pytest.mark.parametrize("argument", [None, 1.5, timezone.now(), Customer(pk=1)], ids=type)
def test_an_argument_that_django_would_have_converted_is_refused(argument):
    with pytest.raises(TypeError, match=f"cannot take a {type(argument).__name__}"):
        named(argument)


def test_each_thread_uses_its_own_connection(office):
    def in_a_thread():
        seen = []

        def answer(execute, sql, parameters, many, context):
            seen.append(parameters)
            raise InterruptedError  # the test's transaction would block a real query

        connection.ensure_connection()  # which asks a question of its own
        with connection.execute_wrapper(answer), pytest.raises(InterruptedError):
            named("theirs")
        connection.close()
        return seen

    assert named("ours") == []
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(in_a_thread).result() == [("theirs", "theirs")]
