"""What every procedure has. The portal and the admin show the same forms."""

from datetime import date
from functools import cached_property
from typing import Any, ClassVar

from django import forms
from django.utils.datastructures import MultiValueDict
from django.utils.formats import date_format
from django_stubs_ext import StrOrPromise

from accounts.procedures.models import Procedure
from billing.contracts.encryption import unseal
from billing.contracts.models import Contract
from billing.invoicing.dossier import Dossier
from billing.invoicing.loading import terms_of
from billing.rules.edition import Edition

Row = tuple[StrOrPromise, object]


class ProcedureForm(forms.Form):
    kind: ClassVar[Procedure.Kind]
    intro: ClassVar[StrOrPromise] = ""
    for_customers: ClassVar[bool] = True
    takes_documents: ClassVar[bool] = False
    secret_fields: ClassVar[tuple[str, ...]] = ()  # stored encrypted

    def __init__(
        self,
        *args: Any,
        contract: Contract,
        asked_on: date,
        by_staff: bool = False,
        own_addresses: tuple[str, ...] = (),
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        self.contract, self.asked_on = contract, asked_on
        self.by_staff, self.own_addresses = by_staff, own_addresses
        self.fit()

    @classmethod
    def is_open_to(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return not contract.is_over

    @classmethod
    def is_open_to_staff(cls, contract: Contract, edition: Edition, day: date) -> bool:
        return cls.is_open_to(contract, edition, day)

    def fit(self) -> None:
        """Fit the fields to the contract."""

    def summary(self) -> list[Row]:
        """What the customer confirms, and is mailed."""
        return []

    @classmethod
    def for_staff(cls, procedure: Procedure) -> list[Row]:
        """What staff chose, and the customer is not shown."""
        return []

    def needs_staff(self) -> bool:
        return False

    def effective_on(self) -> date | None:
        return self.asked_on

    def carry_out(self, today: date) -> Procedure.Status:
        """Do it, with the customer locked. SCHEDULED leaves the rest to `follow_up`."""
        return Procedure.Status.DONE

    @classmethod
    def follow_up(cls, procedure: Procedure, today: date) -> bool:
        """A day's look at a scheduled procedure. True once it is complete."""
        return False

    @classmethod
    def close(cls, procedure: Procedure, today: date) -> None:
        """Tie up its ends, and undo whatever lasts only while it is open."""

    @classmethod
    def typed_in(cls, procedure: Procedure) -> MultiValueDict[str, str]:
        secrets = {name: [unseal(procedure.typed[name][0])[name]] for name in cls.secret_fields}
        return MultiValueDict(procedure.typed | secrets)

    @cached_property
    def dossier(self) -> Dossier:
        return terms_of(self.contract)

    @cached_property
    def edition(self) -> Edition:
        return self.dossier.edition(self.asked_on)


def written(value: object) -> str:
    return date_format(value) if isinstance(value, date) else str(value)
