"""The ready-made groups. `migrate` resets them, so make a group of your own to vary one."""

from django.apps import apps
from django.contrib.auth.management import create_permissions
from django.contrib.auth.models import Group, Permission
from django.utils.translation import gettext_lazy as _


def _may(actions: str, models: str) -> set[str]:
    return {f"{action}_{model}" for action in actions.split() for model in models.split()}


SEES_PRICES = _may(
    "view", "company tariffedition editiondraft fuelprice heatvalue supplyarea readingday job"
)
SEES_CUSTOMERS = _may(
    "view",
    "customer note contract contractplan paymentmethod service reading outage periodruling "
    "metererror hold invoice invoiceline extra delivery certificate payment paymentrequest refund "
    "writeoff deposit depositrelease arrears pause pointfacts pointaward cardcharge cardrefund "
    "application consent procedure announcement pastperiod openingbalance newbranch",
)
SEES_BOOKS = _may(
    "view",
    "billrun printbatch debitbatch debit slipreceipt partnerbatch pointbatch unmatchedmoney "
    "ledgerentry closedmonth approval knownpayer refundbatch carddifference restore lostitem "
    "bankstatement statementline statementlayout reissue",
)
SERVES_CUSTOMERS = (
    _may("add", "note delivery slip certificate")
    | _may("add change", "paymentmethod pause newbranch")
    | _may("change", "delivery")
)

ROLES = {
    "support": SEES_PRICES
    | SEES_CUSTOMERS
    | SERVES_CUSTOMERS
    | _may("view", "document user")
    | _may("change", "customer")
    | _may("view change", "approval")
    | _may("add change", "application procedure"),
    "billing": SEES_PRICES
    | SEES_CUSTOMERS
    | SEES_BOOKS
    | SERVES_CUSTOMERS
    | _may("add", "billrun invoice payment reversal refund writeoff slipreceipt deposit")
    | _may("add", "depositrelease printbatch partnerbatch pointbatch openingbalance")
    | _may("add delete", "closedmonth pastperiod")
    | _may("delete", "statementlayout")
    | _may("change", "hold arrears approval restore")
    | _may("add change", "customer contract extra debitbatch refundbatch")
    | _may("add change delete", "contractplan service reading outage periodruling metererror")
    | _may("add change delete", "pointfacts supplyarea readingday knownpayer newbranch"),
    "pricing": SEES_PRICES
    | _may("view change", "approval")
    | _may("add", "tariffedition editiondraft")
    | _may("view add", "announcement")
    | _may("add change delete", "fuelprice heatvalue"),
    "auditor": SEES_PRICES | SEES_CUSTOMERS | SEES_BOOKS | _may("view", "auditentry user group"),
}
TITLES = {
    "support": _("support (customers and their procedures)"),
    "billing": _("billing (bills and money)"),
    "pricing": _("pricing (tariffs and fuel prices)"),
    "auditor": _("auditor (looks, and changes nothing)"),
}


def store_roles(using: str) -> None:
    labels = ("accounts", "auth", "billing")
    for label in labels:  # Django makes each app's in its own turn, which may be after ours
        create_permissions(apps.get_app_config(label), verbosity=0, using=using)
    ours = Permission.objects.using(using).filter(content_type__app_label__in=labels)
    for name, codenames in ROLES.items():
        group, _created = Group.objects.using(using).get_or_create(name=name)
        group.permissions.set(ours.filter(codename__in=codenames))
