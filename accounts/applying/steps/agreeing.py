"""The consents, which share the last screen with the summary."""

from hashlib import sha256

from django import forms
from django.utils.translation import gettext_lazy as _

from accounts.applying import consents
from accounts.applying.models import Answers
from accounts.applying.steps.base import Step
from billing.documents.contract import key_facts


class ConsentStep(Step):
    """The box posts the versions that were on the page, so a tick does not outlive their words."""

    slug = screen = "consents"
    title = _("Check and send")

    agrees = forms.CharField(required=False, label=_("I agree to all of the above"))

    def prepare(self) -> None:
        self.facts = key_facts(self.edition, self.answers["option"], self.today)
        self.topics = consents.topics(self.edition, self.answers["option"], self.today)
        self.version = sha256(" ".join(t.version for t in self.topics).encode()).hexdigest()

    def clean_agrees(self) -> str:
        if not (ticked := self.cleaned_data["agrees"]):
            raise forms.ValidationError(_("We need this to go on."))
        if ticked != self.version:
            changed = _("This has changed since you ticked it. Please read it again.")
            raise forms.ValidationError(changed)
        return self.version

    def values(self) -> Answers:
        return {}
