"""The key facts of a plan, and the contract document that the Gas Business Act requires."""

from datetime import date
from typing import Any

from billing.contracts.company.models import Company
from billing.contracts.models import METHOD_LABELS, Contract
from billing.documents.letter import sheet_pdf
from billing.documents.unprintable import check_holder
from billing.invoicing.loading import terms_of
from billing.rules.edition import Edition
from billing.rules.invoicing import schedule


def key_facts(edition: Edition, option: str, day: date) -> dict[str, Any]:
    """The context of billing/key_facts.html."""
    terms = edition.invoicing

    def fee(method: Any, *, paper: bool) -> int:
        return sum(each.yen for each in schedule.fees(edition, schedule.Payer(method, paper), day))

    return {
        "edition": edition,
        "discount": edition.discount_for(option),
        "methods": [
            (METHOD_LABELS[method], fee(method, paper=False), fee(method, paper=True))
            for method in terms.methods
        ],
        "bars_short_contracts": "no_recent_short_contract" in edition.eligibility.conditions,
        "company": Company.stored(),
    }


def contract_pdf(contract: Contract, day: date) -> bytes:
    check_holder(contract, day)
    dossier = terms_of(contract)
    facts = key_facts(dossier.edition(day), dossier.option(day), max(day, contract.start_date))
    return sheet_pdf("billing/contract.html", {**facts, "contract": contract, "day": day})
