from billing.management.importing import ImportCommand
from billing.points.importer import PointFactsImporter


class Command(ImportCommand):
    help = "Import the dated facts that the d point rate depends on."
    importer = PointFactsImporter
