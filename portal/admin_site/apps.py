from importlib import import_module

from django.contrib.admin.apps import AdminConfig


class BackOfficeConfig(AdminConfig):
    default_site = "portal.admin_site.site.BackOffice"

    def ready(self) -> None:
        super().ready()
        import_module("portal.deploy_checks")  # which registers them
