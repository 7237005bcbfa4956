from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.rules.edition import Edition
from billing.toolkit.wording import spelled

PUBLISHABLE = models.Q(published_on=None, retired_on=None)


class EditionDraft(models.Model):
    """An uploaded edition. It prices nothing until it is published."""

    name = models.CharField(_("file"), max_length=255)
    plan = models.SlugField(_("plan"), max_length=60, db_index=False)
    starts_on = models.DateField(_("starts on"))
    content = models.JSONField()
    effect = models.JSONField()
    uploaded_at = models.DateTimeField(_("uploaded at"), default=timezone.now)
    uploaded_by = models.CharField(_("by"), max_length=254)
    published_on = models.DateField(_("published on"), null=True)
    retired_on = models.DateField(_("replaced or withdrawn on"), null=True)

    class Meta:
        verbose_name = _("uploaded edition")
        verbose_name_plural = _("uploaded editions")

    def __str__(self) -> str:
        return f"{spelled('plan', self.plan)} {self.starts_on}"

    @property
    def edition(self) -> Edition:
        return Edition.model_validate(self.content)
