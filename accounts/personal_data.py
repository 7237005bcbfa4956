"""All that we hold about a login and its contracts, for its owner to download."""

from typing import Any

from allauth.account.models import EmailAddress
from django.db.models import Exists, OuterRef, QuerySet

from accounts.access import contracts_of, customers_of, invoices_of
from accounts.models import Consent, Document, Procedure, User
from billing import models
from billing.documents.delivery.models import KINDS_WITH_CODES
from billing.issuing.points.models import FACTS
from billing.office.books.export import invoice_records

Rows = list[dict[str, Any]]
SUPPLY_POINT, CUSTOMER = "contract__supply_point", "customer__number"


def _rows(records: QuerySet[Any], names: str) -> Rows:
    """Fields are named one by one, so that a new secret is never exported by default."""
    fields = names.split()
    keys = [name.replace(CUSTOMER, "customer_number").rpartition("__")[2] for name in fields]
    return [
        dict(zip(keys, row, strict=True)) for row in records.order_by("pk").values_list(*fields)
    ]


def personal_data(user: User) -> dict[str, Any]:
    customers, contracts = customers_of(user), contracts_of(user)

    def of_contracts(model: Any, names: str) -> Rows:
        return _rows(model.objects.filter(contract__in=contracts), f"{SUPPLY_POINT} {names}")

    def of_customers(model: Any, names: str) -> Rows:
        return _rows(model.objects.filter(customer__in=customers), f"{CUSTOMER} {names}")

    applications = user.applications.filter(is_on_paper=False).order_by("pk")
    notices = models.Notice.objects.filter(deliveries__customer__in=customers).exclude(
        kind__in=KINDS_WITH_CODES
    )
    methods = models.PaymentMethod.objects.filter(contract__in=contracts, is_usable=True)
    transferred_since = Procedure.objects.filter(
        contract=OuterRef("contract"),
        kind="transfer",
        status="done",
        effective_on__gt=OuterRef("since"),
    )
    facts = models.PointFacts.objects.filter(~Exists(transferred_since), contract__in=contracts)
    return {
        "login": {
            "email": user.email,
            "joined": user.date_joined,
            "last_login": user.last_login,
            "addresses": _rows(EmailAddress.objects.filter(user=user), "email verified"),
        },
        "customers": _rows(
            customers,
            "number name name_kana email phone born_on postal_code address "
            "language mail_readings mail_pdfs",
        ),
        "contracts": _rows(
            contracts,
            f"{CUSTOMER} supply_point postal_code address accepted_on start_date start_reading "
            "end_date voided_on designated_line appliances paper_notice carry_over",
        ),
        "plans": of_contracts(models.ContractPlan, "starts_on plan option"),
        "payment_methods": [
            {
                "supply_point": each.contract.supply_point,
                "kind": each.kind,
                "starts_on": each.starts_on,
                "details": each.masked,
            }
            for each in methods.select_related("contract").order_by("pk")
        ],
        "services": of_contracts(models.Service, "name yen starts_on ends_on"),
        "earlier_periods": of_contracts(models.PastPeriod, "start end usage amount is_estimate"),
        "readings": of_contracts(models.Reading, "day kind value meter"),
        "invoices": list(invoice_records(invoices_of(user))),
        "payments": of_customers(models.Payment, "day amount source"),
        "reversals": _rows(
            models.Reversal.objects.filter(payment__customer__in=customers), "day payment__amount"
        ),
        "refunds": of_customers(models.Refund, "day amount"),
        "cancelled_refunds": _rows(
            models.RefundCancellation.objects.filter(refund__customer__in=customers),
            "day refund__amount",
        ),
        "deposits": of_customers(models.Deposit, "day amount held_until"),
        "certificates": of_customers(models.Certificate, "number kind issued_on amount"),
        "point_facts": _rows(facts, f"{SUPPLY_POINT} since {' '.join(FACTS)}"),
        "points": _rows(
            models.PointAward.objects.filter(charge__line__invoice__customer__in=customers),
            "day charge__end percent points",
        ),
        "notices": _rows(notices, "day subject body"),
        "procedures": of_customers(Procedure, "kind status asked_on effective_on summaries"),
        "documents": _rows(Document.objects.filter(procedure__customer__in=customers), "day name"),
        "applications": [
            {
                "status": each.status,
                "submitted_on": each.submitted_on,
                "answers": {
                    name: value for name, value in each.answers.items() if name != "account"
                },
            }
            for each in applications
        ],
        "consents": _rows(
            Consent.objects.filter(application__in=applications), "topic version text given_at"
        ),
    }
