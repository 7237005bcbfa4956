from billing.contracts.importer import ContractImporter
from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Import running contracts and their customers."
    importer = ContractImporter
