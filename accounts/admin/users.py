"""Logins, and what allauth keeps about them. Only a superuser can make or alter staff."""

from importlib import import_module
from typing import Any

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount, SocialApp, SocialToken
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group
from django.http import HttpRequest
from django.urls import URLPattern
from django.utils.translation import gettext_lazy as _

from accounts.models import User
from accounts.staff.roles import TITLES
from billing.admin.toolkit.audited import StaffAdmin
from billing.admin.toolkit.base import ReadOnly

for app in ("account", "mfa", "socialaccount"):
    import_module(f"allauth.{app}.admin")
admin.site.unregister([Authenticator, EmailAddress, Group, SocialAccount, SocialApp, SocialToken])

# allauth has no Japanese for these.
Authenticator._meta.verbose_name = _("second factor")
Authenticator._meta.verbose_name_plural = _("second factors")
for name, label in (("user", _("login")), ("type", _("kind")), ("last_used_at", _("last used"))):
    Authenticator._meta.get_field(name).verbose_name = label

POWERS = ("is_staff", "is_superuser", "groups", "user_permissions")


def _is_superuser(request: HttpRequest) -> bool:
    return bool(getattr(request.user, "is_superuser", False))


@admin.display(description=_("role"), ordering="name")
def role_name(group: Group) -> str:
    return str(TITLES.get(group.name, group.name))


@admin.register(User)
class UserAdmin(StaffAdmin, auth_admin.UserAdmin[Any]):
    list_display = ("email", "is_staff", "is_active", "last_login")
    search_fields = ("email",)
    ordering = ("email",)
    autocomplete_fields = ("customers",)
    fieldsets = (
        (None, {"fields": ("email", "customers", "last_login", "date_joined")}),
        (None, {"fields": ("is_active", *POWERS)}),
    )
    add_fieldsets = ((None, {"fields": ("email", "password1", "password2", "customers")}),)

    def get_urls(self) -> list[URLPattern]:
        """Staff never set another's password. Its owner resets it by mail."""
        return [url for url in super().get_urls() if url.name != "auth_user_password_change"]

    def formfield_for_manytomany(self, db_field: Any, *args: Any, **kwargs: Any) -> Any:
        field: Any = super().formfield_for_manytomany(db_field, *args, **kwargs)
        if db_field.name == "groups":
            field.label_from_instance = role_name
        return field

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        return ("last_login", "date_joined", *(() if _is_superuser(request) else POWERS))

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        is_out_of_reach = obj and (obj.is_staff or obj.is_superuser) and not _is_superuser(request)
        return not is_out_of_reach and super().has_change_permission(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return _is_superuser(request)


@admin.register(Group)
class GroupAdmin(StaffAdmin, auth_admin.GroupAdmin):
    list_display = (role_name,)

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return _is_superuser(request)

    has_change_permission = has_delete_permission = has_add_permission


class RemovableAdmin(ReadOnly, StaffAdmin):
    """A superuser can remove these, as when a phone is lost. Only their owner can add one."""

    search_fields = ("user__email",)
    list_select_related = ("user",)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return _is_superuser(request)


@admin.register(Authenticator)
class AuthenticatorAdmin(RemovableAdmin):
    list_display = fields = ("user", "type", "last_used_at")


@admin.register(EmailAddress)
class EmailAddressAdmin(RemovableAdmin):
    list_display = fields = ("email", "user", "verified")


@admin.register(SocialAccount)
class SocialAccountAdmin(RemovableAdmin):
    list_display = fields = ("user", "provider", "last_login")
