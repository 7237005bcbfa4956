from django.core.validators import RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _


class NewBranch(models.Model):
    """One that staff have confirmed, as the packaged directory does not have it yet."""

    bank_code = models.CharField(
        _("bank code"),
        max_length=4,
        validators=[RegexValidator(r"^[0-9]{4}\Z")],
        help_text=_("Check the codes with the bank. Customers can then choose this branch."),
    )
    bank_name = models.CharField(_("Bank"), max_length=40)
    branch_code = models.CharField(
        _("branch code"), max_length=3, validators=[RegexValidator(r"^[0-9]{3}\Z")]
    )
    branch_name = models.CharField(_("Branch"), max_length=40)

    class Meta:
        verbose_name = _("new bank branch")
        verbose_name_plural = _("new bank branches")
        constraints = [
            models.UniqueConstraint(fields=["bank_code", "branch_code"], name="one_new_branch")
        ]

    def __str__(self) -> str:
        return f"{self.bank_name} {self.branch_name}"
