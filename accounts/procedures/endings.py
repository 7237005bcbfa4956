"""Ending a contract. It ends with its final reading, which these wait for or record."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import Any, cast

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef
from django.dispatch import receiver
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from accounts.procedures.base import ProcedureForm, Row
from accounts.procedures.models import Procedure
from billing.contracts import columns
from billing.contracts.models import Contract, Customer
from billing.documents.delivery.notices import notify
from billing.documents.figures import figure
from billing.issuing.corrections.correcting import Scope, correct
from billing.metering.ending import (
    date_move_out_back,
    end_at_regular_reading,
    last_regular_readings,
    readings_changed,
    take_as_cut_off,
)
from billing.metering.models import Reading
from billing.metering.opening import next_reading
from billing.rules.contracts.leaving import earliest_move_out, end_after_late_notice
from billing.rules.edition import Edition
from billing.rules.metering.readings import FINAL, ReadingKind
from billing.rules.receivables.arrears import FIRST_NOTICE, SECOND_NOTICE
from billing.toolkit.tables import cells
from billing.toolkit.tables.fields import CellField, day_field

LATEST_AHEAD = timedelta(days=180)
GROUNDS = {
    "breach": _("A breach of the contract"),
    "impossible": _("Supply cannot go on"),
    "abandoned": _("The site is abandoned (no notice is due)"),
    "anti_social": _("Anti-social ties are proven (no notice is due)"),
    "merger": _("A business has merged or been sold, where its plan allows (no notice is due)"),
}
WITHOUT_NOTICE = ("abandoned", "anti_social", "merger")
# No terms list these among the endings that are prorated.
NOT_PRORATED = {"breach", "anti_social", "merger"}


class EndContract(ProcedureForm):
    day = day_field(_("Last day of supply"))

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return contract.is_supplied and not contract.is_over

    def earliest(self) -> date:
        return self.contract.start_date

    def clean_day(self) -> Any:
        last_read = self.contract.readings.order_by("day").values_list("day", flat=True).last()
        first = max(self.earliest(), self.contract.start_date, last_read or date.min)
        last = max(self.asked_on, first) + LATEST_AHEAD
        if not first <= self.cleaned_data["day"] <= last:
            days = {"first": date_format(first), "last": date_format(last)}
            raise ValidationError(_("Choose a day from %(first)s to %(last)s.") % days)
        return self.cleaned_data["day"]

    def effective_on(self) -> date:
        return cast(date, self.cleaned_data["day"])

    def summary(self) -> list[Row]:
        return [
            (_("Last day of supply"), self.effective_on()),
            (
                _("Final bill"),
                _("It follows the reading on that day. Your past bills stay on your page."),
            ),
        ]

    def carry_out(self, today: date) -> Procedure.Status:
        return Procedure.Status.SCHEDULED

    @classmethod
    def follow_up(cls, procedure: Procedure, today: date) -> bool:
        return procedure.contract.end_date is not None


class MoveOut(EndContract):
    kind = Procedure.Kind.MOVE_OUT
    intro = _("We close the gas and read the meter on the day that you choose.")

    left_on: date | None = None  # if the notice is late

    postal_code = CellField(columns.typed_postal_code, label=_("New postal code"), required=False)
    address = CellField(
        columns.street_address,
        label=_("New address"),
        required=False,
        help_text=_("Letters go there from that day on."),
    )

    all_post = forms.BooleanField(
        label=_("Send the post for my other sites there too"), required=False
    )
    has_special_reason = forms.BooleanField(
        label=_("The notice is late for a special reason"), required=False
    )
    field_order = ["has_special_reason", "day"]  # the day's check reads the box

    def earliest(self) -> date:
        return earliest_move_out(self.edition.ending, self.asked_on)

    def fit(self) -> None:
        hint = _("The earliest is %(day)s.") % {"day": date_format(self.earliest())}
        if self.by_staff:
            hint += " " + _("But if they have left already, give the past day on which they left.")
        self.fields["day"].help_text = hint
        if not self.by_staff or self.edition.ending.late_notice_ends == "day_use_stopped":
            del self.fields["has_special_reason"]
        customer = self.contract.customer
        others = customer.contracts.filter(end_date=None, voided_on=None).exclude(
            pk=self.contract.pk
        )
        if customer.address != self.contract.address and others.exists():
            self.fields["address"].help_text = _("Letters about this site go there from that day.")
        else:  # no post may go on to the home that they leave
            del self.fields["all_post"]

    def clean_day(self) -> Any:
        left_on = self.cleaned_data["day"]
        if not (self.by_staff and left_on < self.asked_on):
            return super().clean_day()
        is_excused = bool(self.cleaned_data.get("has_special_reason"))
        day = end_after_late_notice(self.edition.ending, left_on, self.asked_on, is_excused)
        if left_on < self.contract.start_date:
            raise ValidationError(_("This is before the first billed day."))
        if later := self.contract.readings.filter(day__gt=day).order_by("day").last():
            message = _("There is a later reading, of %(day)s. Delete it, or end on that day.")
            if self.contract.charges.filter(end__gt=day).exists():
                message = _("It is invoiced up to a later day, so end it on %(day)s.")
            raise ValidationError(message % {"day": date_format(later.day)})
        self.left_on = left_on
        return day

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if not self.errors and bool(values["postal_code"]) != bool(values["address"]):
            raise ValidationError(_("Give both the postal code and the address, or neither."))
        return values

    def summary(self) -> list[Row]:
        rows, values = super().summary(), self.cleaned_data
        if self.left_on and last_regular_readings(self.contract, self.effective_on()):
            rows[-1] = _("Final bill"), _("It is the one for that day's reading.")
        if self.left_on and self.left_on != self.effective_on():
            why = _("You left on %(day)s, but the terms end supply on the day that we were told.")
            rows.insert(1, (_("Note"), why % {"day": date_format(self.left_on)}))
        if values["address"]:
            is_for_all = values.get("all_post", True)
            label = _("New address") if is_for_all else _("Letters about this site")
            rows.append((label, f"{values['postal_code']} {values['address']}"))
        return rows

    def carry_out(self, today: date) -> Procedure.Status:
        if self.left_on:  # nobody reads the meter for a past day, so that day's reading is final
            end_at_regular_reading(self.contract, self.effective_on(), ReadingKind.MOVE_OUT)
        if not self.contract.end_date:
            return Procedure.Status.SCHEDULED
        correct(Scope.of_contract(self.contract.pk), today, "ご使用を終了された日の訂正")
        return Procedure.Status.DONE

    @classmethod
    def close(cls, procedure: Procedure, today: date) -> None:
        if procedure.status == Procedure.Status.DONE:
            _forward_post(procedure)

    @classmethod
    def follow_up(cls, procedure: Procedure, today: date) -> bool:
        if today >= (procedure.effective_on or today):
            _forward_post(procedure)
        return super().follow_up(procedure, today)


def _forward_post(move_out: Procedure) -> None:
    [code], [address] = (move_out.typed.get(name) or [""] for name in ("postal_code", "address"))
    if not cells.tidy(address):
        return
    code, address = columns.typed_postal_code(code), cells.tidy(address)
    [for_all] = move_out.typed.get("all_post", ["on"]) or [""]  # if it was not asked
    if forms.BooleanField().to_python(for_all):
        Customer.objects.filter(pk=move_out.customer_id).update(postal_code=code, address=address)
    else:
        site = Contract.objects.filter(pk=move_out.contract_id)
        site.update(forward_postal_code=code, forward_address=address)
    move_out.typed["address"] = []  # once, so that a later change of address stands
    move_out.save()


class EndAtNextReading(EndContract):
    kind = Procedure.Kind.NEXT_READING
    intro = _(
        "For when your use of gas changes, or we have broken the contract. "
        "To switch retailer, apply to the new one instead."
    )

    reason = CellField(cells.text(120), label=_("Reason"))

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return edition.ending.at_next_reading and super().is_open_to(contract, edition, day)

    def fit(self) -> None:
        del self.fields["day"]

    def effective_on(self) -> date:
        return next_reading(self.contract, self.asked_on) or self.asked_on

    def summary(self) -> list[Row]:
        note = _("The last day is that on which the meter is really read.")
        return [(_("Reason"), self.cleaned_data["reason"]), *super().summary(), (_("Note"), note)]

    @classmethod
    def follow_up(cls, procedure: Procedure, today: date) -> bool:
        end_at_regular_reading(procedure.contract, procedure.asked_on, ReadingKind.LAST)
        return super().follow_up(procedure, today)


class SwitchOut(EndContract):
    kind = Procedure.Kind.SWITCH_OUT
    intro = _("Record the network operator's notice. The contract ends when its reading is in.")
    for_customers = False

    is_excused = forms.BooleanField(label=_("Excuse the early exit fee"), required=False)

    def fit(self) -> None:
        if not self.edition.early_exit_fee:
            del self.fields["is_excused"]

    def summary(self) -> list[Row]:
        rows = super().summary()
        fee = self.edition.with_tax(self.edition.early_exit_fee, self.asked_on)
        if fee and not self.cleaned_data["is_excused"]:
            message = _("%(fee)s yen, unless that day ends your term.") % {"fee": figure(fee)}
            rows.append((_("Early exit fee"), message))
        return rows

    def carry_out(self, today: date) -> Procedure.Status:
        if self.cleaned_data.get("is_excused"):
            Contract.objects.filter(pk=self.contract.pk).update(exit_fee_excused=True)
        return super().carry_out(today)


class Terminate(EndContract):
    kind = Procedure.Kind.TERMINATION
    intro = _(
        "The customer is told now by mail and post. If notice is due, they are told again "
        "five days before."
    )
    for_customers = False

    reason = CellField(cells.text(120), label=_("Reason, for the customer"))
    grounds = forms.ChoiceField(
        label=_("Grounds"), choices=GROUNDS, initial="breach", widget=forms.RadioSelect
    )
    field_order = ["grounds", "reason", "day"]  # the day's check reads the grounds

    def earliest(self) -> date:
        is_at_once = self.cleaned_data.get("grounds") in WITHOUT_NOTICE
        return self.asked_on + (timedelta() if is_at_once else FIRST_NOTICE)

    def summary(self) -> list[Row]:
        return [(_("Reason"), self.cleaned_data["reason"]), *super().summary()]

    @classmethod
    def for_staff(cls, procedure: Procedure) -> list[Row]:
        return [
            (_("Grounds"), GROUNDS[each]) for each in procedure.typed.get("grounds", ()) if each
        ]

    @classmethod
    def follow_up(cls, procedure: Procedure, today: date) -> bool:
        if super().follow_up(procedure, today):
            return True
        day = procedure.effective_on or today
        warned = procedure.contract.notices.filter(kind="termination", day__gte=procedure.asked_on)
        if procedure.gives_notice and today >= day - SECOND_NOTICE and not warned.exists():
            procedure.effective_on = max(day, today + SECOND_NOTICE)  # a late notice moves the day
            procedure.save()
            notify(procedure.contract, "termination", today, {"procedure": procedure}, by_post=True)
        return False


@receiver(readings_changed)
def _end_as_booked(contracts: Collection[int], is_imported: bool, **kwargs: Any) -> None:
    """At once, as the final bill may be issued before the next day's work."""
    final = Reading.objects.filter(contract=OuterRef("contract"), kind__in=FINAL)
    booked = Procedure.objects.filter(contract__among=contracts, status=Procedure.Status.SCHEDULED)
    for procedure in booked.filter(Exists(final)):
        grounds = procedure.typed.get("grounds", ())
        if procedure.kind == Terminate.kind and NOT_PRORATED.intersection(grounds):
            take_as_cut_off(procedure.contract_id)
        if procedure.kind == MoveOut.kind:
            _forward_post(procedure)
            day = procedure.effective_on
            if is_imported and day and day <= procedure.asked_on:  # too late to read it that day
                date_move_out_back(procedure.contract_id, day)
