"""Each stage keeps its own models. Django finds them through this module."""

from billing.collecting.arrears.models import Arrears
from billing.collecting.cards.models import CardCharge, CardDifference, CardRefund, CardSetup
from billing.collecting.debits.models import Debit, DebitBatch
from billing.collecting.lost.models import LostItem
from billing.collecting.partners.models import PartnerBatch, PartnerItem
from billing.collecting.payments.models import UnmatchedMoney
from billing.collecting.refunds.models import RefundBatch, RefundTransfer
from billing.collecting.stores.models import SlipReceipt
from billing.collecting.transfers.models import (
    BankStatement,
    KnownPayer,
    StatementLayout,
    StatementLine,
)
from billing.contracts.areas.models import ReadingDay, SupplyArea
from billing.contracts.company.models import Company
from billing.contracts.encryption import SigningKey
from billing.contracts.keys import NeededKey
from billing.contracts.models import (
    Contract,
    ContractPlan,
    Customer,
    PaymentMethod,
    Service,
    Transfer,
)
from billing.documents.delivery.models import Delivery, MailStop, Notice, PrintBatch
from billing.documents.models import StoredPdf
from billing.invoicing.models import Charge, Counter, Extra, Invoice, InvoiceLine, NumberGap
from billing.invoicing.pauses import Pause
from billing.invoicing.reissues import Reissue
from billing.invoicing.slips.models import Slip
from billing.invoicing.turns import Turn
from billing.issuing.certificates.models import Certificate
from billing.issuing.deposits.models import Deposit, DepositRelease
from billing.issuing.opening.models import OpeningBalance
from billing.issuing.points.models import PointAward, PointBatch, PointFacts
from billing.issuing.run.models import BillRun, RunBatch
from billing.metering.holds.models import Hold
from billing.metering.models import MeterError, Outage, PastPeriod, PeriodRuling, Reading
from billing.office.control.models import Approval, AuditEntry, Job, Note
from billing.office.revisions.models import EditionDraft
from billing.receivables.accounts.models import AccountState, Failure
from billing.receivables.debts.models import Debt
from billing.receivables.ledger.models import LedgerEntry
from billing.receivables.ledger.months import ClosedMonth, ClosingBalance
from billing.receivables.payments.models import (
    Allocation,
    Payment,
    PaymentRequest,
    Refund,
    RefundCancellation,
    Reversal,
    Unconfirmed,
    WriteOff,
)
from billing.tariffs.models import FuelPrice, HeatValue, TariffEdition
from billing.toolkit.banks.models import NewBranch
from billing.toolkit.restores import Restore
from billing.toolkit.submissions import Submission

__all__ = [
    "AccountState",
    "Allocation",
    "Approval",
    "Arrears",
    "AuditEntry",
    "BankStatement",
    "BillRun",
    "CardCharge",
    "CardDifference",
    "CardRefund",
    "CardSetup",
    "Certificate",
    "Charge",
    "ClosedMonth",
    "ClosingBalance",
    "Company",
    "Contract",
    "ContractPlan",
    "Counter",
    "Customer",
    "Debit",
    "DebitBatch",
    "Debt",
    "Delivery",
    "Deposit",
    "DepositRelease",
    "EditionDraft",
    "Extra",
    "Failure",
    "FuelPrice",
    "HeatValue",
    "Hold",
    "Invoice",
    "InvoiceLine",
    "Job",
    "KnownPayer",
    "LedgerEntry",
    "LostItem",
    "MailStop",
    "MeterError",
    "NeededKey",
    "NewBranch",
    "Note",
    "Notice",
    "NumberGap",
    "OpeningBalance",
    "Outage",
    "PartnerBatch",
    "PartnerItem",
    "PastPeriod",
    "Pause",
    "Payment",
    "PaymentMethod",
    "PaymentRequest",
    "PeriodRuling",
    "PointAward",
    "PointBatch",
    "PointFacts",
    "PrintBatch",
    "Reading",
    "ReadingDay",
    "Refund",
    "RefundBatch",
    "RefundCancellation",
    "RefundTransfer",
    "Reissue",
    "Restore",
    "Reversal",
    "RunBatch",
    "Service",
    "SigningKey",
    "Slip",
    "SlipReceipt",
    "StatementLayout",
    "StatementLine",
    "StoredPdf",
    "Submission",
    "SupplyArea",
    "TariffEdition",
    "Transfer",
    "Turn",
    "Unconfirmed",
    "UnmatchedMoney",
    "WriteOff",
]
