import logging
from datetime import date

from celery import shared_task

from billing.collecting.printing.batches import make_pdf, plan_batches
from billing.documents.delivery.models import PrintBatch
from billing.toolkit import background

logger = logging.getLogger(__name__)


def hand_out_batches(day: date) -> int:
    """Returns how many letters. A batch that the broker loses goes out again the next time."""
    batches = plan_batches(day)
    for batch in batches:
        background.start(print_batch, batch_id=batch.pk)
    return sum(batch.letters.count() for batch in batches)


@shared_task(name="billing.print_batch")
def print_batch(*, batch_id: int) -> None:
    for batch in PrintBatch.objects.filter(pk=batch_id, path=""):
        for template, values in make_pdf(batch).damage:
            logger.error(template, values)
