"""The frame around the admin's pages: its door, menu, first page and reports.

The settings install `apps.BackOfficeConfig`. The pages are in `billing.admin` and `accounts.admin`.
"""
