from billing.contracts.areas.importers import ReadingDayImporter
from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Import the calendar of each district's regular readings."
    importer = ReadingDayImporter
