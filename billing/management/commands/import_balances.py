from billing.issuing.opening.importer import BalanceImporter
from billing.management.importing import ImportCommand


class Command(ImportCommand):
    help = "Import the debts, credit and deposits that customers had under the old system."
    importer = BalanceImporter
