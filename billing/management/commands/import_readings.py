from billing.management.importing import ImportCommand
from billing.metering.importer import ReadingImporter


class Command(ImportCommand):
    help = "Import meter readings."
    importer = ReadingImporter
