from django.contrib import admin
from django.db.models import Count, Sum
from django.utils.translation import gettext_lazy as _

from billing.admin.toolkit.base import ReadOnly, yen
from billing.admin.toolkit.task_pages import TaskAdmin
from billing.admin.toolkit.tasks import Facts
from billing.admin.toolkit.uploads import importing
from billing.documents.figures import figure
from billing.issuing.opening.importer import BalanceImporter
from billing.issuing.opening.models import OpeningBalance


@admin.register(OpeningBalance)
class OpeningBalanceAdmin(ReadOnly, TaskAdmin):
    list_tasks = (importing(BalanceImporter, "billing.add_openingbalance"),)
    list_display = ("reference", "customer", "kind", yen, "day", "due_on", "is_to_collect")
    list_filter = ("kind",)
    list_select_related = ("customer",)
    search_fields = ("reference",)
    customer_path = "customer"

    def list_facts(self) -> Facts:
        sums = OpeningBalance.objects.values_list("kind").annotate(Count("pk"), Sum("amount"))
        for kind, count, amount in sums.order_by("kind"):
            totals = {"count": figure(count), "amount": figure(amount)}
            yield OpeningBalance.Kind(kind).label, _("%(count)s, for %(amount)s yen") % totals
