"""Accounts that format 1 got wrong, one to a customer. This runs on the released commit."""

# Or ruff would take a module that has moved for a third party's.
# isort: skip_file

from billing.corrections.correcting import Scope, correct
from billing.models import Contract, Invoice, Payment, UnmatchedMoney
from billing.payments import adjusting, unmatched
from portal.demo.outside import bank_result
from tests.office import BUSINESS, DOCOMO, Office, on, supply_point


def play(clock, folder):
    office = Office(folder)

    def contract(place):
        return Contract.objects.get(supply_point=supply_point(place))

    def bill(place, reading, day):
        office.read(reading, place=place)
        office.bill(day)

    def rule(place, day, **ruling):
        contract(place).rulings.update_or_create(period_end=on("02-10"), defaults=ruling)
        correct(Scope.of_contract(contract(place).pk), on(day), "訂正")

    def write_off(place, day):
        adjusting.write_off(Invoice.objects.filter(contract=contract(place)).last(), on(day), "x")

    office.first_bill(place=1)  # a stranger's payment, reversed after the customer's own
    office.pay("03-09", 4969, "stranger", place=1)
    bill(1, "03-10 1060", "03-10")
    office.pay("03-12", 4969, place=1)
    adjusting.reverse(Payment.objects.get(reference="stranger"), on("03-13"), "別人")
    office.pay("04-09", 4969, place=1)
    bill(1, "04-10 1090", "04-10")

    office.first_bill(place=2)  # nothing wrong: paid late, and corrected with format 1's tax
    office.pay("03-23", 4969, place=2)
    rule(2, "03-24", agreed_usage=29)

    office.first_bill(DOCOMO, "debit", place=3)  # paid before the debit failed
    office.answer_debits(bank_result(office.request_debits("04-30"), {0: "1"}), "05-07")
    office.pay("04-28", 4969, place=3)

    office.first_bill(BUSINESS, "debit", place=4, option="debit")  # clawback on a waived bill
    office.debit("03-12", "1")
    rule(4, "03-13", waived=True)
    bill(4, "03-10 1060", "03-16")

    office.first_bill(DOCOMO, place=5)  # a slip fee with no slip
    office.pay("04-20", 12_000, place=5)
    bill(5, "03-10 1060", "05-01")

    office.first_bill(place=6)  # paid all along, but written off
    row = {"customer_number": "", "date": on("03-11"), "amount": 4969, "reference": "X1"}
    office.command("import_payments", office.file([row]))
    write_off(6, "03-25")
    unmatched.match(UnmatchedMoney.objects.get(), contract(6).customer)
    bill(6, "03-10 1060", "03-27")

    office.first_bill(place=7)  # written off, then corrected down and back up
    write_off(7, "04-01")
    rule(7, "04-02", agreed_usage=10)
    rule(7, "04-03", agreed_usage=30)

    office.first_bill(place=8)  # a written-off estimate
    office.pay("03-09", 4969, place=8)
    bill(8, "03-10 -", "03-10")
    write_off(8, "04-10")
    bill(8, "04-10 1036", "04-10")
