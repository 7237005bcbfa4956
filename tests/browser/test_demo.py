"""The demo, and the bars that every customer page must clear."""

import io
import json
import re
from urllib.parse import urlsplit

import pytest
import zxingcpp
from axe_playwright_python.sync_playwright import Axe
from django.urls import resolve
from PIL import Image
from playwright.sync_api import expect

from portal import urls
from tests.applicant import ANSWERS

pytestmark = pytest.mark.xdist_group("demo")  # so that only one is filled

WCAG_22_AA = {
    "runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"],
    "resultTypes": ["violations"],
}
PAGE_BYTES = 100_000
DOWNLOADS = re.compile(r"/(pdf|csv|data|slip|document|mandate|zip)/$")
NO_PAGE_OF_THEIR_OWN = {
    *("usage_csv", "year_statement", "data", "invoice_pdf", "slip", "certificate_pdf"),
    *("contract_document", "card_return", "withdraw_method", "mandate", "statement_pdf"),
    "statement_zip",
}


class Inspector:
    def __init__(self, site, browser, language, scheme):
        context = browser.new_context(
            locale="ja-JP",
            viewport={"width": 360, "height": 740},
            color_scheme=scheme,
            base_url=site.url,
        )
        context.add_cookies([{"name": "django_language", "value": language, "url": site.url}])
        self.site, self.page, self.axe = site, context.new_page(), Axe()
        self.seen, self.names, self.faults, self.sizes = set(), set(), [], {}
        self.page.on("request", self._stay_at_home)
        self.page.on("console", self._note_refusals)

    def _stay_at_home(self, request):
        if not request.url.startswith(self.site.url):
            self.faults.append(f"loads {request.url}")

    def _note_refusals(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(f"{self.page.url}: {message.text}")

    def inspect(self):
        page = self.page
        page.wait_for_load_state()
        found = [
            f"{each['id']} at {each['nodes'][0]['html'][:120]}"
            for each in self.axe.run(page, options=WCAG_22_AA).response["violations"]
        ]
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            found.append("overflows")
        if self._weight() >= PAGE_BYTES:
            found.append(f"weighs {self._weight()}")
        self.faults += [f"{page.url}: {each}" for each in found]
        if "nowhere" not in page.url:
            self.names.add(resolve(urlsplit(page.url).path).url_name)

    def _weight(self):
        """Uncompressed, and as if nothing were cached."""
        page = self.page
        for url in page.evaluate("performance.getEntriesByType('resource').map(e => e.name)"):
            self.sizes[url] = self.sizes.get(url) or len(page.request.get(url).body())
        loaded = page.evaluate("performance.getEntriesByType('resource').map(e => e.name)")
        return len(page.content().encode()) + sum(self.sizes[url] for url in loaded)

    def crawl(self, *paths):
        """Follow links, to one page of each kind."""
        waiting = list(paths)
        while waiting:
            path = waiting.pop()
            kind = re.sub(r"/[0-9a-f-]+(?=/)|(?<=/plans/)[a-z]+-.*", "*", path)
            kind = re.sub(r"(?<!invoices)\*/$", "/", kind) if "/my/" in kind else kind
            if kind in self.seen or DOWNLOADS.search(path) or path.startswith("/demo/"):
                continue
            self.seen.add(kind)
            self.page.goto(path)
            self.inspect()
            waiting += self.page.evaluate(
                "[...document.links].filter(a => a.origin == origin).map(a => a.pathname)"
            )

    def send(self, **typed):
        """Fill in the page's form, send it and inspect what comes."""
        for name, value in typed.items():
            field = self.page.locator(f"main [name={name}]")
            if field.first.get_attribute("type") == "radio":
                self.page.locator(f"[name={name}][value='{value}']").check()
            else:
                field.fill(value)
        with self.page.expect_navigation():
            self.page.locator("main form button").first.click()
        self.inspect()

    def sign_in(self, number):
        self.page.context.clear_cookies(name="sessionid")
        self.page.goto("/accounts/login/")
        self.send(login=f"demo{number}@example.com", password="tanebi-demo")


@pytest.mark.parametrize(("language", "scheme", "holder"), [("ja", "light", 1), ("en", "dark", 18)])
def test_every_page_is_accessible_fits_a_phone_and_is_light(
    demo, browser, language, scheme, holder
):
    visitor = Inspector(demo, browser, language, scheme)
    page = visitor.page
    visitor.crawl("/", "/nowhere/", "/verify/nowhere/")
    page.goto("/plans/simulator/")
    visitor.send(usage="30")

    visitor.sign_in(holder)
    visitor.seen.remove("/my/")  # as a stranger, who was sent to sign in
    visitor.crawl("/my/", "/my/notices/")
    contract = page.evaluate("async () => (await (await fetch('/my/contract/')).text())")
    page.goto(re.search(r"/my/contract/\d+/meter-test/", contract)[0])
    page.get_by_role("checkbox").check()
    visitor.send(reason="高すぎる")
    visitor.send()

    page.goto("/my/notices/")
    page.goto(f"/my/notices/{page.locator('article').first.get_attribute('id')[1:]}/")
    visitor.inspect()

    page.goto("/my/security/close/")
    visitor.send(password="tanebi-demo")

    page.goto("/apply/")
    visitor.send(postal_code="1")  # with its error
    visitor.send(**ANSWERS["postal-code"])
    page.goto("/apply/discard/")
    visitor.inspect()
    page.goto("/apply/")
    page.locator("[name=has_more]").check()
    visitor.send(**ANSWERS["site"] | ANSWERS["you"] | {"supply_point": f"{holder:017}"})
    visitor.send()
    visitor.send(**ANSWERS["plan"] | ANSWERS["payment"])
    page.get_by_role("checkbox").check()
    visitor.send()

    assert visitor.faults == []
    routes = (*urls.my_pages, *urls.plan_pages, *urls.application_pages)
    assert {route.name for route in routes} - visitor.names == NO_PAGE_OF_THEIR_OWN


def test_a_store_can_scan_the_bill_on_a_phone(demo, browser):
    page = browser.new_page(
        locale="ja-JP", viewport={"width": 390, "height": 844}, device_scale_factor=3
    )
    page.emulate_media(color_scheme="dark")
    page.goto(f"{demo.url}/my/")
    page.fill("[name=login]", "demo1@example.com")
    page.fill("[name=password]", "tanebi-demo")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="この画面でコンビニ払い").click()
    page.locator(".barcode").scroll_into_view_if_needed()
    [found] = zxingcpp.read_barcodes(Image.open(io.BytesIO(page.screenshot())))
    digits = re.sub(r"\D", "", found.text)
    amount = re.search(r"見せて、([\d,]+)円", page.inner_text("main"))[1].replace(",", "")
    assert (len(digits), digits[:2], digits[-7:-1]) == (44, "91", amount.zfill(6))


def test_a_bill_is_reached_by_keyboard_without_javascript(demo, browser):
    page = browser.new_context(locale="ja-JP", java_script_enabled=False).new_page()

    def tab_to(target):
        for _press in range(40):
            page.keyboard.press("Tab")
            if target.and_(page.locator(":focus")).count():
                return
        pytest.fail(f"Tab does not reach {target}")

    page.goto(f"{demo.url}/my/")
    for name, text in (("login", "demo2@example.com"), ("password", "tanebi-demo")):
        tab_to(page.locator(f"[name={name}]"))
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    page.wait_for_url("**/my/")
    tab_to(page.get_by_role("link", name="なぜこの金額？"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="前月との差").first).to_be_visible()
    expect(page.get_by_role("link", name="ガス漏れ")).to_have_attribute("href", "tel:0120-000-119")


def test_the_demo_has_a_history_and_a_mailbox(demo, phone):
    phone.goto(f"{demo.url}/demo/mailbox/")
    phone.get_by_role("link", name="ご請求書").first.click()
    expect(phone.locator("main")).to_contain_text("/my/invoices/")
    assert phone.request.get(f"{phone.url}pdf/").body().startswith(b"%PDF")

    demo("check_books")
    invoices = [json.loads(line) for line in demo("export_invoices")[0].splitlines()]
    assert len({invoice["customer_number"] for invoice in invoices}) == 30
    assert len({line["end"][:7] for i in invoices for line in i["lines"] if "end" in line}) >= 14
    kinds = {(i["customer_number"][-2:], line["kind"]) for i in invoices for line in i["lines"]}
    assert {("02", "service"), ("16", "handling_fee"), ("19", "late_interest")} <= kinds
