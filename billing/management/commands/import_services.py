from billing.contracts.services import ServiceImporter
from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Import add-on services that are billed each month."
    importer = ServiceImporter
