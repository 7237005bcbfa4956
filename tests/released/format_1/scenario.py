"""This runs on the released commit, so its imports are that commit's. Leave them as they are."""

# Or ruff would take a module that has moved for a third party's.
# isort: skip_file

from billing import background
from billing.collections.chasing import chase
from billing.delivery import outbox
from billing.documents.archive import invoice_pdf
from tests.released.story import Story


class Scenario(Story):
    background, outbox = background, outbox
    chase, invoice_pdf = staticmethod(chase), staticmethod(invoice_pdf)
