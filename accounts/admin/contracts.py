"""The contract's page gains a button for each procedure, with the forms that the portal uses."""

from typing import Any, ClassVar

from django.contrib import admin
from django.db.models import Sum
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from accounts.procedures import handling
from accounts.procedures.base import ProcedureForm, written
from accounts.procedures.catalogue import FORMS
from accounts.procedures.models import Procedure
from accounts.procedures.voiding import VoidContract
from billing.admin.contracts import contracts
from billing.admin.toolkit.reducing import ReducingTask
from billing.admin.toolkit.tasks import Task
from billing.contracts.models import Contract
from billing.invoicing.loading import terms_of
from billing.invoicing.models import unbilled_extras
from billing.rules.errors import TariffError
from billing.toolkit import clock


class ProcedureTask(Task, ProcedureForm):
    permission = "accounts.add_procedure"
    group = _("Procedures")

    def form_arguments(self, record: Contract) -> dict[str, Any]:
        return {"contract": record, "asked_on": clock.today(), "by_staff": True}

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        if not hasattr(record, "loaded_terms"):  # a page asks this once for each button
            record.loaded_terms = terms_of(record)
        today = clock.today()
        try:
            return cls.is_open_to_staff(record, record.loaded_terms.edition(today), today)
        except TariffError:
            return False

    def preview(self) -> str:
        return " / ".join(f"{label}: {written(value)}" for label, value in self.summary())

    def perform(self) -> StrOrPromise:
        procedure = handling.start(self, self.today, self.staff)
        return f"{procedure}: {procedure.get_status_display()}"


class VoidingTask(ReducingTask):
    def reduction(self) -> tuple[int, int]:
        invoices = self.record.invoices.aggregate(yen=Sum("total", default=0))
        waiting = unbilled_extras().filter(contract=self.record, amount__gt=0)
        return self.record.customer_id, invoices["yen"] + sum(each.amount for each in waiting)


def _task_for(form: type[ProcedureForm]) -> type[Task]:
    names = {"slug": f"do-{form.kind}", "title": form.kind.label, "explanation": form.intro}
    voiding = (VoidingTask,) if issubclass(form, VoidContract) else ()
    return type(f"{form.__name__}Task", (*voiding, ProcedureTask, form), names)


admin.site.unregister(Contract)


@admin.register(Contract)
class ContractAdmin(contracts.ContractAdmin):
    tasks: ClassVar[Any] = (*map(_task_for, FORMS.values()), *contracts.ContractAdmin.tasks)
    listed_records = (Procedure, *contracts.ContractAdmin.listed_records)

    def buttons(self, request: HttpRequest, record: Any) -> list[dict[str, object]]:
        own = super().buttons(request, record)
        if request.user.has_perm(ProcedureTask.permission):
            return own
        note = _("Moves, plan changes and the other procedures are for the support role.")
        return [{"title": note, "group": str(ProcedureTask.group)}, *own]
