from billing.collecting.payments.importer import PaymentImporter
from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Import payments received, which settle the oldest debt first."
    importer = PaymentImporter
