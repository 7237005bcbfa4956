"""An early report counts as payment at once. Its confirmation or cancellation comes days later."""

import zlib
from collections import Counter
from collections.abc import Iterable
from datetime import date

from django.utils.translation import gettext_noop as _

from billing.collecting.payments import unmatched
from billing.collecting.payments.adjusting import reverse
from billing.collecting.payments.importer import UNMATCHED_REMARK
from billing.collecting.payments.models import UnmatchedMoney
from billing.collecting.payments.references import where_now
from billing.collecting.stores.columns import COLUMNS, KINDS, LAYOUT
from billing.collecting.stores.models import SlipReceipt
from billing.contracts.importing import AccountImporter
from billing.contracts.locking import lock_customers
from billing.invoicing.slips.barcode import amount_in, any_date
from billing.invoicing.slips.models import Slip
from billing.issuing.accounts.receiving import receive
from billing.metering.holds.models import Hold
from billing.metering.holds.recording import report
from billing.receivables.accounts.queries import states
from billing.receivables.payments.models import Payment, Source, Unconfirmed
from billing.rules.errors import BillingError
from billing.toolkit import clock
from billing.toolkit.tables.errors import CellError, RowError
from billing.toolkit.tables.importing import Values

Status = SlipReceipt.Status
PAID = (Status.REPORTED, Status.CONFIRMED)


def _reference(values: Values) -> str:
    """The same barcode at another time or till is another payment."""
    till = f"{values['chain']}-{values['store']}"
    return f"slip:{values['barcode']}:{values['date']:%Y%m%d}{values['time']}:{till}"


def _status(values: Values) -> str:
    return str(values["kind"] if values["kind"] in KINDS else Status.UNCLEAR)


def _as_printed(code: str) -> str:
    if not (codes := any_date(code)):
        return code
    slips = Slip.objects.filter(barcode__range=codes, amount=amount_in(code)).exclude(barcode="")
    return slips.values_list("barcode", flat=True).first() or code


class SlipReturnImporter(AccountImporter):
    columns = COLUMNS
    layout = LAYOUT

    def __init__(self, today: date | None = None) -> None:
        self.today = today or clock.today()
        self._queued = self._paid_twice = self._unclear = 0

    def key(self, values: Values) -> str:
        return f"{_reference(values)} {values['kind']}"

    def position(self, values: Values) -> str:
        return f"{values['date']} {values['time']} {Status.values.index(_status(values))}"

    def customers(self, batch: list[Values]) -> Iterable[int]:
        """A cancellation follows its payment to whoever has it now."""
        codes = {_as_printed(values["barcode"]) for values in batch}
        slips = Slip.objects.filter(barcode__in=codes).exclude(barcode="")
        cancelled = [_reference(each) for each in batch if _status(each) == Status.CANCELLED]
        paid = Payment.objects.filter(reference__in=where_now(cancelled).values())
        return [
            *slips.values_list("invoice__customer", flat=True),
            *paid.values_list("customer", flat=True),
        ]

    def load(self, batch: list[Values]) -> None:
        self._printed = {values["barcode"]: _as_printed(values["barcode"]) for values in batch}
        codes = self._printed.values()
        slips = Slip.objects.filter(barcode__in=codes).exclude(barcode="")
        slips = slips.select_related("invoice__contract").prefetch_related("also_covers")
        self._slips = {slip.barcode: slip for slip in slips}
        lock_customers({slip.invoice.customer_id for slip in self._slips.values()})
        self._receipts = {r.reference: r for r in SlipReceipt.objects.filter(barcode__in=codes)}
        self._changed: dict[str, SlipReceipt] = {}

    def take(self, values: Values) -> bool:
        reference, status = _reference(values), _status(values)
        if status == Status.UNCLEAR:
            reference += f":{zlib.crc32(repr((values['kind'], values['amount'])).encode()):x}"
        elif values["amount"] != amount_in(values["barcode"]):
            cause = CellError(
                _("The barcode is for %(yen)s yen."), yen=amount_in(values["barcode"])
            )
            raise RowError("amount", cause)
        receipt = self._receipts.get(reference)
        if receipt is None:
            self.require_come(values)
            receipt = self._receipts[reference] = SlipReceipt(
                reference=reference,
                barcode=self._printed[values["barcode"]],
                day=values["date"],
                amount=values["amount"],
                store=f"{values['chain_name']} {values['store']}".strip(),
            )
            if status == Status.UNCLEAR:
                receipt.store = f"{values['kind']} {receipt.store}".strip()
        elif status in (Status.REPORTED, receipt.status):
            return False
        elif receipt.status != Status.REPORTED:
            cause = CellError(_("This payment is both confirmed and cancelled. Ask the agent."))
            raise RowError("kind", cause)
        receipt.status = status
        self._changed[reference] = receipt
        return True

    def save(self) -> None:
        new = [receipt for receipt in self._changed.values() if receipt.pk is None]
        known = [receipt for receipt in self._changed.values() if receipt.pk]
        SlipReceipt.objects.bulk_create(new)
        SlipReceipt.objects.bulk_update(known, ["status"])
        now_at = where_now([receipt.reference for receipt in known])
        Unconfirmed.objects.filter(payment__reference__in=now_at.values()).delete()
        UnmatchedMoney.objects.filter(reference__in=now_at.values()).update(is_unconfirmed=False)
        for receipt in known:
            if receipt.status == Status.CANCELLED:
                self._cancel(now_at[receipt.reference])
        self._receive([receipt for receipt in new if receipt.status in PAID])
        for receipt in new:
            if receipt.status == Status.UNCLEAR:
                self._report_unclear(receipt)

    def _report_unclear(self, receipt: SlipReceipt) -> None:
        self._unclear += 1
        if slip := self._slips.get(receipt.barcode):
            message = _(
                "The agent reports %(amount)s yen on %(day)s for invoice %(invoice)s, as a kind "
                "that we don't know (%(what)s). Nothing was booked. Ask the agent, then enter it."
            )
            facts = {"amount": f"{receipt.amount:,}", "day": receipt.day, "what": receipt.store}
            contract, reason = slip.invoice.contract_id, Hold.Reason.PAYMENT
            report(contract, reason, self.today, message, invoice=slip.invoice, **facts)

    def _cancel(self, reference: str) -> None:
        if money := unmatched.waiting().filter(reference=reference).first():
            unmatched.send_back(money, self.today)
        elif paid := Payment.objects.filter(reference=reference, reversal=None).first():
            reverse(paid, self.today, "収納の取消")

    def _receive(self, receipts: list[SlipReceipt]) -> None:
        payments, strays = [], []
        for receipt in receipts:
            facts = {name: getattr(receipt, name) for name in ("day", "amount", "reference")}
            facts["source"] = Source.SLIP
            if slip := self._slips.get(receipt.barcode):
                customer, named = slip.invoice.contract.customer_id, sorted(slip.invoice_ids)
                payments.append(Payment(customer_id=customer, meant_for=named, **facts))
            else:
                facts["is_unconfirmed"] = receipt.status == Status.REPORTED
                strays.append(UnmatchedMoney(payer=receipt.store, **facts))
        receive(payments, self.today)
        unmatched.queue(strays)
        self._queued += len(strays)
        Unconfirmed.objects.bulk_create(
            Unconfirmed(payment=payment)
            for payment in payments
            if self._receipts[payment.reference].status == Status.REPORTED
        )
        self._report_double_payments(payments)

    def _report_double_payments(self, payments: list[Payment]) -> None:
        times_paid = Counter(
            receipt.barcode for receipt in self._receipts.values() if receipt.status in PAID
        )
        credit = (state.credit for state in states({p.customer_id for p in payments}).values())
        unused = {pk: yen for pieces in credit for is_note, pk, _day, yen in pieces if not is_note}
        doubled = {
            code
            for payment in payments
            if times_paid[code := self._receipts[payment.reference].barcode] > 1
            or unused.get(payment.pk) == payment.amount
        }
        self._paid_twice += len(doubled)
        message = _(
            "The slip for invoice %(invoice)s was paid more than once, or when nothing was owed. "
            "The extra is credit: refund it, or leave it for the next bills."
        )
        for invoice in (self._slips[code].invoice for code in sorted(doubled)):
            report(invoice.contract_id, Hold.Reason.PAYMENT, self.today, message, invoice=invoice)

    def remarks(self) -> list[BillingError]:
        twice = _("Slips paid more than once, held for staff: %(count)s.")
        unclear = _("Rows of an unknown kind, kept under Store receipts and not booked: %(count)s.")
        counts = {UNMATCHED_REMARK: self._queued, twice: self._paid_twice, unclear: self._unclear}
        return [BillingError(remark, count=count) for remark, count in counts.items() if count]
