"""Asking for one statement over all of a customer's sites, or for separate bills again."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from accounts.procedures.base import ProcedureForm, Row
from accounts.procedures.models import Procedure
from billing.contracts.models import Contract, Customer
from billing.invoicing.loading import load_terms
from billing.rules.edition import Edition
from billing.rules.errors import TariffError

SITES_LISTED = 5


def _sites(customer: Customer, day: date) -> dict[Contract, bool]:
    """Each running one, and whether its plan lets it join."""
    sites = {}
    for dossier in load_terms(customer.contracts.filter(end_date=None, voided_on=None)).values():
        try:
            sites[dossier.contract] = dossier.edition(day).allows_one_statement
        except TariffError:
            sites[dossier.contract] = False
    return sites


class JoinBills(ProcedureForm):
    kind = Procedure.Kind.STATEMENT
    intro = _(
        "Once all your sites are read each month, you get one mail and one slip or debit. "
        "Each site keeps its own invoice."
    )

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        if contract.is_over or contract.customer.has_one_statement:
            return False
        return edition.allows_one_statement and sum(_sites(contract.customer, day).values()) > 1

    def summary(self) -> list[Row]:
        sites = _sites(self.contract.customer, self.asked_on)
        rows: list[Row] = [
            (_("Sites on the statement"), sum(sites.values())),
            (_("Due"), _("With the bill of the site that is read last in the month.")),
        ]
        if apart := [site.address for site, may_join in sites.items() if not may_join]:
            listed = "、".join(apart[:SITES_LISTED]) + "…" * (len(apart) > SITES_LISTED)
            rows.append((_("Billed apart, as their plans require"), listed))
        return rows

    def carry_out(self, today: date) -> Procedure.Status:
        Customer.objects.filter(pk=self.contract.customer_id).update(has_one_statement=True)
        return Procedure.Status.DONE


class SplitBills(ProcedureForm):
    kind = Procedure.Kind.NO_STATEMENT
    intro = _("Each site is then billed when it is read, with a due date of its own.")

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return contract.customer.has_one_statement

    def summary(self) -> list[Row]:
        return [(_("Note"), self.intro)]

    def carry_out(self, today: date) -> Procedure.Status:
        Customer.objects.filter(pk=self.contract.customer_id).update(has_one_statement=False)
        return Procedure.Status.DONE
