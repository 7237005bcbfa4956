from collections import defaultdict
from collections.abc import Iterable

from django.db.models import Model
from django.utils.translation import gettext_noop as _

from billing.contracts.columns import COLUMNS
from billing.contracts.models import Contract, ContractPlan, Customer, PaymentMethod
from billing.rules.errors import TariffError
from billing.tariffs.columns import edition_of_row
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.importing import Importer, Values, require_as_stored

PERSON = ("name", "name_kana", "email", "phone")
PLACE = ("postal_code", "address")
TERMS = (
    "accepted_on",
    "district",
    "start_kind",
    "start_reading",
    "meter_digits",
    "paper_notice",
    "carry_over",
)
PLAN = ("plan", "option")
BANK_ACCOUNT = ("bank_code", "branch_code", "account_type", "account_number", "account_holder")
PAYMENT_DETAILS = (*BANK_ACCOUNT, "card_reference", "line_number")


def _pick(values: Values, *names: str) -> Values:
    return {name: values[name] for name in names}


def _fields(stored: Model, names: Iterable[str]) -> Values:
    return {name: getattr(stored, name) for name in names}


class ContractImporter(Importer):
    """Running contracts taken over from another system."""

    columns = COLUMNS

    def __init__(self) -> None:
        self._catalogue = PriceBook().catalogue

    def key(self, values: Values) -> str:
        return f"{values['supply_point']} {values['start_date']}"

    def load(self, batch: list[Values]) -> None:
        numbers = [values["customer_number"] for values in batch]
        self._customers = Customer.objects.in_bulk(numbers, field_name="number")
        self._at_supply_point: dict[str, list[Contract]] = defaultdict(list)
        stored = Contract.objects.filter(
            supply_point__in=[v["supply_point"] for v in batch], voided_on=None
        )
        for contract in stored.select_related("customer").prefetch_related("plans", "methods"):
            self._at_supply_point[contract.supply_point].append(contract)
        self._new: list[tuple[Contract, Values]] = []

    def take(self, values: Values) -> bool:
        values = {**values, "meter_digits": values["meter_digits"] or 4}
        self._check_terms(values)
        customer = self._customers.get(values["customer_number"])
        if customer:
            require_as_stored(values, _fields(customer, PERSON))
        else:
            customer = Customer(number=values["customer_number"], **_pick(values, *PERSON, *PLACE))
        contract = Contract(
            customer=customer,
            designated_line=values["line_number"],
            **_pick(values, "supply_point", "start_date", *PLACE, *TERMS),
        )
        for other in self._at_supply_point[contract.supply_point]:
            if other.start_date == contract.start_date:
                self._require_same(values, other)
                return False
            if other.overlaps(contract):
                message = _(
                    "Customer %(customer)s has a contract here from %(start)s that overlaps."
                )
                cause = CellError(message, customer=other.customer.number, start=other.start_date)
                raise RowError("supply_point", cause)
        self._customers[customer.number] = customer
        self._at_supply_point[contract.supply_point].append(contract)
        self._new.append((contract, values))
        return True

    def save(self) -> None:
        Customer.objects.bulk_create(c for c in self._customers.values() if c.pk is None)
        Contract.objects.bulk_create(contract for contract, _values in self._new)
        ContractPlan.objects.bulk_create(
            ContractPlan(contract=contract, starts_on=contract.start_date, **_pick(values, *PLAN))
            for contract, values in self._new
        )
        PaymentMethod.objects.bulk_create(
            PaymentMethod(
                contract=contract,
                starts_on=contract.start_date,
                kind=values["payment_method"],
                **_pick(values, *PAYMENT_DETAILS),
            )
            for contract, values in self._new
        )

    def _check_terms(self, values: Values) -> None:
        edition = edition_of_row(self._catalogue, values, "start_date")
        method = values["payment_method"]
        try:
            edition.require_method(method)
        except TariffError as error:
            raise RowError("payment_method", error) from error
        discount = edition.discount_for(values["option"])
        if discount and not discount.is_open_to(method):
            message = _("This option is only for those who pay by %(method)s.")
            raise RowError("option", CellError(message, method=discount.needs_method))
        if values["start_reading"] >= 10 ** values["meter_digits"]:
            message = _("This does not fit a dial of %(digits)s digits. Give meter_digits.")
            raise RowError("start_reading", CellError(message, digits=values["meter_digits"]))
        empty = [column for column in BANK_ACCOUNT if not values[column]]
        if 0 < len(empty) < len(BANK_ACCOUNT):
            raise RowError(
                empty[0], CellError(_("The rest of the bank account is given, but not this."))
            )

    def _require_same(self, values: Values, stored: Contract) -> None:
        require_as_stored(values, {"customer_number": stored.customer.number})
        require_as_stored(values, _fields(stored, (*PLACE, *TERMS)))
        for plan in stored.plans.all():
            if plan.starts_on == stored.start_date:
                require_as_stored(values, _fields(plan, PLAN))
        for method in stored.methods.all():
            if method.starts_on == stored.start_date:
                if values["account_number"] != method.account_number:
                    require_as_stored(values, {"account_number": "*******"})
                details = _fields(method, PAYMENT_DETAILS)
                require_as_stored(values, {"payment_method": method.kind, **details})
