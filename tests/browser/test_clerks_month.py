"""docs/operations.md, followed step by step, in Japanese and without a shell."""

import csv
import re
import time
from datetime import timedelta

from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from playwright.sync_api import expect

from billing.toolkit import clock
from tests.office import AT_BASE_PRICE, BANK_ACCOUNT, contract_row, pdf_pages, supply_point

PASSWORD = "correct horse battery"


def sign_in_with_a_new_authenticator(site, page):
    site(
        "createsuperuser",
        "--no-input",
        "--email",
        "boss@example.com",
        DJANGO_SUPERUSER_PASSWORD=PASSWORD,
    )
    page.goto(f"{site.url}/admin/")
    page.fill("[name=login]", "boss@example.com")
    page.fill("[name=password]", PASSWORD)
    page.keyboard.press("Enter")
    page.locator("[href*='totp/activate']").click()
    page.fill("[name=password]", PASSWORD)
    page.keyboard.press("Enter")
    secret = page.locator("#authenticator_secret").input_value()
    page.fill("[name=code]", format_hotp_value(hotp_value(secret, int(time.time()) // 30)))
    page.keyboard.press("Enter")
    page.wait_for_url("**/recovery-codes/")
    page.goto(f"{site.url}/admin/")
    page.fill("[name=code]", format_hotp_value(hotp_value(secret, int(time.time()) // 30)))
    page.keyboard.press("Enter")
    page.wait_for_url(f"{site.url}/admin/")


def test_a_clerks_month(site, browser, tmp_path):
    page, today = browser.new_page(locale="ja-JP"), clock.today()
    read_on = today - timedelta(31)  # so that its debit day has come, or nearly
    refusals = []
    page.on("console", lambda said: "Content Security" in said.text and refusals.append(said.text))
    sign_in_with_a_new_authenticator(site, page)
    content = page.locator("#content")

    def go(*links):
        page.goto(f"{site.url}/admin/")
        for name in links:
            content.get_by_role("link", name=name, exact=True).first.click()

    def press(name=None):
        button = content.get_by_role("button", name=name) if name else content.locator(".default")
        button.click()

    def finished(text):
        expect(content).to_contain_text(text, timeout=30_000)

    def upload(name, rows):
        with (path := tmp_path / "table.csv").open("w", encoding="cp932", newline="") as file:
            writer = csv.DictWriter(file, {key: 0 for row in rows for key in row})
            writer.writeheader()
            writer.writerows(rows)
        go(name, "ファイルを取り込む")
        page.set_input_files("[name=file]", path)
        press()
        press("この内容で取り込む")
        finished("SHA-256")

    def waiting(label):
        go()
        return int(content.get_by_role("row", name=label).get_by_role("cell").inner_text())

    def download(name):
        with page.expect_download() as started:
            content.get_by_role("link", name=name, exact=True).first.click()
        return started.value.path().read_bytes()

    # 1. Prices
    go("原料価格", "原料価格 を追加")
    for name, value in (
        ("month", f"{read_on:%Y-%m}"),
        ("lng", AT_BASE_PRICE),
        ("lpg", AT_BASE_PRICE),
    ):
        page.fill(f"[name={name}]", str(value))
    press()
    finished("130.46")

    # 2. Contracts and readings
    start = {"start_date": read_on - timedelta(29)}
    methods = [{"payment_method": "slip"}, {"payment_method": "debit", **BANK_ACCOUNT}, {}]
    upload("契約", [contract_row(n, **start, **own) for n, own in enumerate(methods, start=1)])
    dials = {1: 1030, 2: 1040, 3: 999}
    upload(
        "検針",
        [
            {"供給地点特定番号": supply_point(n), "検針日": read_on, "指針": v}
            for n, v in dials.items()
        ],
    )
    assert waiting("請求日を迎えた契約") == 3

    # 3. The bill run, and what it holds
    go("請求処理を試算する")
    press()
    finished("11,243円")  # 4,969 + 6,274
    content.get_by_role("link", name="この内容で請求する").click()
    press()
    finished("送信待ちのメールを送る")
    go("保留中の検針など")
    content.get_by_role("link", name="検針一覧").click()
    content.locator("#result_list tbody a").first.click()
    page.fill("[name=value]", "1020")
    page.fill("[name=why]", "検針票の転記誤り")
    press()

    # 4. The day's work: the rest of the bills, the mail and the post
    go("本日の処理を実行する")
    press()
    finished("本日の処理が完了しました")
    assert waiting("保留中の検針など") == 0
    assert len([mail for mail in site.mails() if "ご請求書" in mail["Subject"]]) == 3
    go("印刷バッチ")
    first_batch = content.get_by_role("link", name="ダウンロード", exact=True).first
    letters = page.request.get(site.url + first_batch.get_attribute("href"))
    assert "4,969" in pdf_pages(letters.body())[0]

    # 5. Money
    go("銀行へ依頼する口座振替", "依頼ファイルを作成する")
    page.fill("[name=day]", str(today + timedelta(10)))
    press()
    assert "1件、6,274円" in content.inner_text()
    press()
    finished("一覧からダウンロード")
    go("口座振替の依頼")
    assert b"0000006274" in download("ダウンロード")
    upload(
        "入金",
        [
            {
                "customer_number": "",
                "date": today,
                "amount": 4969,
                "reference": "R1",
                "payer": "ﾐﾎﾝ ﾊﾅｺ",
            }
        ],
    )
    go("不明入金")
    content.locator("#result_list tbody a").first.click()
    content.locator(".tasks a").first.click()
    page.locator(".select2-selection").click()
    page.keyboard.type("10000000001")
    page.get_by_role("option", name="10000000001").click()
    page.fill("[name=why]", "金額と名義が一致")
    press()
    page.get_by_role("searchbox").first.fill("00000001")
    page.keyboard.press("Enter")
    expect(page.locator(".standing b")).to_have_text(re.compile(r" 0$"))

    # 6. Closing
    go("仕訳", "帳簿を点検する")
    press()
    finished("帳簿に問題はありません")
    go("売掛金の年齢表")
    expect(content.locator("tfoot")).to_contain_text("9,939")  # 6,274 + 3,665
    go("監査ログ")
    expect(content).to_contain_text("999 → 1020")
    assert refusals == []
