from billing.contracts.areas.importers import SupplyAreaImporter
from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Import the supply area and reading district of postal codes."
    importer = SupplyAreaImporter
