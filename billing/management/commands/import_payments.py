from billing.management.importing import ImportCommand
from billing.receivables.payments.importer import PaymentImporter


class Command(ImportCommand):
    help = "Import payments received, which settle the oldest debt first."
    importer = PaymentImporter
