"""A real server on SQLite, while another process is in the middle of a long import."""

import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import expect

from billing.toolkit.rehearsing import LONG_FROM_ROWS
from tests.browser.conftest import Site
from tests.conftest import ROOT
from tests.office import contract_row

# The real command, which stops after its first batch until it is told to go on.
SLOW_IMPORT = """
import sys, django
django.setup()
from django.core.management import call_command
from billing.contracts.importer import ContractImporter
save = ContractImporter.save
def save_and_wait(self):
    save(self)
    ContractImporter.save = save
    print("under way", flush=True)
    sys.stdin.read()
ContractImporter.save = save_and_wait
call_command("import_contracts", *sys.argv[1:])
"""
SIGN_IN = """
from uuid import uuid4
from billing.models import Approval
from tests.clerk import signed_in
Approval.objects.create(
    key=uuid4(), model="billing.reissue", slug="mend", typed={}, login_id=1, stakes=["Waits", {}]
)
print(signed_in("clerk@example.com", is_superuser=True).cookies["sessionid"].value)
"""


@pytest.fixture
def site(tmp_path, empty_data_dir):
    site = Site(tmp_path)
    shutil.copytree(empty_data_dir, site.data_dir)
    with site.serving("runserver", "127.0.0.1:{port}", "--noreload", "--nothreading"):
        yield site


def table(site, places):
    rows = [contract_row(place) for place in places]
    lines = [rows[0].keys(), *(map(str, row.values()) for row in rows)]
    path = site.data_dir.with_name(f"contracts-{places[0]}.csv")
    path.write_text("".join(",".join(line) + "\n" for line in lines), "utf-8")
    return path


@contextmanager
def importing(site, *flags):
    command = [sys.executable, "-c", SLOW_IMPORT, table(site, range(1, LONG_FROM_ROWS + 1)), *flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, env=site.env, text=True, **pipes) as process:
        assert process.stdout.readline() == "under way\n"
        yield
    assert process.returncode == 0


def count(site, name):
    with closing(sqlite3.connect(site.data_dir / "tanebi.sqlite3")) as database:
        return database.execute(f"SELECT count(*) FROM {name}").fetchone()[0]


def clerks_page(site, browser):
    cookies = {"sessionid": site("shell", "-v0", "-c", SIGN_IN)[0].strip(), "django_language": "en"}
    page = browser.new_context().new_page()
    page.context.add_cookies([{"name": k, "value": v, "url": site.url} for k, v in cookies.items()])
    return page


def fill_in_a_fuel_price(site, page):
    page.goto(f"{site.url}/admin/billing/fuelprice/add/")
    for name, value in {"month": "2026-02", "lng": "57110", "lpg": "57110"}.items():
        page.fill(f"[name={name}]", value)


def test_pages_are_read_forms_are_kept_and_commands_wait(site, browser):
    clerk, visitor = clerks_page(site, browser), browser.new_page(locale="ja-JP")
    with ThreadPoolExecutor() as pool:
        with importing(site):
            waiting = pool.submit(site, "import_contracts", table(site, [9001]))
            fill_in_a_fuel_price(site, clerk)
            with clerk.expect_response(lambda response: response.status == 503):
                clerk.click("[name=_save]")
            expect(clerk.locator("h1")).to_have_text("We are busy for a moment")

            visitor.goto(f"{site.url}/accounts/signup/")
            visitor.fill("[name=email]", "hanako@example.com")
            for name in ("password1", "password2"):
                visitor.fill(f"[name={name}]", "a long phrase 123")
            visitor.click("main form button[type=submit]")
            expect(visitor.locator("h1")).to_have_text("ただいま混み合っています")
            assert "a long phrase" not in visitor.content()

            reader = clerk.context.new_page()
            for path in (
                "/",
                "/plans/",
                "/admin/",
                "/admin/billing/contract/",
                "/admin/billing/hold/",
            ):
                assert reader.goto(site.url + path).status == 200
            assert build_opener(ProxyHandler({})).open(f"{site.url}/healthz").status == 200
            assert (count(site, "billing_contract"), waiting.done()) == (0, False)
        waiting.result()
    clerk.get_by_role("button", name="Send it again").click()
    expect(clerk.locator(".messagelist")).to_be_visible()
    visitor.reload()
    assert [count(site, name) for name in ("billing_fuelprice", "accounts_user")] == [1, 2]
    assert count(site, "billing_contract") == LONG_FROM_ROWS + 1
    assert "OperationalError" not in site.data_dir.with_name("server.log").read_text()


def test_a_long_dry_run_holds_up_nobody(site, browser):
    clerk = clerks_page(site, browser)
    with importing(site, "--dry-run"):
        fill_in_a_fuel_price(site, clerk)
        clerk.click("[name=_save]")
        expect(clerk.locator(".messagelist")).to_be_visible()
    assert [count(site, name) for name in ("billing_fuelprice", "billing_contract")] == [1, 0]
