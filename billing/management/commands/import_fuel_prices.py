from billing.management.importing import ImportCommand
from billing.tariffs.importer import FuelPriceImporter


class Command(ImportCommand):
    help = "Import monthly fuel prices and subsidies."
    importer = FuelPriceImporter
