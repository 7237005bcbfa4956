import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pypdfium2
import pytest

from billing.documents.archive import invoice_pdf
from billing.documents.typesetting.whole import typeset
from billing.models import Company, Customer, FuelPrice, Hold, Invoice
from tests.office import pdf_pages

LONG_ADDRESS = (
    "群馬県前橋市見本町三丁目十二番地の三十四見本グランドタワー"
    "レジデンス前橋駅前ノースウイング東棟二十三階二千三百四十五号室"
)


def test_it_is_one_a4_page_with_every_figure_of_a_qualified_invoice(office):
    FuelPrice.objects.filter(month="2026-02-01").update(lng=83930, lpg=78430, subsidy=18)
    office.contract(plan="docomo-tokyo-danran", option="set", payment_method="slip")
    office.read("02-10 1085")
    office.bill("04-01")
    text = office.pdf_text(1)

    # Average 83,840, so 265 x 0.0891 = 23.61 on winter table C. 6% of 11,887 is 713.
    for expected in [
        "適格請求書",
        "ご請求金額（税込）11,647円お支払期限2026年4月30日（木）",
        "見本花子様",
        "たねび見本ガス株式会社登録番号T9234567890123",
        "ガス料金2026年2月検針分11,174円請求書等発行手数料253円請求書取扱事務手数料220円合計11,647円",
        "10%対象（税込）11,647円うち消費税額（10%）1,058円",
        "2026年1月11日～2026年2月10日（31日間）",
        "今回指針(2/10)1,085前回指針(1/10)1,000ご使用量85㎥",
        "基準単位料金109.01円/㎥原料費調整額+23.61円/㎥政府の支援−18.00円/㎥単位料金114.62円/㎥",
        "(冬期)C表",
        "114.62円×85㎥9,742.70円",
        "−713円",
        "2,145.00÷1.1（四捨五入）1,950円",
        "9,742.70÷1.1（四捨五入）8,857円",
        "713÷1.1（四捨五入）−648円",
        "10,159+1,01511,174円",
        "翌月（3月検針分）の単位料金は、ご使用量が同じ場合109.01円/㎥",
    ]:
        assert expected in text
    size = pypdfium2.PdfDocument(invoice_pdf(Invoice.objects.get()))[0].get_size()
    assert size == pytest.approx((595.3, 841.9), abs=0.1)


def test_the_chart_has_thirteen_months_and_an_unknown_next_rate_is_left_out(office):
    FuelPrice.objects.filter(month="2027-04-01").delete()
    office.contract()
    days = [f"{2026 + month // 12}-{month % 12 + 1:02}-10" for month in range(1, 15)]
    dial, readings = 1000, []
    for usage, day in enumerate(days, start=61):
        dial += usage
        readings.append(f"{day} {dial}")
    office.read(",".join(readings))
    office.bill(days[-1])
    text = office.pdf_text(14)
    chart = text.partition("は推定")[2].partition("2027")[0]
    assert all(str(usage) in chart for usage in range(62, 75))
    assert chart.count("月") == 13
    assert "翌月" not in text


def test_the_fullest_invoice_prints_rare_kanji_and_a_long_address_on_one_page(office):
    assert len(LONG_ADDRESS) == 60
    name = "髙橋 山﨑 𠮷田"
    office.contract(
        name=name,
        address=LONG_ADDRESS,
        plan="docomo-tokyo-danran",
        option="set",
        payment_method="slip",
    )
    Customer.objects.update(address=LONG_ADDRESS.replace("東棟", "西棟"))
    FuelPrice.objects.update(subsidy=10)
    office.read("02-10 1085, 03-10 -, 03-20 1180 meter_out, 03-20 0 meter_in, 04-10 50")
    office.bill("06-01")
    text = office.pdf_text(1)
    assert name.replace(" ", "") in text
    assert LONG_ADDRESS in text
    assert text.count("検針分の計算") == 3
    assert "unprintable" not in dict(office.holds())


def test_a_character_that_no_font_has_is_reported(office):
    office.contract(name="見本 \U000f1234子")  # a private code, as old systems use for rare kanji
    office.read("02-10 1030")
    office.bill("02-10")
    office.command("deliver")
    assert "見本〓子様" in office.pdf_text(1)
    assert "U+F1234" in office.messages
    office.bill("02-11")
    assert "invoice 00000001" in str(Hold.objects.get(resolved_on=None))


def test_it_shows_the_parties_as_they_were_and_never_changes(office):
    office.contract(name="<b>見本</b> & Co")
    office.read("02-10 1030")
    office.bill("02-10")
    Customer.objects.update(name="別人")
    Company.objects.update(name="別会社")
    text, first = office.pdf_text(1), invoice_pdf(Invoice.objects.get())
    assert "<b>見本</b>&Co様" in text
    assert "たねび見本ガス株式会社" in text
    assert invoice_pdf(Invoice.objects.get()) == first


def test_no_url_is_fetched(tmp_path):
    requests = []

    class Recorder(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    (tmp_path / "local.css").write_text('p::after { content: "leaked" }')
    with HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            pdf = typeset(
                f'<link rel="stylesheet" href="{(tmp_path / "local.css").as_uri()}">'
                f'<p>text<img src="http://127.0.0.1:{server.server_port}/a.png">'
            ).pdf
        finally:
            server.shutdown()
    assert requests == []
    assert pdf_pages(pdf) == ["text"]
