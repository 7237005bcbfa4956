from billing.issuing.points.importer import PointFactsImporter
from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Import the dated facts that the d point rate depends on."
    importer = PointFactsImporter
