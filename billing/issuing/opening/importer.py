from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

from django.utils.translation import gettext_noop as _

from billing.contracts.columns import CUSTOMER_NUMBER, SUPPLY_POINT
from billing.contracts.company.models import Company
from billing.contracts.importing import AccountImporter, customers_by_number
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.invoicing.dossier import Dossier
from billing.invoicing.loading import load_terms
from billing.issuing.deposits.holding import deposit_terms
from billing.issuing.opening.booking import bring_forward
from billing.issuing.opening.models import OpeningBalance
from billing.rules.errors import BillingError
from billing.toolkit.tables import cells, dates
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.header import Column
from billing.toolkit.tables.importing import Values

Kind = OpeningBalance.Kind
KINDS = {
    Kind.DEBT.value: "debt 未収金 未収 未払 未払金 売掛金",
    Kind.CREDIT.value: "credit お預かり金 預り金 預かり金 過入金 前受金",
    Kind.DEPOSIT.value: "deposit 保証金",
}
FIELDS = {  # by column
    "kind": "kind",
    "amount": "amount",
    "date": "day",
    "due_on": "due_on",
    "collect": "is_to_collect",
    "interest": "bears_interest",
}


class BalanceImporter(AccountImporter):
    columns = (
        CUSTOMER_NUMBER,
        Column("kind", cells.Choice(KINDS), "区分 種別 種類"),
        Column("amount", cells.whole(1, 10**10), "金額 残高"),
        Column("date", dates.day, "発生日 日付 請求日 預り日"),
        Column("reference", cells.reference(80), "参照番号 請求番号 請求書番号 整理番号"),
        replace(SUPPLY_POINT, default=""),
        Column("due_on", dates.day, "支払期限 支払期限日 お支払期限", default=None),
        Column("collect", cells.yes_or_no, "請求する 請求要否 回収", default=True),
        Column("interest", cells.yes_or_no, "延滞利息 利息", default=False),
    )

    def __init__(self) -> None:
        self._company = Company.issuer()
        self._rows, self._yen = Counter[str](), Counter[str]()

    def key(self, values: Values) -> str:
        return str(values["reference"])

    def position(self, values: Values) -> str:
        return f"{values['customer_number']} {values['date']}"

    def customers(self, batch: list[Values]) -> Iterable[int]:
        return customers_by_number(batch).values()

    def load(self, batch: list[Values]) -> None:
        self._customers = customers_by_number(batch)
        lock_customers(self._customers.values())
        own = Contract.objects.filter(customer__among=self._customers.values(), voided_on=None)
        self._dossiers = load_terms(own.select_related("customer").order_by("start_date"))
        self._of_customer: dict[int, list[Dossier]] = defaultdict(list)
        for dossier in self._dossiers.values():
            self._of_customer[dossier.contract.customer_id].append(dossier)
        stored = OpeningBalance.objects.filter(reference__among=[v["reference"] for v in batch])
        self._stored = {e.reference: e for e in stored.select_related("customer", "contract")}
        self._new: list[OpeningBalance] = []

    def take(self, values: Values) -> bool:
        if stored := self._stored.get(values["reference"]):
            facts = {column: getattr(stored, name) for column, name in FIELDS.items()}
            if stored.contract and values["supply_point"]:
                facts["supply_point"] = stored.contract.supply_point
            self.require_as_stored(values, {"customer_number": stored.customer.number, **facts})
        else:
            self._new.append(self._balance(values))
        self._rows[values["kind"]] += 1
        self._yen[values["kind"]] += values["amount"]
        return not stored

    def _balance(self, values: Values) -> OpeningBalance:
        if not (customer := self._customers.get(values["customer_number"])):
            raise RowError("customer_number", CellError(_("No customer has this number.")))
        self.require_come(values)
        if (values["due_on"] or values["date"]) < values["date"]:
            raise RowError("due_on", CellError(_("It cannot fall due before it arose.")))
        if values["kind"] == Kind.DEBT and not (values["collect"] or values["due_on"]):
            message = _("Give the day by which the old system's collection will have come in.")
            raise RowError("due_on", CellError(message))
        balance = OpeningBalance(
            reference=values["reference"],
            customer_id=customer,
            **{name: values[column] for column, name in FIELDS.items()},
        )
        if balance.kind != Kind.CREDIT or values["supply_point"]:
            dossier = self._dossier(customer, values)
            balance.contract_id = dossier.contract.pk
            try:
                edition = dossier.edition(balance.day)
                if balance.kind == Kind.DEPOSIT:
                    deposit_terms(edition)
            except BillingError as error:
                raise RowError("kind", error) from error
        return balance

    def _dossier(self, customer: int, values: Values) -> Dossier:
        """At one supply point, the contract that had begun by then, or else the first."""
        point, own = values["supply_point"], self._of_customer[customer]
        if not point and len({each.contract.supply_point for each in own}) > 1:
            message = _("This customer has more than one contract. Give its supply point.")
            raise RowError("supply_point", CellError(message))
        there = [each for each in own if point in ("", each.contract.supply_point)]
        if not there:
            raise RowError("supply_point", CellError(_("This customer has no contract here.")))
        begun = [each for each in there if each.contract.start_date <= values["date"]]
        return begun[-1] if begun else there[0]

    def save(self) -> None:
        if self._new:
            bring_forward(self._new, self._dossiers, self._company, self.today)

    def remarks(self) -> list[BillingError]:
        """The whole file's, stored already or not, to agree with the old system's."""
        totals = {
            Kind.DEBT: _("Debts: %(count)s, for %(amount)s yen."),
            Kind.CREDIT: _("Credits: %(count)s, for %(amount)s yen."),
            Kind.DEPOSIT: _("Deposits: %(count)s, for %(amount)s yen."),
        }
        return [
            BillingError(total, count=f"{self._rows[kind]:,}", amount=f"{self._yen[kind]:,}")
            for kind, total in totals.items()
        ]
