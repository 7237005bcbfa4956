import re

from playwright.sync_api import expect

from billing.rules.basics.dates import month_of
from billing.toolkit import clock
from tests.office import AT_BASE_PRICE, supply_point

PASSWORD = "correct horse battery"
CONTROLS = "main :is(input:not([type=hidden]), select, textarea):visible"
FULL_WIDTH = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}


def create_login(site, page):
    page.locator("[name=email]").fill("stranger@example.com")
    for field in page.locator("[name^=password]").all():
        field.fill(PASSWORD)
    page.keyboard.press("Enter")
    page.wait_for_url("**/confirm-email/")
    controls = page.locator(CONTROLS).count()
    body = site.mails()[-1].get_body(("plain",)).get_content()
    code = re.search(r"^[A-Z0-9-]{6,}", body, re.MULTILINE)[0]
    page.locator("[name=code]").fill(code.translate(FULL_WIDTH))
    page.keyboard.press("Enter")
    return controls


def test_from_a_stranger_at_the_front_page_to_a_first_invoice(site, phone):
    opening, reading, billing = (
        month_of(clock.today(), ahead).replace(day=10) for ahead in (1, 2, 4)
    )
    site.load("import_supply_areas", "prefix,area,district\n105,tokyo,D1\n")
    site.load("import_reading_days", f"district,date\nD1,{opening}\n")
    site.load(
        "import_fuel_prices", f"month,lng,lpg\n{reading:%Y-%m},{AT_BASE_PRICE},{AT_BASE_PRICE}\n"
    )

    screens = []  # the controls on each. Every radio button counts.

    def go_on():
        screens.append(phone.locator(CONTROLS).count())
        with phone.expect_navigation():
            phone.get_by_role("button", name="次へ").click()

    phone.goto(site.url)
    phone.get_by_role("link", name="ガスを申し込む").first.click()
    phone.get_by_label("郵便番号").fill("１０５－００１１")
    go_on()
    expect(phone.get_by_label("住所")).to_have_value("東京都港区芝公園")
    phone.get_by_label("住所").fill("東京都港区芝公園4-2-8")
    phone.get_by_label("切替").check()
    phone.get_by_label("供給地点特定番号").fill(supply_point())
    phone.get_by_label("お名前", exact=True).fill("髙橋 太郎")
    phone.get_by_label("フリガナ").fill("たかはし たろう")
    phone.get_by_label("生年月日").fill("1985/4/1")
    phone.get_by_label("電話番号").fill("090-0000-1111")
    go_on()
    phone.locator("[value=docomo-tokyo-general]").check()
    phone.locator("[value=slip]").check()
    go_on()
    expect(phone.get_by_role("heading", name="重要事項")).to_be_visible()
    phone.get_by_label("上記のすべてに同意します").check()
    screens += [phone.locator(CONTROLS).count(), create_login(site, phone)]
    expect(phone.locator("main")).to_contain_text(f"{opening.month}月11日")
    assert (len(screens) <= 6, sum(screens) <= 25) == (True, True), screens
    assert next(site.mails()[-1].iter_attachments()).get_content().startswith(b"%PDF")

    readings = f"{supply_point()},{opening},1000\n{supply_point()},{reading},1040\n"
    site.load("import_readings", f"supply_point,date,reading\n{readings}", on=reading)
    site.on(billing, "run_daily")
    phone.goto(f"{site.url}/my/invoices/00000001/")
    for line in (
        "6,274円",
        "請求書等発行手数料",
        "253円",
        "請求書取扱事務手数料",
        "220円",
        "6,747円",
    ):
        expect(phone.locator("main")).to_contain_text(line)


def test_a_passkey_is_added_and_signs_in(site, phone):
    devices = phone.context.new_cdp_session(phone)
    devices.send("WebAuthn.enable")
    abilities = dict.fromkeys(("hasResidentKey", "hasUserVerification", "isUserVerified"), True)
    devices.send(
        "WebAuthn.addVirtualAuthenticator",
        {"options": {"protocol": "ctap2", "transport": "internal", **abilities}},
    )
    phone.goto(f"{site.url}/accounts/signup/")
    create_login(site, phone)
    phone.wait_for_url("**/my/")
    phone.goto(f"{site.url}/accounts/2fa/webauthn/add/")
    phone.locator("[name=password]").fill(PASSWORD)
    phone.keyboard.press("Enter")
    phone.locator("[name=passwordless]").check()
    phone.locator("#mfa_webauthn_add").click()
    phone.wait_for_url("**/recovery-codes/")
    phone.context.clear_cookies()
    phone.goto(f"{site.url}/accounts/login/")
    phone.locator("#passkey_login").click()
    phone.wait_for_url("**/my/")
    expect(phone.locator("main")).to_contain_text("stranger@example.com")
