from billing.management.importing import ImportCommand
from billing.metering.history import HistoryImporter


class Command(ImportCommand):
    help = "Import the periods that the old system billed. They are never billed again."
    importer = HistoryImporter
