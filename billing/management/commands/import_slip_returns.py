from billing.management.importing import ImportCommand
from billing.slip_returns.importer import SlipReturnImporter


class Command(ImportCommand):
    help = "Import a collection agent's report of slips paid at convenience stores."
    importer = SlipReturnImporter
