"""The pages that staff use, in folders named after those of billing.

Importing this package registers them. A page makes one call into billing, through a
`toolkit.tasks.Task`.
"""

from billing.admin.collecting import arrears, cards, debits, methods, partners, printing, refunds
from billing.admin.contracts import areas, company, contracts
from billing.admin.documents import mail
from billing.admin.invoicing import invoices
from billing.admin.issuing import certificates, opening, points, runs
from billing.admin.metering import holds, readings
from billing.admin.office import approvals, audit_log, closing, jobs, misdated, restores
from billing.admin.receivables import ledger, payments, statement_layouts, unmatched
from billing.admin.tariffs import editions, prices
from billing.admin.toolkit import job_runner

__all__ = [
    "approvals",
    "areas",
    "arrears",
    "audit_log",
    "cards",
    "certificates",
    "closing",
    "company",
    "contracts",
    "debits",
    "editions",
    "holds",
    "invoices",
    "job_runner",
    "jobs",
    "ledger",
    "mail",
    "methods",
    "misdated",
    "opening",
    "partners",
    "payments",
    "points",
    "prices",
    "printing",
    "readings",
    "refunds",
    "restores",
    "runs",
    "statement_layouts",
    "unmatched",
]
