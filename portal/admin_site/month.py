"""The month's work in order: what is done, what is next, and why the rest waits."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from django.db.models import Model
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing import models
from billing.contracts.offering import months_without_prices
from billing.documents.figures import figure
from billing.receivables.ledger.months import first_open_day
from billing.rules.basics.dates import ONE_DAY, month_of
from billing.toolkit import clock
from billing.toolkit.batch_files import BatchFile
from portal.admin_site.checklist import State, Step, checklist, may_see

Counts = Mapping[str, int]
RESULTS = "results/"


def steps(user: Any, counts: Mapping[str, int | None], unused: set[str]) -> list[Step]:
    known = {name: count for name, count in counts.items() if count is not None}
    if len(known) < len(counts) or not known["running"] or not may_see(user, models.BillRun):
        return []
    today = clock.today()
    in_order = (*_billing(known, today), *_collecting(known), *_closing(today))
    return checklist(user, (each for each in in_order if each.model._meta.model_name not in unused))


def _step(
    title: str, model: type[Model], page: str, count: int, to_do: str, waits_for: str = ""
) -> Step:
    """With nothing to do it is done, unless more is still to come."""
    if count:
        return Step(title, model, page, State.TO_DO, to_do % {"count": figure(count)})
    if page != RESULTS and (files := _not_downloaded(model)):
        to_do = _("Files that are made but not downloaded yet: %(count)s.")
        return Step(title, model, "", State.TO_DO, to_do % {"count": figure(files)})
    return Step(title, model, page, State.WAITS if waits_for else State.DONE, waits_for)


def _not_downloaded(model: type[Model]) -> int:
    if not issubclass(model, BatchFile):
        return 0
    return model.unwritten().count()


def _billing(counts: Counts, today: date) -> Iterator[Step]:
    lacks_price = len(months_without_prices([month_of(today)]))
    no_price = _("This month's bills cannot be priced without it.")
    yield _step(_("Enter the month's fuel prices"), models.FuelPrice, "", lacks_price, no_price)
    unread = _("Contracts not read yet this month: %(count)s.")
    yield _step(_("Import the readings"), models.Reading, "import/", counts["unread"], unread)
    held = _("Items that wait for a decision: %(count)s.")
    yield _step(_("Clear what is held"), models.Hold, "", counts["held"], held)
    run = _step(
        _("Preview the bill run, then run it"),
        models.BillRun,
        "preview/",
        counts["due"],
        _("Contracts due to be invoiced: %(count)s."),
        _("It waits for the rest of the readings.") if counts["unread"] else "",
    )
    if lacks_price:
        run = run._replace(state=State.WAITS, note=_("It waits for the fuel prices."))
    yield run
    more = "" if run.state is State.DONE else _("It waits for the bill run.")
    mail = _("Mail that is waiting: %(count)s. The day's work sends it.")
    yield _step(
        _("Send the mail"), models.Delivery, "?status__exact=pending", counts["mail"], mail, more
    )
    letters = _("Letters that are waiting: %(count)s.")
    yield _step(
        _("Print and post the letters"), models.PrintBatch, "new/", counts["letters"], letters, more
    )
    handed = _("Bills to hand over: %(count)s.")
    yield _step(
        _("Hand bills to the partners"), models.PartnerBatch, "", counts["partners"], handed, more
    )
    debits = _("Invoices in no request yet: %(count)s.")
    yield _step(
        _("Send the debit request to the bank"),
        models.DebitBatch,
        "new/",
        counts["debits"],
        debits,
        more,
    )


def _collecting(counts: Counts) -> Iterator[Step]:
    asked = models.Debit.objects.filter(request__status="open").order_by("-request")
    debited_on = asked.values_list("request__day", flat=True).first()
    waits_for = _("It waits for the debit request.") if counts["debits"] else ""
    if debited_on:
        waits_for = _("The bank debits on %(day)s.") % {"day": date_format(debited_on)}
    yield _step(
        _("Import the bank's debit results"),
        models.DebitBatch,
        RESULTS,
        counts["results"],
        _("Debits that await their result: %(count)s."),
        waits_for,
    )
    unmatched = _("Receipts that wait for an answer: %(count)s.")
    no_transfer = _("No transfer of this month is recorded. Import the bank's statement.")
    yield _step(
        _("Match the money received"),
        models.StatementLine if counts["recalls"] else models.UnmatchedMoney,
        "",
        counts["unmatched"] + counts["recalls"],
        unmatched,
        "" if counts["transfers"] else no_transfer,
    )
    refunds = _("Refunds in no file yet: %(count)s.")
    yield _step(
        _("Send the refund file to the bank"),
        models.RefundBatch,
        "new/",
        counts["refunds"],
        refunds,
    )


def _closing(today: date) -> Iterator[Step]:
    last_day = month_of(today) - ONE_DAY
    if models.LedgerEntry.objects.filter(posted_on__lte=last_day).exists():
        yield _step(
            _("Close %(month)s") % {"month": date_format(last_day, "YEAR_MONTH_FORMAT")},
            models.ClosedMonth,
            "close/",
            first_open_day() <= last_day,
            _("Once its statements and store files are imported. Its reports are then final."),
        )
