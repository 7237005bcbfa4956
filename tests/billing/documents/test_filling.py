"""A filled page is the page that WeasyPrint would have set, to PDFium and to Poppler."""

import base64
import subprocess
from datetime import date
from io import BytesIO
from itertools import groupby
from random import Random

import pypdfium2
import pytest
import zxingcpp
from django.core.files.storage import default_storage
from django.template.loader import get_template
from django.utils import translation
from PIL import Image, ImageChops, ImageFilter

from billing.documents.breakdown import load_invoices
from billing.documents.invoice import invoice_sheet
from billing.documents.letter import Letter, letter_sheet, sender_of
from billing.documents.typesetting import filling
from billing.models import Company, Invoice, PrintBatch, Slip
from tests.office import CI, DOCOMO, contract_row, pdf_pages, supply_point

PLANS = ("tokyogas-tokyo-general", DOCOMO, CI, "tokyogas-gunma-general")
NAMES = ("見本 花子", "髙橋 一二三", "株式会社<b>見本&商事</b>", "Anna O'Brien-Müller", "見本" * 9)
PLACES = ("東京都港区見本1-2-3", "群馬県前橋市見本町三丁目十二番地　見本タワー（東棟）2345号室")
NOTICED = 70  # of 255, once both pictures are blurred by a hundredth of an inch


def by_pdfium(pdf, dpi):
    return pypdfium2.PdfDocument(pdf)[0].render(scale=dpi / 72).to_pil().convert("RGB")


def by_poppler(pdf, dpi):
    return Image.open(BytesIO(poppler(pdf, "pdftoppm", "-r", str(dpi), "-singlefile", "-")))


def poppler(pdf, *command):
    done = subprocess.run(command, input=pdf, capture_output=True, check=True)
    assert not done.stderr
    return done.stdout


def largest_difference(one, other, draw, dpi=100):
    blurred = [draw(each, dpi).filter(ImageFilter.BoxBlur(dpi / 100)) for each in (one, other)]
    return max(high for _low, high in ImageChops.difference(*blurred).getextrema())


def both_ways(sheet, dpi=100):
    assert filling.filled(sheet), "it was set whole"
    filled, whole = filling.sheet_pdf(sheet).pdf, filling.set_whole(sheet).pdf
    assert sorted("".join(pdf_pages(filled)[0].split())) == sorted(
        "".join(pdf_pages(whole)[0].split())
    )
    for draw in by_pdfium, by_poppler:
        assert largest_difference(filled, whole, draw, dpi) < NOTICED, draw.__name__
    return filled


def sheets():
    invoices = load_invoices([*Invoice.objects.values_list("pk", flat=True)])
    return [invoice_sheet(invoices[pk], Company.current()) for pk in sorted(invoices)]


def slip_sheet(body="ご確認ください。"):
    slip = Slip.objects.earliest("pk")
    customer = slip.invoice.customer
    place = customer.postal_code, customer.address
    letter = Letter(customer, place, date(2026, 4, 1), "お支払いのお願い", body, slip)
    return letter_sheet(letter, sender_of(Company.current()))


@pytest.fixture(autouse=True)
def in_japanese():
    with translation.override("ja"):
        yield


def test_varied_invoices_come_out_alike_both_ways(office):
    random, places = Random(18), range(1, len(NAMES) + 1)
    rows = [
        contract_row(
            place,
            name=NAMES[place - 1],
            address=random.choice(PLACES),
            plan=PLANS[place % len(PLANS)],
            payment_method=random.choice(("slip", "card")),
            carry_over="no",
        )
        for place in places
    ]
    office.command("import_contracts", office.file(rows))
    readings = [
        {
            "supply_point": supply_point(place),
            "date": f"2026-02-{random.randint(4, 12):02}",
            "reading": 1000 + random.choice((0, 9, 47, 310)),
        }
        for place in places
    ]
    office.command("import_readings", office.file(readings))
    office.pay("02-01", 800)
    office.bill("04-01")
    office.read(f"02-20 {readings[3]['reading'] + 3} move_out", place=4)
    office.bill("04-02")

    made = [both_ways(sheet) for sheet in sheets()]
    assert len(made) > len(NAMES)
    for pdf, name in zip(made, NAMES, strict=False):
        assert name in poppler(pdf, "pdftotext", "-", "-").decode()
        fonts = poppler(pdf, "pdffonts", "-").decode().splitlines()[2:]
        assert {tuple(font.split()[-5:-2]) for font in fonts} == {("yes", "yes", "yes")}


def test_the_comparison_notices_one_digit(office):
    office.first_bill()
    [sheet] = sheets()
    right = filling.sheet_pdf(sheet).pdf
    wrong = filling.sheet_pdf(sheet._replace(fields=sheet.fields | {"number": "00000007"})).pdf
    assert min(largest_difference(right, wrong, d) for d in (by_pdfium, by_poppler)) > NOTICED


def test_a_new_template_logo_and_colour_need_no_other_change(office, settings, tmp_path):
    office.first_bill()
    before = filling.sheet_pdf(sheets()[0]).pdf
    source = get_template("billing/invoice.html").template.source
    more = '<p style="font-size: 13pt; text-align: center">{{ recipient.name }}様、毎度どうも</p>'
    (tmp_path / "other.html").write_text(source.replace("<footer>", f"{more}<footer>"))
    settings.TEMPLATES = [settings.TEMPLATES[0] | {"DIRS": [tmp_path]}]
    Image.new("RGB", (120, 48), "#d04010").save(logo := BytesIO(), "PNG")
    address = f"data:image/png;base64,{base64.b64encode(logo.getvalue()).decode()}"
    Company.objects.update(colour="#7a1f2b", logo=address)

    after = both_ways(sheets()[0]._replace(template="other.html"))
    assert "見本 花子様、毎度どうも" in pdf_pages(after)[0]
    colours = [{rgb for _n, rgb in by_pdfium(pdf, 72).getcolors(2**20)} for pdf in (before, after)]
    assert {(0xD0, 0x40, 0x10), (0x7A, 0x1F, 0x2B)} <= colours[1] - colours[0]


def test_a_slip_is_alike_both_ways_and_its_barcode_reads_in_both_renderers(office):
    office.first_bill(DOCOMO)
    pdf = both_ways(
        slip_sheet("行が折り返すほど長い、お支払いについてのご案内です。" * 4 + "\n以上"), dpi=300
    )
    for draw in by_pdfium, by_poppler:
        [found] = zxingcpp.read_barcodes(draw(pdf, 300))
        assert found.bytes.decode() == Slip.objects.get().barcode


@pytest.mark.parametrize("way", [filling.sheet_pdf, filling.set_whole])
@pytest.mark.parametrize(("dpi", "module"), [(300, 2), (600, 4)])
def test_each_bar_and_space_is_a_whole_number_of_a_printers_dots(office, dpi, module, way):
    office.first_bill(DOCOMO)
    page = pypdfium2.PdfDocument(way(slip_sheet()).pdf)[0]
    page.set_mediabox(0, 0, 576, 288)  # whole inches, which a renderer need not stretch
    picture = page.render(scale=dpi / 72, grayscale=True).to_pil()
    [found] = zxingcpp.read_barcodes(picture)
    left, right = found.position.top_left, found.position.bottom_right
    row = [picture.getpixel((x, (left.y + right.y) // 2)) for x in range(left.x - 4, right.x + 5)]
    assert all(shade < 8 or shade > 247 for shade in row)
    widths = [len([*dots]) for _is_dark, dots in groupby(row, lambda shade: shade < 128)][1:-1]
    assert set(widths) == {module, 2 * module, 3 * module, 4 * module}


@pytest.mark.parametrize(("column", "text"), [("address", "见本町𩸽𠮷1-1"), ("name", "W" * 60)])
def test_what_does_not_fit_is_set_whole_and_loses_nothing(office, column, text):
    office.first_bill(**{column: text})
    [sheet] = sheets()
    assert filling.filled(sheet) is None
    assert text in office.pdf_text(1)


def test_a_name_in_another_font_is_filled_in_too(office):
    for place, name in enumerate(("𠮷田 京子", "𠮷川 さくら", "김 민준", "张 晓明"), start=1):
        office.first_bill(place=place, name=name)
    for sheet in sheets():
        both_ways(sheet)


def test_letters_share_their_fonts_and_each_keeps_its_own_words(office):
    names = [f"見本 {each}" for each in "春夏秋冬東西南北"]
    rows = [contract_row(n, name=name, payment_method="slip") for n, name in enumerate(names, 1)]
    office.command("import_contracts", office.file(rows))
    reading = {"date": "2026-02-10", "reading": 1030}
    points = [{"supply_point": row["supply_point"]} | reading for row in rows]
    office.command("import_readings", office.file(points))
    office.bill("02-10")
    office.command("print_letters", "--date", "2026-02-10", "--output", office.folder)

    with default_storage.open(PrintBatch.objects.get().path) as file:
        pages = pdf_pages(pdf := file.read())
    assert [[name for name in names if name in page] for page in pages] == [
        [name] for name in names for _sheet in ("letter", "invoice")
    ]
    assert len(poppler(pdf, "pdffonts", "-").splitlines()[2:]) <= 4
