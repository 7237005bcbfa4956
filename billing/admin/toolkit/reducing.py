"""A task that lowers what a customer is charged."""

from django.utils.translation import gettext_noop as _

from billing.admin.toolkit.tasks import Task
from billing.documents.figures import figure
from billing.office.control.forgiving import is_large_reduction
from billing.rules.errors import BillingError


class ReducingTask(Task):
    """It waits for a second person if the sum is large, as a write-off does."""

    def reduction(self) -> tuple[int, int]:
        """Return the customer's id and the yen that they would be spared. It stores nothing."""
        raise NotImplementedError

    def stakes(self) -> BillingError | None:
        customer, yen = self.reduction()
        if not is_large_reduction({customer: yen}, self.today):
            return None
        message = _("Take %(amount)s yen off what the customer is charged")
        return BillingError(message, amount=figure(yen))
