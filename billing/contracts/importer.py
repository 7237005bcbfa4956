from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date

from django.db.models import Model
from django.utils.translation import gettext_noop as _

from billing.contracts.columns import COLUMNS
from billing.contracts.models import Contract, ContractPlan, Customer, PaymentMethod
from billing.rules.errors import BillingError, TariffError
from billing.tariffs.columns import OPTION, edition_of_row
from billing.tariffs.columns import PLAN as PLAN_COLUMN
from billing.tariffs.names import latest_editions, option_names, plan_names
from billing.tariffs.pricebook import PriceBook
from billing.toolkit.banks.kana import bank_kana
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.importing import Importer, Values

PERSON = ("name", "name_kana", "email", "phone", "billing_name")
PLACE = ("postal_code", "address")
BILLING_PLACE = ("billing_postal_code", "billing_address")
TERMS = (
    "accepted_on",
    "contracted_on",
    "meter_serial",
    "contracted_flow",
    "virtual_account",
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


def _require_together(values: Values, columns: Sequence[str], message: str) -> None:
    empty = [column for column in columns if not values[column]]
    if 0 < len(empty) < len(columns):
        raise RowError(empty[0], CellError(message))


class ContractImporter(Importer):
    """Running contracts taken over from another system."""

    columns = COLUMNS

    def __init__(self) -> None:
        self._catalogue = PriceBook().catalogue
        self._plans = {PLAN_COLUMN.parse(name): plan for plan, name in plan_names().items()}
        options = option_names(latest_editions().values())
        self._options = {OPTION.parse(name): option for option, name in options.items()}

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
        accounts = [v["virtual_account"] for v in batch if v["virtual_account"]]
        taken = Contract.objects.filter(virtual_account__among=accounts)
        self._account_holders = dict(taken.values_list("virtual_account", "customer__number"))
        self._new: list[tuple[Contract, Values]] = []

    def take(self, values: Values) -> bool:
        values = {**values, "meter_digits": values["meter_digits"] or 4}
        values["plan"] = self._plans.get(values["plan"], values["plan"])
        values["option"] = self._options.get(values["option"], values["option"])
        _require_together(
            values, BILLING_PLACE, _("Give both the postal code and the address, or neither.")
        )
        billed_at = BILLING_PLACE if values["billing_address"] else PLACE
        place = dict(zip(PLACE, _pick(values, *billed_at).values(), strict=True))
        customer = self._customers.get(values["customer_number"])
        if customer:
            self.require_as_stored(values, _fields(customer, PERSON))
            if values["billing_address"]:
                stored = _fields(customer, PLACE).values()
                self.require_as_stored(values, dict(zip(BILLING_PLACE, stored, strict=True)))
        else:
            customer = Customer(number=values["customer_number"], **_pick(values, *PERSON), **place)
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
        self._check_terms(values)
        if account := values["virtual_account"]:
            holder = self._account_holders.setdefault(account, customer.number)
            if holder != customer.number:
                message = _("Customer %(customer)s has this virtual account.")
                raise RowError("virtual_account", CellError(message, customer=holder))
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
        message = _("The rest of the bank account is given, but not this.")
        _require_together(values, BANK_ACCOUNT, message)
        try:
            bank_kana(values["account_holder"])
        except BillingError as error:
            raise RowError("account_holder", error) from error
        if (values["contracted_on"] or date.min) > values["start_date"]:
            raise RowError("contracted_on", CellError(_("This is after the first billed day.")))

    def _require_same(self, values: Values, stored: Contract) -> None:
        self.require_as_stored(values, {"customer_number": stored.customer.number})
        self.require_as_stored(values, _fields(stored, (*PLACE, *TERMS)))
        plans = sorted(stored.plans.all(), key=lambda each: each.starts_on)
        self._require_one_of(values, [_fields(plan, PLAN) for plan in plans])
        methods = [
            {"payment_method": method.kind, **_fields(method, PAYMENT_DETAILS)}
            for method in stored.methods.all()
        ]
        for method in methods:  # so that no message shows it
            if method["account_number"] != values["account_number"]:
                method["account_number"] = "*******"
        self._require_one_of(values, methods)

    def _require_one_of(self, values: Values, stored: list[Values]) -> None:
        """A file may give a contract as it began, or as it is now."""
        for other in stored[1:]:
            with suppress(RowError):
                return self.require_as_stored(values, other)
        return self.require_as_stored(values, stored[0] if stored else {})
