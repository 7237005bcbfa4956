from billing.collecting.stores.importer import SlipReturnImporter
from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Import a collection agent's report of slips paid at convenience stores."
    importer = SlipReturnImporter
